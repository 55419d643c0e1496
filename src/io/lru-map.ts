/** A map of at most `capacity` entries. When full, it forgets the one least recently used. */
export class LruMap<Key, Value> {
  readonly #entries = new Map<Key, Value>()
  readonly #capacity: number
  // A fresh iterator would first walk over every deleted slot; this one never looks back.
  #oldest: Iterator<Key> | undefined

  constructor(capacity: number) {
    this.#capacity = capacity
  }

  get size(): number {
    return this.#entries.size
  }

  /** Reads an entry and counts that as a use. */
  get(key: Key): Value | undefined {
    const value = this.#entries.get(key)
    if (value !== undefined) this.set(key, value)
    return value
  }

  /** Reads an entry without counting that as a use. */
  peek(key: Key): Value | undefined {
    return this.#entries.get(key)
  }

  set(key: Key, value: Value): void {
    if (this.#entries.delete(key)) this.#oldest = undefined
    this.#entries.set(key, value)
    if (this.#entries.size <= this.#capacity) return
    this.#oldest ??= this.#entries.keys()
    this.#entries.delete(this.#oldest.next().value)
  }

  delete(key: Key): boolean {
    // An iterator that is not advanced keeps every outgrown table of the map alive.
    this.#oldest = undefined
    return this.#entries.delete(key)
  }

  clear(): void {
    this.#oldest = undefined
    this.#entries.clear()
  }

  /** From least to most recently used. */
  [Symbol.iterator](): IterableIterator<[Key, Value]> {
    return this.#entries.entries()
  }
}
