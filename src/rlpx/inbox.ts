import { Fifo } from '../io/fifo.js'
import type { MessageBatch } from '../kernels/rlpx.js'
import type { FrameInput } from './frame-input.js'

/** What a waiting message costs beyond its bytes, so that empty ones are bounded too. */
const ENTRY_OVERHEAD = 192

/** The unread bytes of all of a connection's protocols. Too many of them pause its input. */
export class Backlog {
  readonly #input: FrameInput
  readonly #highWater: number
  #bytes = 0
  #congested = false

  constructor(input: FrameInput, highWater: number) {
    this.#input = input
    this.#highWater = highWater
  }

  change(bytes: number): void {
    this.#bytes += bytes
    const congested = this.#bytes > (this.#congested ? this.#highWater / 2 : this.#highWater)
    if (congested === this.#congested) return
    this.#congested = congested
    this.#input.setCongested(congested)
  }
}

export interface InboxEntry {
  readonly type: string
  readonly payload: Uint8Array
  readonly batch: MessageBatch
  cost: number
}

/** One protocol's unread messages. */
export class Inbox {
  readonly #entries = new Fifo<InboxEntry>()
  readonly #backlog: Backlog

  constructor(backlog: Backlog) {
    this.#backlog = backlog
  }

  get size(): number {
    return this.#entries.size
  }

  // A payload keeps its whole batch alive, so the last entry from each batch carries that cost.
  push(type: string, payload: Uint8Array, batch: MessageBatch): void {
    const { last } = this.#entries
    const cost = ENTRY_OVERHEAD + batch.length
    const sameBatch = last?.batch === batch
    if (sameBatch) last.cost = ENTRY_OVERHEAD
    this.#entries.push({ type, payload, batch, cost })
    this.#backlog.change(sameBatch ? ENTRY_OVERHEAD : cost)
  }

  shift(): InboxEntry | undefined {
    const entry = this.#entries.shift()
    if (entry !== undefined) this.#backlog.change(-entry.cost)
    return entry
  }
}
