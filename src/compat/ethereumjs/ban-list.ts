import { LruMap } from '../../io/lru-map.js'
import { KBucket } from './kbucket.js'
import type { PeerInfo } from './types.js'

/** How long a node that has failed us is left alone, in milliseconds. */
export const BAN_TIME = 5 * 60_000

const MAX_BANS = 10_000

/** Banned ids and endpoints. Beyond 10,000, the one least recently asked about is forgotten. */
export class BanList {
  readonly #until = new LruMap<string, number>(MAX_BANS)

  /** Bans for `maxAge` milliseconds, or without it for good. */
  add(obj: string | Uint8Array | PeerInfo, maxAge?: number): void {
    const until = maxAge ? performance.now() + maxAge : Number.POSITIVE_INFINITY
    for (const key of KBucket.getKeys(obj)) this.#until.set(key, until)
  }

  has(obj: string | Uint8Array | PeerInfo): boolean {
    const now = performance.now()
    return KBucket.getKeys(obj).some((key) => now < (this.#until.get(key) ?? now))
  }
}
