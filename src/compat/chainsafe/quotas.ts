import { systemClock } from '../../io/clock.js'
import type { Datagram } from '../../io/datagram.js'
import { AddressRateLimiter, type RateLimit, SharedRateLimiter } from '../../io/rate-limiter.js'
import type { Metrics } from './metrics.js'
import type { RateLimiterOpts, RateLimiterQuota } from './types.js'

function limitOf({ maxTokens, replenishAllEvery }: RateLimiterQuota): RateLimit {
  return { perSecond: (1000 * maxTokens) / replenishAllEvery, burst: maxTokens }
}

/** `rateLimiterOpts` at work. An address is exempt while we wait for its response. */
export class Quotas {
  readonly #byIp: AddressRateLimiter
  readonly #inAll: SharedRateLimiter
  readonly #metrics: Metrics | undefined
  // Open requests by address, which the exchange bounds.
  readonly #expected = new Map<string, number>()

  constructor({ byIPQuota, globalQuota }: RateLimiterOpts, metrics: Metrics | undefined) {
    this.#byIp = new AddressRateLimiter(limitOf(byIPQuota), systemClock)
    this.#inAll = new SharedRateLimiter(limitOf(globalQuota), systemClock)
    this.#metrics = metrics
  }

  readonly admits = ({ ip }: Datagram): boolean => {
    if (this.#expected.has(ip)) return true
    if (!this.#byIp.take(ip)) this.#metrics?.limitedByIp.inc()
    else if (!this.#inAll.take()) this.#metrics?.limitedInAll.inc()
    else return true
    return false
  }

  addExpectedResponse(ip: string): void {
    this.#expected.set(ip, (this.#expected.get(ip) ?? 0) + 1)
  }

  removeExpectedResponse(ip: string): void {
    const count = (this.#expected.get(ip) ?? 0) - 1
    if (count > 0) this.#expected.set(ip, count)
    else this.#expected.delete(ip)
  }
}
