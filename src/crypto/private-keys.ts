import { randomFillSync } from 'node:crypto'
import { checkBytes } from '../kernels/checks.js'
import { EthwireError } from '../kernels/errors.js'
import { secretKeys } from '../kernels/secret-keys.js'
import { compressPublicKey, invalidPublicKey } from './public-keys.js'

// A small typed array is slow the first time it crosses into an addon, so these are reused, and
// wiped after each use.
const workspace = new Uint8Array(256)
const secret = workspace.subarray(0, 32)
const point = workspace.subarray(32, 97)
const shared = workspace.subarray(97, 161)
const digest = workspace.subarray(161, 193)

function withSecret<Result>(privateKey: Uint8Array, operation: () => Result): Result {
  checkBytes(privateKey, 'privateKey', 32)
  try {
    secret.set(privateKey)
    return operation()
  } catch (error) {
    if (secretKeys().isValid(secret)) throw error
    const problem = 'the private key is zero, or not below the order of secp256k1'
    throw new EthwireError('ERR_INVALID_PRIVATE_KEY', problem)
  } finally {
    workspace.fill(0)
  }
}

/** A new 32-byte key from the system's random source. */
export function generatePrivateKey(): Uint8Array {
  do randomFillSync(secret)
  while (!secretKeys().isValid(secret))
  const privateKey = secret.slice()
  secret.fill(0)
  return privateKey
}

/** The 64-byte public key. Throws ERR_INVALID_PRIVATE_KEY for a key outside the valid range. */
export function publicKeyOf(privateKey: Uint8Array): Uint8Array {
  return withSecret(privateKey, () => {
    secretKeys().publicKey(secret, point)
    return point.slice(1)
  })
}

/** Signs a 32-byte hash, deterministically and with a low s. Returns r, s and the recovery id. */
export function sign(hash: Uint8Array, privateKey: Uint8Array): Uint8Array {
  checkBytes(hash, 'hash', 32)
  return withSecret(privateKey, () => {
    digest.set(hash)
    secretKeys().sign(digest, secret, point)
    return point.slice()
  })
}

function withSharedPoint(
  publicKey: Uint8Array,
  privateKey: Uint8Array,
  read: (xy: Uint8Array) => Uint8Array,
): Uint8Array {
  checkBytes(publicKey, 'publicKey', 64)
  return withSecret(privateKey, () => {
    point[0] = 4
    point.set(publicKey, 1)
    try {
      secretKeys().ecdh(point, secret, shared)
    } catch {
      throw invalidPublicKey()
    }
    return read(shared)
  })
}

/** The shared point with a 64-byte public key, compressed to 33 bytes and not hashed. */
export function ecdh(publicKey: Uint8Array, privateKey: Uint8Array): Uint8Array {
  return withSharedPoint(publicKey, privateKey, compressPublicKey)
}

/** The x coordinate alone, which is what RLPx uses. */
export function ecdhX(publicKey: Uint8Array, privateKey: Uint8Array): Uint8Array {
  return withSharedPoint(publicKey, privateKey, (xy) => xy.slice(0, 32))
}
