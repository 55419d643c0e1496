import { mapKey } from '../io/hex.js'
import { checkBytes } from '../kernels/checks.js'
import { MAX_RADIUS } from './radius.js'
import { type ContentStore, Quota, type Shelf, type StoreOptions, type Usage } from './store.js'

class MemoryShelf implements Shelf {
  readonly items = new Map<string, Uint8Array>()
  // The keys of `items`, nearest first.
  readonly #order: string[] = []

  sizeAt(distance: Uint8Array): number | undefined {
    return this.items.get(mapKey(distance))?.length
  }

  set(distance: Uint8Array, content: Uint8Array): void {
    const key = mapKey(distance)
    let low = 0
    for (let high = this.#order.length; low < high; ) {
      const middle = (low + high) >>> 1
      if ((this.#order[middle] as string) < key) low = middle + 1
      else high = middle
    }
    this.#order.splice(low, 0, key)
    this.items.set(key, new Uint8Array(content))
  }

  removeFarthest(): { distance: Uint8Array; size: number } {
    const key = this.#order.pop() as string
    const size = (this.items.get(key) as Uint8Array).length
    this.items.delete(key)
    return { distance: Buffer.from(key, 'latin1'), size }
  }
}

/** Content in memory. When it is full, the farthest goes and the radius shrinks. */
export class MemoryStore implements ContentStore {
  readonly #quota: Quota
  readonly #shelf = new MemoryShelf()
  #usage: Usage

  constructor(options: StoreOptions) {
    this.#quota = new Quota(options)
    this.#usage = this.#quota.trim(this.#shelf, { size: 0, count: 0, radius: MAX_RADIUS })
  }

  /** The greatest distance at which it takes content. */
  get radius(): bigint {
    return this.#usage.radius
  }

  /** A snapshot. */
  usage(): Usage {
    return { ...this.#usage }
  }

  /** A copy of the content. */
  get(id: Uint8Array): Uint8Array | undefined {
    return this.#shelf.items.get(mapKey(this.#quota.distanceOf(id)))?.slice()
  }

  /** Whether the content is stored. */
  has(id: Uint8Array): boolean {
    return this.#shelf.sizeAt(this.#quota.distanceOf(id)) !== undefined
  }

  /** Stores a copy, and says whether the content is stored now. */
  put(id: Uint8Array, content: Uint8Array): boolean {
    checkBytes(content, 'content')
    this.#usage = this.#quota.add(this.#shelf, this.#usage, this.#quota.distanceOf(id), content)
    return this.has(id)
  }
}
