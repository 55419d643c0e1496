// ECIES as RLPx defines it: ephemeral key (65) | IV (16) | AES-128-CTR | HMAC-SHA-256 (32).
import { ecdhX, generatePrivateKey, publicKeyOf } from '../crypto/private-keys.js'
import { publicRandom } from '../crypto/random.js'
import { concatBytes } from '../kernels/bytes.js'
import { EthwireError } from '../kernels/errors.js'
import { kernels } from '../kernels/index.js'

const KEY_END = 65
const IV_SIZE = 16
const UNCOMPRESSED_PREFIX = Uint8Array.of(4)

/** How much longer a ciphertext is than its plaintext. */
export const ECIES_OVERHEAD = KEY_END + IV_SIZE + 32

/** `authData` is covered by the tag but is not part of the result. */
export function eciesEncrypt(
  publicKey: Uint8Array,
  plaintext: Uint8Array,
  authData: Uint8Array,
): Uint8Array {
  const ephemeralKey = generatePrivateKey()
  const secret = ecdhX(publicKey, ephemeralKey)
  const sealed = kernels.eciesSeal(secret, publicRandom(IV_SIZE), plaintext, authData)
  return concatBytes([UNCOMPRESSED_PREFIX, publicKeyOf(ephemeralKey), sealed])
}

/** Checks the length, the point and the tag, in that order, before it decrypts. */
export function eciesDecrypt(
  privateKey: Uint8Array,
  ciphertext: Uint8Array,
  authData: Uint8Array,
): Uint8Array {
  if (ciphertext.length <= ECIES_OVERHEAD || ciphertext[0] !== UNCOMPRESSED_PREFIX[0]) {
    throw new EthwireError('ERR_ECIES', 'it is not an ECIES message')
  }
  const secret = ecdhX(ciphertext.subarray(1, KEY_END), privateKey)
  const plaintext = kernels.eciesOpen(secret, ciphertext.subarray(KEY_END), authData)
  if (plaintext !== undefined) return plaintext
  throw new EthwireError('ERR_ECIES', 'it is damaged, or was encrypted for another key')
}
