import { LruMap } from '../io/lru-map.js'

/** Keys that each count until a time. When it is full, the one added longest ago is forgotten. */
export class ExpiringSet {
  readonly #until: LruMap<string, number>
  readonly #now: () => number

  constructor(capacity: number, now: () => number) {
    this.#until = new LruMap(capacity)
    this.#now = now
  }

  has(key: string): boolean {
    return (this.#until.peek(key) ?? Number.NEGATIVE_INFINITY) > this.#now()
  }

  add(key: string, ms: number): void {
    this.#until.set(key, this.#now() + ms)
  }

  delete(key: string): boolean {
    return this.has(key) && this.#until.delete(key)
  }

  /** The keys that still count, each with the time when it stops. */
  entries(): [key: string, until: number][] {
    const now = this.#now()
    return [...this.#until].filter(([, until]) => until > now)
  }

  restore(entries: Iterable<readonly [key: string, until: number]>): void {
    for (const [key, until] of entries) this.#until.set(key, until)
  }
}
