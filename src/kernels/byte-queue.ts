import { concatBytes, EMPTY } from './bytes.js'

/** Bytes that arrive in pieces and leave in other pieces. Its owner bounds its length. */
export class ByteQueue {
  #parts: Uint8Array[] = []
  #length = 0

  get length(): number {
    return this.#length
  }

  /** Keeps `bytes` itself, not a copy. */
  push(bytes: Uint8Array): void {
    if (bytes.length === 0) return
    this.#parts.push(bytes)
    this.#length += bytes.length
  }

  /** The first `size` bytes, or all if there are fewer, in one piece. */
  peek(size: number = this.#length): Uint8Array {
    const first = this.#parts[0] ?? EMPTY
    if (first.length >= Math.min(size, this.#length)) return first.subarray(0, size)
    const joined = concatBytes(this.#parts)
    this.#parts = [joined]
    return joined.subarray(0, size)
  }

  /** Removes and returns what `peek` gives. */
  take(size: number = this.#length): Uint8Array {
    const taken = this.peek(size)
    const rest = this.#parts[0]?.subarray(taken.length) ?? EMPTY
    if (rest.length > 0) this.#parts[0] = rest
    else this.#parts.shift()
    this.#length -= taken.length
    return taken
  }
}
