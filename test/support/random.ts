import { createCipheriv, createHash } from 'node:crypto'

/** Repeatable randomness: the same seed gives the same values. */
export class Random {
  readonly #stream
  #pool: Buffer = Buffer.alloc(0)
  #used = 0

  constructor(seed: number | string) {
    const key = createHash('sha256').update(String(seed)).digest()
    this.#stream = createCipheriv('aes-256-ctr', key, Buffer.alloc(16))
  }

  bytes(size: number): Uint8Array {
    return new Uint8Array(this.#stream.update(new Uint8Array(size)))
  }

  /** From 0 up to, but not including, 1. */
  fraction(): number {
    if (this.#used === this.#pool.length) {
      this.#pool = this.#stream.update(new Uint8Array(4096))
      this.#used = 0
    }
    this.#used += 4
    return this.#pool.readUInt32LE(this.#used - 4) / 2 ** 32
  }

  /** From 0 up to, but not including, `limit`. */
  below(limit: number): number {
    return Math.floor(this.fraction() * limit)
  }

  /** A size of at most `max`, as likely to be small as large. */
  size(max: number): number {
    return Math.floor((max + 2) ** this.fraction()) - 1
  }

  pick<Item>(items: readonly Item[]): Item {
    return items[this.below(items.length)] as Item
  }

  /** Bytes with literals, runs and repeats at all distances, as a compressor meets them. */
  compressible(size: number): Uint8Array {
    const data = this.bytes(size)
    for (let at = 1 + this.size(40); at < size; at += this.size(100)) {
      const distance = 1 + this.size(at - 1)
      const end = Math.min(size, at + this.size(300))
      for (; at < end; at++) data[at] = data[at - distance] as number
    }
    return data
  }

  /** Cuts `bytes` into pieces of 1 to `maxSize` bytes. */
  split(bytes: Uint8Array, maxSize: number): Uint8Array[] {
    const pieces: Uint8Array[] = []
    for (let at = 0; at < bytes.length; ) {
      const end = at + 1 + this.size(maxSize - 1)
      pieces.push(bytes.subarray(at, end))
      at = end
    }
    return pieces
  }

  /** A copy with one byte changed, removed or added, or with its tail cut off. */
  mutate(bytes: Uint8Array): Uint8Array {
    const at = this.below(bytes.length)
    const [head, tail] = [bytes.subarray(0, at), bytes.subarray(at + 1)]
    const other = Uint8Array.of((bytes[at] ?? 0) ^ (1 + this.below(255)))
    const changed = [head, other, tail]
    const parts = this.pick([
      changed,
      changed,
      [head, tail],
      [head],
      [head, other, bytes.subarray(at)],
    ])
    return new Uint8Array(Buffer.concat(parts))
  }
}
