import { asBuffer } from '../kernels/bytes.js'

/**
 * Finds a block's position by its hash, in ten bytes a block. It keeps only part of each hash, so
 * what it finds must be confirmed.
 */
export class HashIndex {
  /** Open addressing: a position plus one, or 0 where the slot is free. */
  readonly #slots: Uint32Array
  /** By position. */
  readonly #tags: Uint32Array
  #count = 0

  constructor(capacity: number) {
    this.#slots = new Uint32Array(Math.floor(1.5 * capacity) + 1)
    this.#tags = new Uint32Array(capacity)
  }

  /** Gives the hash the next position. */
  add(hash: Uint8Array): void {
    const bytes = asBuffer(hash)
    let slot = bytes.readUInt32LE(0) % this.#slots.length
    while (this.#slots[slot] !== 0) slot = (slot + 1) % this.#slots.length
    this.#tags[this.#count] = bytes.readUInt32LE(4)
    this.#slots[slot] = ++this.#count
  }

  /** The positions that may have this hash: nearly always one, or none. */
  candidates(hash: Uint8Array): number[] {
    const bytes = asBuffer(hash)
    const tag = bytes.readUInt32LE(4)
    const size = this.#slots.length
    const found: number[] = []
    for (
      let slot = bytes.readUInt32LE(0) % size;
      this.#slots[slot] !== 0;
      slot = (slot + 1) % size
    ) {
      const position = (this.#slots[slot] as number) - 1
      if (this.#tags[position] === tag) found.push(position)
    }
    return found
  }
}
