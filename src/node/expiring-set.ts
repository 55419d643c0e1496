/** Keys that each count until a time. When it is full, those that end soonest make room. */
export class ExpiringSet {
  readonly #until = new Map<string, number>()
  readonly #capacity: number
  readonly #now: () => number

  constructor(capacity: number, now: () => number) {
    this.#capacity = capacity
    this.#now = now
  }

  has(key: string): boolean {
    return (this.#until.get(key) ?? Number.NEGATIVE_INFINITY) > this.#now()
  }

  /** Never shortens the time that a key already has. */
  add(key: string, ms: number): void {
    if (this.#until.size >= this.#capacity && !this.#until.has(key)) this.#makeRoom()
    this.#until.set(key, Math.max(this.#now() + ms, this.#until.get(key) ?? 0))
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

  // A tenth at a time, so that the sorting is rare.
  #makeRoom(): void {
    const latestFirst = this.entries().sort(([, a], [, b]) => (a === b ? 0 : b - a))
    this.#until.clear()
    this.restore(latestFirst.slice(0, Math.floor(0.9 * this.#capacity)))
  }
}
