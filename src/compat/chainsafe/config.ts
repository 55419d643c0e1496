import type { ExchangeOptions } from '../../discv5/settings.js'

/** How a `Discv5` behaves. Times are in milliseconds. */
export interface IDiscv5Config {
  /** For each attempt. Default 1,000. */
  requestTimeout: number
  /** How many times a request is sent, the first included. Default 1. */
  requestRetries: number
  /** Default one day. */
  sessionTimeout: number
  /** Has no effect: each step of a handshake has the time of a request. */
  sessionEstablishTimeout: number
  /** Default 2,000. */
  sessionCacheCapacity: number
  /** Has no effect: a node that is not at its record's address is answered, but never listed. */
  allowUnverifiedSessions: boolean
  /** Default 3. */
  lookupParallelism: number
  /** How many distances each FINDNODE of a lookup names. Default 3. */
  lookupRequestLimit: number
  /** Default 16. */
  lookupNumResults: number
  /** Default 60,000. */
  lookupTimeout: number
  /** Between the pings of each table entry. Default 300,000. */
  pingInterval: number
  /** Whether the local record takes the address that peers agree on. Default true. */
  enrUpdate: boolean
  /** Default 10. */
  addrVotesToUpdateEnr: number
}

const DEFAULTS: IDiscv5Config = {
  requestTimeout: 1000,
  requestRetries: 1,
  sessionTimeout: 86_400_000,
  sessionEstablishTimeout: 15_000,
  sessionCacheCapacity: 2000,
  allowUnverifiedSessions: false,
  lookupParallelism: 3,
  lookupRequestLimit: 3,
  lookupNumResults: 16,
  lookupTimeout: 60_000,
  pingInterval: 300_000,
  enrUpdate: true,
  addrVotesToUpdateEnr: 10,
}

/** Fills in the defaults, and leaves out anything that is not a setting. */
export function configOf(given: Partial<IDiscv5Config> = {}): IDiscv5Config {
  const names = Object.keys(DEFAULTS) as (keyof IDiscv5Config)[]
  const chosen = names.filter((name) => given[name] !== undefined)
  return { ...DEFAULTS, ...Object.fromEntries(chosen.map((name) => [name, given[name]])) }
}

/** The nearest whole number from 1 to `max`. The package that we stand in for refuses no value. */
export function within(value: number, max: number): number {
  return Math.min(Math.max(Math.round(value) || 1, 1), max)
}

/** The same settings in our terms. */
export function exchangeOptionsOf(config: IDiscv5Config): Omit<ExchangeOptions, 'privateKey'> {
  const attempts = within(config.requestRetries, 10)
  return {
    attempts,
    timeout: within(attempts * config.requestTimeout, 3_600_000),
    maxSessions: within(config.sessionCacheCapacity, 1 << 20),
    sessionLifetime: within(config.sessionTimeout, Number.MAX_SAFE_INTEGER),
    // There, `rateLimiterOpts` are the only limits.
    rateLimit: false,
    handshakeRateLimit: false,
    queryRateLimit: false,
    talkRateLimit: false,
  }
}
