import { createCipheriv, createHmac, hash, timingSafeEqual } from 'node:crypto'
import { asPlainBytes, concatBytes } from '../bytes.js'
import { checkBytes } from '../checks.js'
import type { EciesKernels } from '../ecies.js'

const IV_SIZE = 16
const TAG_SIZE = 32
// The concatenation KDF needs one round, with this counter, for both keys.
const KDF_COUNTER = Uint8Array.of(0, 0, 0, 1)

class Keys {
  readonly #material: Buffer

  constructor(secret: Uint8Array) {
    checkBytes(secret, 'secret', 32)
    this.#material = hash('sha256', Buffer.concat([KDF_COUNTER, secret]), 'buffer')
  }

  applyCipher(iv: Uint8Array, data: Uint8Array): Uint8Array {
    return asPlainBytes(
      createCipheriv('aes-128-ctr', this.#material.subarray(0, 16), iv).update(data),
    )
  }

  tag(iv: Uint8Array, body: Uint8Array, authData: Uint8Array): Uint8Array {
    checkBytes(authData, 'authData')
    const key = hash('sha256', this.#material.subarray(16), 'buffer')
    return createHmac('sha256', key).update(iv).update(body).update(authData).digest()
  }
}

export const portableEcies: EciesKernels = {
  eciesSeal(secret, iv, plaintext, authData): Uint8Array {
    checkBytes(iv, 'iv', IV_SIZE)
    checkBytes(plaintext, 'plaintext')
    const keys = new Keys(secret)
    const body = keys.applyCipher(iv, plaintext)
    return concatBytes([iv, body, keys.tag(iv, body, authData)])
  },

  eciesOpen(secret, sealed, authData): Uint8Array | undefined {
    checkBytes(sealed, 'sealed')
    const keys = new Keys(secret)
    const [iv, body] = [sealed.subarray(0, IV_SIZE), sealed.subarray(IV_SIZE, -TAG_SIZE)]
    const tag = keys.tag(iv, body, authData)
    const isWhole = sealed.length >= IV_SIZE + TAG_SIZE
    if (!isWhole || !timingSafeEqual(tag, sealed.subarray(-TAG_SIZE))) return undefined
    return keys.applyCipher(iv, body)
  },
}
