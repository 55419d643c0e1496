import { type Cipher, createCipheriv, timingSafeEqual } from 'node:crypto'
import { ByteQueue } from '../byte-queue.js'
import { asBuffer, concatBytes, xorBytes } from '../bytes.js'
import { EthwireError } from '../errors.js'
import type { Keccak256 } from '../keccak.js'
import { portableKeccak } from './keccak.js'

const BLOCK = 16
const HEADER_DATA = [0xc2, 0x80, 0x80]

function padded(size: number): number {
  return Math.ceil(size / BLOCK) * BLOCK
}

/** The size on the wire of the frame that carries `data`. */
export function frameSize(data: Uint8Array): number {
  return 3 * BLOCK + padded(data.length)
}

/** The cipher and the running MAC of one direction. */
class Direction {
  protected readonly cipher: Cipher
  readonly #macCipher: Cipher
  readonly #sponge: Keccak256
  #digest: Uint8Array

  constructor(aesSecret: Uint8Array, macSecret: Uint8Array, seed: Uint8Array) {
    this.cipher = createCipheriv('aes-256-ctr', aesSecret, new Uint8Array(BLOCK))
    this.#macCipher = createCipheriv('aes-256-ecb', macSecret, null)
    this.#sponge = new portableKeccak.Keccak256()
    this.#digest = this.#absorb(seed)
  }

  #absorb(bytes: Uint8Array): Uint8Array {
    return this.#sponge.update(bytes).digest().subarray(0, BLOCK)
  }

  protected tagBlock(block: Uint8Array): Uint8Array {
    this.#digest = this.#absorb(xorBytes(block, this.#macCipher.update(this.#digest)))
    return this.#digest
  }

  protected tagBody(body: Uint8Array): Uint8Array {
    this.#digest = this.#absorb(body)
    return this.tagBlock(this.#digest)
  }
}

export class FrameSealer extends Direction {
  /** The four parts of the frame that carries `data`. */
  seal(data: Uint8Array): Uint8Array[] {
    const plainHeader = Buffer.alloc(BLOCK)
    plainHeader.writeUIntBE(data.length, 0, 3)
    plainHeader.set(HEADER_DATA, 3)
    const header = this.cipher.update(plainHeader)
    const padding = new Uint8Array(padded(data.length) - data.length)
    const body = this.cipher.update(concatBytes([data, padding]))
    return [header, this.tagBlock(header), body, this.tagBody(body)]
  }
}

export class FrameOpener extends Direction {
  readonly #input = new ByteQueue()
  /** The size of the frame whose header has been opened, if any. */
  frameSize: number | undefined

  push(chunk: Uint8Array): void {
    this.#input.push(new Uint8Array(chunk))
  }

  /** Whether the next header, or the body after an opened header, is whole. */
  get ready(): boolean {
    return this.#input.length >= BLOCK + padded(this.frameSize ?? BLOCK)
  }

  openHeader(): number {
    const header = this.#input.take(BLOCK)
    this.#checkTag(this.tagBlock(header), 'a frame header has a wrong MAC')
    this.frameSize = asBuffer(this.cipher.update(header)).readUIntBE(0, 3)
    return this.frameSize
  }

  openBody(size: number): Uint8Array {
    const body = this.#input.take(padded(size))
    this.#checkTag(this.tagBody(body), 'a frame has a wrong MAC')
    this.frameSize = undefined
    return this.cipher.update(body).subarray(0, size)
  }

  #checkTag(expected: Uint8Array, problem: string): void {
    if (!timingSafeEqual(expected, this.#input.take(BLOCK))) {
      throw new EthwireError('ERR_RLPX_MAC', problem)
    }
  }
}
