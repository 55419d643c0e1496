import { EMPTY } from '../kernels/bytes.js'
import { kernels } from '../kernels/index.js'
import { CHUNK } from '../kernels/snappy.js'
import { uncompressFramed } from './framed.js'

/** The most that a small result keeps alive. */
const SLAB_SIZE = 16 << 10
const MAX_SMALL_SIZE = 2 << 10

/** Decompresses small streams into shared memory: for them, allocating is most of the work. */
export class FramedSlab {
  #slab: Uint8Array = EMPTY
  #used = 0

  /** As `uncompressFramed`, which takes whatever is large or at fault. */
  uncompress(data: Uint8Array, maxSize: number): Uint8Array {
    if (data.length <= MAX_SMALL_SIZE && data[0] === CHUNK.identifier) {
      if (this.#slab.length - this.#used < MAX_SMALL_SIZE) {
        this.#slab = new Uint8Array(SLAB_SIZE)
        this.#used = 0
      }
      const start = this.#used
      const size = kernels.snappyReadChunksInto(data, this.#slab, start)
      if (size >= 0 && size <= maxSize) {
        this.#used += size
        return this.#slab.subarray(start, this.#used)
      }
    }
    return uncompressFramed(data, { maxSize })
  }
}
