import { xorBytes } from '../kernels/bytes.js'
import { checkBytes, checkInteger } from '../kernels/checks.js'
import { toRadius } from './radius.js'

/** Where a sub-network keeps its content, by 32-byte content id. Only valid content is put. */
export interface ContentStore {
  /** The greatest distance from the local node at which it takes content. */
  readonly radius: bigint
  /** The caller may keep and change the result. */
  get(id: Uint8Array): Uint8Array | undefined | Promise<Uint8Array | undefined>
  /** Asked for each key of an offer, so it should be cheaper than `get`. */
  has(id: Uint8Array): boolean | Promise<boolean>
  /** Whether the content is stored now. */
  put(id: Uint8Array, content: Uint8Array): boolean | Promise<boolean>
}

/** Options of a `MemoryStore`. */
export interface StoreOptions {
  /** The node id that distances are measured from. */
  localId: Uint8Array
  /** The most bytes to keep. Each item counts for 128 more than its size. */
  capacity: number
}

/** What a store has in it. */
export interface Usage {
  /** The bytes that count against the capacity. */
  readonly size: number
  /** Of items. */
  readonly count: number
  /** The greatest distance at which the store takes content. */
  readonly radius: bigint
}

/** Content by its distance from the local node. */
export interface Shelf {
  sizeAt(distance: Uint8Array): number | undefined
  set(distance: Uint8Array, content: Uint8Array): void
  /** Only called while there is something. */
  removeFarthest(): { distance: Uint8Array; size: number }
}

// About what an index entry takes. It also bounds the number of tiny items.
const ITEM_OVERHEAD = 128

/** The rules of a store with a size cap: the farthest content goes, and the radius shrinks past it. */
export class Quota {
  readonly localId: Uint8Array
  readonly capacity: number

  constructor({ localId, capacity }: StoreOptions) {
    checkBytes(localId, 'localId', 32)
    this.localId = new Uint8Array(localId)
    this.capacity = checkInteger(capacity, 'capacity', 0, Number.MAX_SAFE_INTEGER)
  }

  distanceOf(id: Uint8Array): Uint8Array {
    checkBytes(id, 'a content id', 32)
    return xorBytes(id, this.localId)
  }

  /** Stores content if it is wanted, and gives the new usage. */
  add(shelf: Shelf, usage: Usage, distance: Uint8Array, content: Uint8Array): Usage {
    const weight = content.length + ITEM_OVERHEAD
    // One item that could never fit must not push out all the others.
    if (weight > this.capacity || toRadius(distance) > usage.radius) return usage
    if (shelf.sizeAt(distance) !== undefined) return usage
    shelf.set(distance, content)
    return this.trim(shelf, { ...usage, size: usage.size + weight, count: usage.count + 1 })
  }

  trim(shelf: Shelf, usage: Usage): Usage {
    let { size, count, radius } = usage
    for (; size > this.capacity; count--) {
      const removed = shelf.removeFarthest()
      const distance = toRadius(removed.distance)
      size -= removed.size + ITEM_OVERHEAD
      radius = distance > 0n ? distance - 1n : 0n
    }
    return { size, count, radius: this.capacity === 0 ? 0n : radius }
  }
}
