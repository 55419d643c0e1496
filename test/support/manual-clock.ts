import { setImmediate } from 'node:timers/promises'
import type { Clock, Timer } from '../../src/io/clock.js'

interface Entry {
  due: number
  callback: (() => void) | undefined
}

/** A clock that moves only when told to. Timers fire by due time, then in the order they were set. */
export class ManualClock implements Clock {
  readonly #epoch: number
  #now = 0
  // Sorted so that the next to fire is last.
  #entries: Entry[] = []
  #live = 0

  constructor(epoch: number = Date.UTC(2026, 0, 1)) {
    this.#epoch = epoch
  }

  /** How many timers have neither fired nor been cancelled. */
  get pending(): number {
    return this.#live
  }

  now(): number {
    return this.#now
  }

  wallTime(): number {
    return this.#epoch + this.#now
  }

  setTimer(ms: number, callback: () => void): Timer {
    const entry: Entry = { due: this.#now + Math.max(0, ms), callback }
    let low = 0
    for (let high = this.#entries.length; low < high; ) {
      const middle = (low + high) >>> 1
      if ((this.#entries[middle] as Entry).due > entry.due) low = middle + 1
      else high = middle
    }
    this.#entries.splice(low, 0, entry)
    this.#live++
    return { cancel: () => void this.#retire(entry) }
  }

  setDeadline(ms: number, callback: () => void): Timer {
    return this.setTimer(ms, callback)
  }

  /** Moves time on, and lets promises and immediates run after each timer. */
  async advance(ms: number): Promise<void> {
    const end = this.#now + ms
    await setImmediate()
    while (this.#fireNext(end)) await setImmediate()
    this.#now = end
  }

  /** Moves time on until `promise` settles. Throws if that takes more than `limit` ms. */
  async run<Result>(promise: Promise<Result>, limit = 3_600_000): Promise<Result> {
    const end = this.#now + limit
    let settled = false
    const note = (): void => {
      settled = true
    }
    promise.then(note, note)
    for (await setImmediate(); !settled; await setImmediate()) {
      if (!this.#fireNext(end)) throw new Error(`still waiting after ${limit} ms of manual time`)
    }
    return promise
  }

  #retire(entry: Entry): (() => void) | undefined {
    const { callback } = entry
    if (callback !== undefined) this.#live--
    entry.callback = undefined
    return callback
  }

  #fireNext(end: number): boolean {
    for (let next = this.#entries.at(-1); next && next.due <= end; next = this.#entries.at(-1)) {
      this.#entries.pop()
      const callback = this.#retire(next)
      if (callback === undefined) continue
      this.#now = Math.max(this.#now, next.due)
      callback()
      return true
    }
    return false
  }
}
