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

// About 3 MB. The sender heard from longest ago is forgotten, and starts again with a full burst.
const MAX_SENDERS = 16_384

function checkLimit({ perSecond, burst }: RateLimit): RateLimit {
  if (perSecond > 0 && burst >= 1 && Number.isFinite(perSecond + burst)) return { perSecond, burst }
  throw invalidArgument('a rate limit needs a finite perSecond above 0 and burst of 1 or more')
}

class Bucket {
  #tokens = Number.POSITIVE_INFINITY
  #filledAt = Number.NEGATIVE_INFINITY

  take({ perSecond, burst }: RateLimit, now: number): boolean {
    this.#tokens = Math.min(burst, this.#tokens + (now - this.#filledAt) * (perSecond / 1000))
    this.#filledAt = now
    if (this.#tokens < 1) return false
    this.#tokens--
    return true
  }
}

/**
 * Whose quota a datagram counts against: that of its IPv4 address or IPv6 /64. On loopback each
 * port has its own, because there it is the port that tells nodes apart.
 */
export function quotaKey(ip: string, port: number): string {
  return ip.startsWith('127.') || ip === '::1' ? `${ip} ${port}` : senderOf(ip)
}

/** One limit for everybody together. */
export class SharedRateLimiter {
  readonly #bucket = new Bucket()
  readonly #limit: RateLimit
  readonly #clock: Clock

  constructor(limit: RateLimit, clock: Clock) {
    this.#limit = checkLimit(limit)
    this.#clock = clock
  }

  /** Spends one token. False if there is none left. */
  take(): boolean {
    return this.#bucket.take(this.#limit, this.#clock.now())
  }
}

/** A limit for each `quotaKey`. */
export class AddressRateLimiter {
  readonly #buckets = new LruMap<string, Bucket>(MAX_SENDERS)
  readonly #limit: RateLimit
  readonly #clock: Clock

  constructor(limit: RateLimit, clock: Clock) {
    this.#limit = checkLimit(limit)
    this.#clock = clock
  }

  /** How many senders are remembered. */
  get size(): number {
    return this.#buckets.size
  }

  /** Spends one token of a canonical address. False if it has none left. */
  take(ip: string, port = 0): boolean {
    const key = quotaKey(ip, port)
    let bucket = this.#buckets.get(key)
    if (bucket === undefined) {
      bucket = new Bucket()
      this.#buckets.set(key, bucket)
    }
    return bucket.take(this.#limit, this.#clock.now())
  }
}
