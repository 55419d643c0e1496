// ECIES as RLPx defines it: ephemeral key (65) | IV (16) | AES-128-CTR | HMAC-SHA-256 (32).
import { createCipheriv, createHmac, hash, randomBytes, timingSafeEqual } from 'node:crypto'
import { ecdh, generatePrivateKey, publicKeyOf } from '../crypto/private-keys.js'
import { asPlainBytes, concatBytes } from '../kernels/bytes.js'
import { EthwireError } from '../kernels/errors.js'

const KEY_END = 65
const IV_END = KEY_END + 16
const TAG_SIZE = 32
const UNCOMPRESSED_PREFIX = Uint8Array.of(4)
// The concatenation KDF needs one round, with this counter, for 32 bytes.
const KDF_COUNTER = Uint8Array.of(0, 0, 0, 1)

/** How much longer a ciphertext is than its plaintext. */
export const ECIES_OVERHEAD = IV_END + TAG_SIZE

interface Keys {
  cipher: Uint8Array
  mac: Uint8Array
}

function deriveKeys(publicKey: Uint8Array, privateKey: Uint8Array): Keys {
  const x = ecdh(publicKey, privateKey).subarray(1)
  const material = hash('sha256', Buffer.concat([KDF_COUNTER, x]), 'buffer')
  return { cipher: material.subarray(0, 16), mac: hash('sha256', material.subarray(16), 'buffer') }
}

function tagOf(keys: Keys, iv: Uint8Array, body: Uint8Array, authData: Uint8Array): Uint8Array {
  return createHmac('sha256', keys.mac).update(iv).update(body).update(authData).digest()
}

/** `authData` is covered by the tag but is not part of the result. */
export function eciesEncrypt(
  publicKey: Uint8Array,
  plaintext: Uint8Array,
  authData: Uint8Array,
): Uint8Array {
  const ephemeralKey = generatePrivateKey()
  const keys = deriveKeys(publicKey, ephemeralKey)
  const iv = randomBytes(IV_END - KEY_END)
  const body = createCipheriv('aes-128-ctr', keys.cipher, iv).update(plaintext)
  const tag = tagOf(keys, iv, body, authData)
  return concatBytes([UNCOMPRESSED_PREFIX, publicKeyOf(ephemeralKey), iv, body, tag])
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
  const keys = deriveKeys(ciphertext.subarray(1, KEY_END), privateKey)
  const iv = ciphertext.subarray(KEY_END, IV_END)
  const body = ciphertext.subarray(IV_END, -TAG_SIZE)
  if (!timingSafeEqual(tagOf(keys, iv, body, authData), ciphertext.subarray(-TAG_SIZE))) {
    throw new EthwireError('ERR_ECIES', 'it is damaged, or was encrypted for another key')
  }
  return asPlainBytes(createCipheriv('aes-128-ctr', keys.cipher, iv).update(body))
}
