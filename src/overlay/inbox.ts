import { Fifo } from '../io/fifo.js'
import { throwIfAborted, Waiters } from '../io/wait.js'

// One sender may fill this part of the inbox, or have one message in it of any size.
const SENDER_SHARE = 4
// What a message counts for besides its body. This also bounds their number.
const MESSAGE_WEIGHT = 4096

/** Messages that wait to be read, bounded in bytes for each sender and for all. */
export class Inbox<Message> {
  readonly #capacity: number
  readonly #queue = new Fifo<{ open(): Message; release(): void }>()
  readonly #readers = new Waiters<void>()
  readonly #usedBy = new Map<string, number>()
  #used = 0
  #isClosed = false

  constructor(capacity: number) {
    this.#capacity = capacity
  }

  /** Takes room for a body of `size`. Returns the function that gives it back, or undefined. */
  reserve(sender: string, size: number): (() => void) | undefined {
    const weight = size + MESSAGE_WEIGHT
    const own = this.#usedBy.get(sender) ?? 0
    if (own > 0 && own + weight > this.#capacity / SENDER_SHARE) return undefined
    if (this.#used > 0 && this.#used + weight > this.#capacity) return undefined
    this.#count(sender, weight)
    return () => this.#count(sender, -weight)
  }

  /** Both are called when the message is read. */
  push(open: () => Message, release: () => void): void {
    this.#queue.push({ open, release })
    this.#readers.resolveAll()
  }

  /** Each message goes to one reader. After `close`, it gives those that are left and ends. */
  async *read(signal: AbortSignal | undefined): AsyncGenerator<Message, void> {
    for (;;) {
      throwIfAborted(signal)
      const entry = this.#queue.shift()
      entry?.release()
      if (entry !== undefined) yield entry.open()
      else if (this.#isClosed) return
      else await this.#readers.wait(signal)
    }
  }

  close(): void {
    this.#isClosed = true
    this.#readers.resolveAll()
  }

  #count(sender: string, change: number): void {
    const own = (this.#usedBy.get(sender) ?? 0) + change
    this.#used += change
    if (own === 0) this.#usedBy.delete(sender)
    else this.#usedBy.set(sender, own)
  }
}
