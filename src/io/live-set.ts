import { throwIfAborted, Waiters } from './wait.js'

/** A set that can be followed: an iterator gives the members, then each newcomer. */
export class LiveSet<Item> {
  /** Each member's number, which rises in the order of the map. */
  readonly #members = new Map<Item, number>()
  readonly #followers = new Waiters<[Item, number] | undefined>()
  #added = 0
  #ended = false

  get size(): number {
    return this.#members.size
  }

  values(): Item[] {
    return [...this.#members.keys()]
  }

  add(item: Item): void {
    this.#members.set(item, ++this.#added)
    this.#followers.resolveAll([item, this.#added])
  }

  delete(item: Item): boolean {
    return this.#members.delete(item)
  }

  /** Ends every iterator. */
  end(): void {
    this.#ended = true
    this.#followers.resolveAll(undefined)
  }

  /** Nothing is queued for a slow follower: it misses an item that left before its turn. */
  async *follow(signal?: AbortSignal): AsyncGenerator<Item, void> {
    for (let seen = 0; !this.#ended; ) {
      throwIfAborted(signal)
      const next = this.#firstAfter(seen) ?? (await this.#followers.wait(signal))
      if (next === undefined) return
      seen = next[1]
      yield next[0]
    }
  }

  #firstAfter(seen: number): [Item, number] | undefined {
    if (seen === this.#added) return undefined
    for (const entry of this.#members) if (entry[1] > seen) return entry
    return undefined
  }
}
