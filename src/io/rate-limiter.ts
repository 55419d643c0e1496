import { invalidArgument } from '../kernels/errors.js'
import type { Clock } from './clock.js'
import { senderOf } from './ip.js'
import { LruMap } from './lru-map.js'

/** A token bucket. */
export interface RateLimit {
  /** The rate that can be kept up. */
  perSecond: number
  /** How many may come at once after a quiet time. */
  burst: number
}

interface Bucket {
  tokens: number
  filledAt: number
}

// About 2 MB. The sender heard from longest ago is forgotten, and starts again with a full burst.
const MAX_SENDERS = 16_384

/**
 * Limits each IPv4 address and each IPv6 /64. On loopback each port counts alone, because there it
 * is the port that tells nodes apart.
 */
export class AddressRateLimiter {
  readonly #buckets = new LruMap<string, Bucket>(MAX_SENDERS)
  readonly #perMs: number
  readonly #burst: number
  readonly #clock: Clock

  constructor({ perSecond, burst }: RateLimit, clock: Clock) {
    if (!(perSecond > 0 && burst >= 1 && Number.isFinite(perSecond + burst))) {
      throw invalidArgument('a rate limit needs a finite perSecond above 0 and burst of 1 or more')
    }
    this.#perMs = perSecond / 1000
    this.#burst = burst
    this.#clock = clock
  }

  /** How many senders are remembered. */
  get size(): number {
    return this.#buckets.size
  }

  /** Spends one token of a canonical address. False if it has none left. */
  take(ip: string, port = 0): boolean {
    const key = ip.startsWith('127.') || ip === '::1' ? `${ip} ${port}` : senderOf(ip)
    const now = this.#clock.now()
    let bucket = this.#buckets.get(key)
    if (bucket === undefined) {
      bucket = { tokens: this.#burst, filledAt: now }
      this.#buckets.set(key, bucket)
    }
    bucket.tokens = Math.min(this.#burst, bucket.tokens + (now - bucket.filledAt) * this.#perMs)
    bucket.filledAt = now
    if (bucket.tokens < 1) return false
    bucket.tokens--
    return true
  }
}
