import { Socket } from 'node:net'
import type { Writable } from 'node:stream'
import { allocateUncleared, EMPTY } from '../kernels/bytes.js'

const MIN_SIZE = 4096

/**
 * Memory that frames are encoded into, shared by connections. A socket usually hands its bytes to
 * the system at once, so the same warm memory can serve the next write, with no allocation.
 */
export class WireBuffer {
  #bytes = EMPTY

  /** At least `size` bytes, for use until the next `writeTo`. */
  room(size: number): Uint8Array {
    if (size > this.#bytes.length) this.#bytes = allocateUncleared(Math.max(size, MIN_SIZE))
    return this.#bytes
  }

  /** Writes the first `size` bytes; a copy of them, to a stream that may keep what it is given. */
  writeTo(stream: Writable, size: number, written: () => void): void {
    const plainSocket = Object.getPrototypeOf(stream) === Socket.prototype
    if (!plainSocket) {
      // Another kind of stream may run its reader inside `write`, in the middle of a broadcast.
      stream.cork()
      process.nextTick(() => stream.uncork())
    }
    if (!plainSocket || stream.writableLength > 0) {
      stream.write(this.#bytes.slice(0, size), written)
      return
    }
    stream.write(Buffer.from(this.#bytes.buffer, 0, size), written)
    if (stream.writableLength > 0) this.#bytes = EMPTY
  }
}
