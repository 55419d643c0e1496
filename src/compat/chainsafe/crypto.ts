import type { V4Crypto } from '@chainsafe/enr'
import { keccak256 } from '../../crypto/keccak.js'
import { ecdh, publicKeyOf, sign } from '../../crypto/private-keys.js'
import { compressPublicKey, parsePublicKey, verifySignature } from '../../crypto/public-keys.js'
import { toHex } from '../../io/hex.js'

function verifyHash(publicKey: Uint8Array, hash: Uint8Array, signature: Uint8Array): boolean {
  return signature.length === 64 && verifySignature(hash, signature, publicKey)
}

/** ethwire's signatures and hashes, for `setV4Crypto` of `@chainsafe/enr`. */
export const v4Crypto: V4Crypto = {
  publicKey: (privateKey) => compressPublicKey(publicKeyOf(privateKey)),
  sign: (privateKey, message) => sign(keccak256(message), privateKey).slice(0, 64),
  verify: (publicKey, message, signature) => verifyHash(publicKey, keccak256(message), signature),
  nodeId: (publicKey) => toHex(keccak256(parsePublicKey(publicKey))),
}

/** The local node's keys. The public key is compressed, and a message is a 32-byte hash. */
export interface IKeypair {
  type: 'secp256k1'
  privateKey: Uint8Array
  publicKey: Uint8Array
  privateKeyVerify(): boolean
  publicKeyVerify(): boolean
  hasPrivateKey(): boolean
  sign(message: Uint8Array): Uint8Array
  verify(message: Uint8Array, signature: Uint8Array): boolean
  deriveSecret(keypair: Pick<IKeypair, 'publicKey'>): Uint8Array
}

/** Throws ERR_INVALID_PRIVATE_KEY for a key that is not one, so the pair is always sound. */
export function keypairOf(privateKey: Uint8Array): IKeypair {
  const publicKey = v4Crypto.publicKey(privateKey)
  return {
    type: 'secp256k1',
    // A getter, so that logging the pair does not print it.
    get privateKey(): Uint8Array {
      return privateKey
    },
    publicKey,
    privateKeyVerify: () => true,
    publicKeyVerify: () => true,
    hasPrivateKey: () => true,
    sign: (message) => sign(message, privateKey).slice(0, 64),
    verify: (message, signature) => verifyHash(publicKey, message, signature),
    deriveSecret: (other) => ecdh(parsePublicKey(other.publicKey), privateKey),
  }
}
