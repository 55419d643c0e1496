// Nothing here runs in constant time, and nothing here takes a private key.
import { checkBytes } from '../kernels/checks.js'
import { EthwireError } from '../kernels/errors.js'
import { kernels } from '../kernels/index.js'
import type { KeyBatch } from '../kernels/secp256k1.js'

export function invalidPublicKey(): EthwireError {
  return new EthwireError('ERR_INVALID_PUBLIC_KEY', 'the public key is not a point of secp256k1')
}

/**
 * Checks a key of 33, 64 or 65 bytes, and returns it in the form used throughout ethwire: 64 bytes,
 * x then y. Throws ERR_INVALID_PUBLIC_KEY if it is not on the curve.
 */
export function parsePublicKey(publicKey: Uint8Array): Uint8Array {
  const key = kernels.parsePublicKey(publicKey)
  if (key === undefined) throw invalidPublicKey()
  return key
}

/** The 33-byte form of a 64-byte key, which is not checked. */
export function compressPublicKey(publicKey: Uint8Array): Uint8Array {
  checkBytes(publicKey, 'publicKey', 64)
  const compressed = new Uint8Array(33)
  compressed[0] = 2 + ((publicKey[63] as number) & 1)
  compressed.set(publicKey.subarray(0, 32), 1)
  return compressed
}

/**
 * The key that signed a 32-byte hash, or undefined if the signature is invalid. `signature` is 65
 * bytes: r, s and a recovery id from 0 to 3. A high s is accepted.
 */
export function recoverPublicKey(hash: Uint8Array, signature: Uint8Array): Uint8Array | undefined {
  return kernels.recoverPublicKey(hash, signature)
}

/** `recoverPublicKey` for n x 32 bytes of hashes and n x 65 bytes of signatures, in one call. */
export function recoverPublicKeys(hashes: Uint8Array, signatures: Uint8Array): KeyBatch {
  return kernels.recoverPublicKeys(hashes, signatures)
}

/** Checks a 64-byte signature against a key of 33, 64 or 65 bytes. A high s is refused. */
export function verifySignature(
  hash: Uint8Array,
  signature: Uint8Array,
  publicKey: Uint8Array,
): boolean {
  return kernels.verifySignature(hash, signature, publicKey)
}

/**
 * `verifySignature` for n x 32 bytes of hashes, n x 64 bytes of signatures and n x 33 bytes of
 * compressed keys, in one call. The keys of valid signatures come back decompressed.
 */
export function verifySignatures(
  hashes: Uint8Array,
  signatures: Uint8Array,
  publicKeys: Uint8Array,
): KeyBatch {
  return kernels.verifySignatures(hashes, signatures, publicKeys)
}
