import type { NodeInfo } from '../enr/node-info.js'
import type { Clock } from '../io/clock.js'
import { mapKey } from '../io/hex.js'
import { LruMap } from '../io/lru-map.js'

// Long enough for the neighbours who gossip an item all at once to be told that it is on its way.
const EXCLUSIVE_TIME = 3000
// Offering an item anew, even under another node id, buys no more of that time within this.
const EXCLUSIVE_PERIOD = 60_000
const MAX_REMEMBERED = 16_384

/**
 * The accepted content that is on its way. The first sender of an item has it to itself only
 * briefly, so that one who stalls keeps nobody else from delivering it.
 */
export class Claims {
  readonly #clock: Clock
  // By content id. Each transfer adds at most 64 entries.
  readonly #senders = new Map<string, Set<string>>()
  readonly #exclusiveSince = new LruMap<string, number>(MAX_REMEMBERED)

  constructor(clock: Clock) {
    this.#clock = clock
  }

  /** Whether an offer of this item from this node would be one too many. */
  isTaken(id: Uint8Array, from: NodeInfo): boolean {
    const senders = this.#senders.get(mapKey(id))
    if (senders === undefined) return false
    return senders.has(mapKey(from.id)) || this.#age(mapKey(id)) < EXCLUSIVE_TIME
  }

  /** Notes that a node is sending these items. Returns the function that says it has ended. */
  add(ids: readonly Uint8Array[], from: NodeInfo): () => void {
    const [keys, sender] = [ids.map((id) => mapKey(id)), mapKey(from.id)]
    for (const key of keys) {
      this.#senders.set(key, (this.#senders.get(key) ?? new Set<string>()).add(sender))
      if (this.#age(key) >= EXCLUSIVE_PERIOD) this.#exclusiveSince.set(key, this.#clock.now())
    }
    return () => {
      for (const key of keys) {
        const senders = this.#senders.get(key) as Set<string>
        senders.delete(sender)
        if (senders.size === 0) this.#senders.delete(key)
      }
    }
  }

  #age(key: string): number {
    return this.#clock.now() - (this.#exclusiveSince.peek(key) ?? Number.NEGATIVE_INFINITY)
  }
}
