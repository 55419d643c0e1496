import { EMPTY } from '../kernels/bytes.js'

const MIN_SLAB_SIZE = 2048
const MAX_SLAB_SIZE = 65_536

/**
 * Copies pieces end to end into a few large arrays, so that a peer's tiny packets cost no more
 * memory than their bytes. Its owner bounds its length.
 */
export class Slabs {
  /** How many bytes wait to be taken. */
  length = 0
  #full: Uint8Array[] = []
  #slab: Uint8Array = EMPTY
  #start = 0
  #end = 0

  push(bytes: Uint8Array): void {
    const room = this.#slab.length - this.#end
    this.length += Math.min(room, bytes.length)
    this.#slab.set(bytes.length > room ? bytes.subarray(0, room) : bytes, this.#end)
    this.#end += Math.min(room, bytes.length)
    if (bytes.length <= room) return
    this.#seal()
    const size = Math.min(Math.max(4 * this.#slab.length, MIN_SLAB_SIZE), MAX_SLAB_SIZE)
    this.#slab = new Uint8Array(Math.max(size, bytes.length - room))
    this.#start = 0
    this.#end = 0
    this.push(bytes.subarray(room))
  }

  /** Removes everything. The pieces are never written to again. */
  take(): Uint8Array[] {
    this.#seal()
    const pieces = this.#full
    this.#full = []
    this.length = 0
    return pieces
  }

  #seal(): void {
    if (this.#end > this.#start) this.#full.push(this.#slab.subarray(this.#start, this.#end))
    this.#start = this.#end
  }
}
