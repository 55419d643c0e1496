import { Fifo } from '../io/fifo.js'
import { throwIfAborted, Waiters } from '../io/wait.js'
import { invalidArgument } from '../kernels/errors.js'
import type { Announcement } from './versions.js'

/** Holds what a peer says on connecting, such as the hashes of its pool, until a reader comes. */
const UNREAD_BYTES = 256 << 10
/** Holds the largest message, and what arrives while a reader works on the one before. */
const READ_BYTES = 16 << 20
/** What a waiting announcement costs beyond its bytes, so that empty ones are bounded too. */
const ENTRY_OVERHEAD = 256

type Waiting = Pick<Announcement, 'type' | 'raw'>

/**
 * One peer's announcements, for one reader at a time. When it is full the oldest are forgotten:
 * pausing the peer instead would hold back the replies that a reader waits for.
 */
export class AnnouncementQueue {
  /** How many were forgotten. */
  dropped = 0
  readonly #decode: (waiting: Waiting) => Announcement
  // Only bytes wait, since their size is known. They are decoded again when they are read.
  readonly #waiting = new Fifo<Waiting>()
  readonly #reader = new Waiters<Announcement | undefined>()
  #bytes = 0
  #hasReader = false
  #ended = false

  constructor(decode: (waiting: Waiting) => Announcement) {
    this.#decode = decode
  }

  get hasReader(): boolean {
    return this.#hasReader
  }

  push(announcement: Announcement): void {
    const { type, raw } = announcement
    if (this.#reader.size > 0) {
      this.#reader.resolveFirst(announcement)
    } else if (raw.length + ENTRY_OVERHEAD > this.#capacity()) {
      this.dropped++
    } else {
      // Copied, or it would keep its whole batch alive.
      this.#waiting.push({ type, raw: new Uint8Array(raw) })
      this.#bytes += raw.length + ENTRY_OVERHEAD
      this.#trim()
    }
  }

  /** Ends the reader once nothing waits. */
  end(): void {
    this.#ended = true
    this.#reader.resolveAll(undefined)
  }

  async *read(signal: AbortSignal | undefined): AsyncGenerator<Announcement, void> {
    if (this.#hasReader) throw invalidArgument("a peer's announcements have one reader at a time")
    this.#hasReader = true
    try {
      for (;;) {
        throwIfAborted(signal)
        const waiting = this.#shift()
        if (waiting === undefined && this.#ended) return
        const next = waiting ? this.#decode(waiting) : await this.#reader.wait(signal)
        if (next !== undefined) yield next
      }
    } finally {
      this.#hasReader = false
      this.#trim()
    }
  }

  #capacity(): number {
    return this.#hasReader ? READ_BYTES : UNREAD_BYTES
  }

  #shift(): Waiting | undefined {
    const waiting = this.#waiting.shift()
    if (waiting !== undefined) this.#bytes -= waiting.raw.length + ENTRY_OVERHEAD
    return waiting
  }

  #trim(): void {
    for (; this.#bytes > this.#capacity(); this.dropped++) this.#shift()
  }
}
