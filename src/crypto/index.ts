export type { Keccak256 } from '../kernels/keccak.js'
export type { KeyBatch } from '../kernels/secp256k1.js'
export { createKeccak256, keccak256, keccak256Batch } from './keccak.js'
export { ecdh, generatePrivateKey, publicKeyOf, sign } from './private-keys.js'
export {
  compressPublicKey,
  parsePublicKey,
  recoverPublicKey,
  recoverPublicKeys,
  verifySignature,
  verifySignatures,
} from './public-keys.js'
export { recoverPublicKeysAsync } from './recover-async.js'
