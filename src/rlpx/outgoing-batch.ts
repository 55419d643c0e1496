import { allocateUncleared } from '../kernels/bytes.js'

/** The most that framing adds to a payload, so that empty messages count too. */
export const FRAME_OVERHEAD = 64

const MAX_SPARE_BATCHES = 16
const MAX_SPARE_CAPACITY = 512 << 10

/** Copies of messages that wait to be framed, laid out as the codec takes them. */
export class OutgoingBatch {
  // Shared by all connections, so that an idle one holds no memory.
  static readonly #spare: OutgoingBatch[] = []

  #bytes = allocateUncleared(1024)
  #words = new Uint32Array(64)
  #size = 0
  #count = 0

  static acquire(): OutgoingBatch {
    return OutgoingBatch.#spare.pop() ?? new OutgoingBatch()
  }

  /** What it counts as in the send queue. */
  get weight(): number {
    return this.#size + this.#count * FRAME_OVERHEAD
  }

  get payloads(): Uint8Array {
    return this.#bytes.subarray(0, this.#size)
  }

  get index(): Uint32Array {
    return this.#words.subarray(0, 2 * this.#count)
  }

  add(id: number, payload: Uint8Array): void {
    const size = this.#size + payload.length
    if (size > this.#bytes.length) {
      const bytes = allocateUncleared(Math.max(size, 2 * this.#bytes.length))
      bytes.set(this.payloads)
      this.#bytes = bytes
    }
    if (2 * this.#count === this.#words.length) {
      const words = new Uint32Array(2 * this.#words.length)
      words.set(this.#words)
      this.#words = words
    }
    this.#bytes.set(payload, this.#size)
    this.#words[2 * this.#count] = id
    this.#words[2 * this.#count + 1] = payload.length
    this.#size = size
    this.#count++
  }

  release(): void {
    this.#size = 0
    this.#count = 0
    const spare = OutgoingBatch.#spare
    if (spare.length < MAX_SPARE_BATCHES && this.#bytes.length <= MAX_SPARE_CAPACITY) {
      spare.push(this)
    }
  }
}
