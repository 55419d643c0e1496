import { type Cipher, createCipheriv } from 'node:crypto'
import { createKeccak256 } from '../../crypto/keccak.js'
import { xor } from './util.js'

function bytesOf(data: Uint8Array | string): Uint8Array {
  return typeof data === 'string' ? Buffer.from(data) : data
}

/** The running MAC of RLPx frames, one step at a time. Connections do not go through it. */
export class MAC {
  protected _secret: Uint8Array
  readonly #sponge = createKeccak256()
  #cipher: Cipher | undefined

  constructor(secret: Uint8Array) {
    this._secret = secret
  }

  update(data: Uint8Array | string): void {
    this.#sponge.update(bytesOf(data))
  }

  updateHeader(data: Uint8Array | string): void {
    this.#cipher ??= createCipheriv('aes-256-ecb', this._secret, null)
    this.update(xor(bytesOf(data), this.#cipher.update(this.digest())))
  }

  updateBody(data: Uint8Array | string): void {
    this.update(data)
    this.updateHeader(this.digest())
  }

  /** The 16-byte tag of everything so far. */
  digest(): Uint8Array<ArrayBuffer> {
    return this.#sponge.digest().slice(0, 16)
  }
}
