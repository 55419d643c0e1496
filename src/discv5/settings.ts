import {
  type DhtOptions,
  type Settings as SharedSettings,
  settingsOf as sharedSettingsOf,
} from '../enr/dht/settings.js'
import type { DatagramSocket } from '../io/datagram.js'
import { AddressRateLimiter, type RateLimit, SharedRateLimiter } from '../io/rate-limiter.js'
import { checkInteger } from '../kernels/checks.js'

/** How a node keeps its sessions and makes its requests. Times are in milliseconds. */
export interface ExchangeOptions extends DhtOptions {
  /** For each address's packets that are outside a session. Default 250 a second, bursts of 500. */
  rateLimit?: RateLimit | false | undefined
  /** For the valid handshakes of all addresses together. Default 1,000 a second, bursts of 2,000. */
  handshakeRateLimit?: RateLimit | false | undefined
  /** For each address's PING and FINDNODE. Default 250 a second, bursts of 500. */
  queryRateLimit?: RateLimit | false | undefined
  /** For each address's TALKREQ. Default 20,000 a second, bursts of 20,000. */
  talkRateLimit?: RateLimit | false | undefined
  /** How many sessions to keep. The one heard from longest ago makes room. Default 4,096. */
  maxSessions?: number | undefined
  /** How long the keys of one handshake are used. Default one day. */
  sessionLifetime?: number | undefined
}

/** The options, checked and with their defaults filled in. */
export interface Settings extends SharedSettings {
  readonly localId: Uint8Array
  readonly handshakeLimiter: SharedRateLimiter | undefined
  readonly queryLimiter: AddressRateLimiter | undefined
  readonly talkLimiter: AddressRateLimiter | undefined
  readonly maxSessions: number
  readonly sessionLifetime: number
}

// Many addresses together escape the other limits. At this rate, they take a fifth of a core.
const HANDSHAKE_LIMIT: RateLimit = { perSecond: 1000, burst: 2000 }
const QUERY_LIMIT: RateLimit = { perSecond: 250, burst: 500 }
// Streams run over TALKREQ. This lets one address send about 20 MB a second.
const TALK_LIMIT: RateLimit = { perSecond: 20_000, burst: 20_000 }
const DAY = 86_400_000

/** Throws for an invalid option. Otherwise tells the local record where the socket is. */
export function settingsOf(options: ExchangeOptions, socket: DatagramSocket): Settings {
  const {
    maxSessions = 4096,
    sessionLifetime = DAY,
    handshakeRateLimit = HANDSHAKE_LIMIT,
  } = options
  checkInteger(maxSessions, 'maxSessions', 1, 1 << 20)
  checkInteger(sessionLifetime, 'sessionLifetime', 1, Number.MAX_SAFE_INTEGER)
  const shared = sharedSettingsOf(options, socket)
  const limiter = (limit: RateLimit | false): AddressRateLimiter | undefined =>
    limit === false ? undefined : new AddressRateLimiter(limit, shared.clock)
  return {
    ...shared,
    localId: shared.local.record.id,
    handshakeLimiter:
      handshakeRateLimit === false
        ? undefined
        : new SharedRateLimiter(handshakeRateLimit, shared.clock),
    queryLimiter: limiter(options.queryRateLimit ?? QUERY_LIMIT),
    talkLimiter: limiter(options.talkRateLimit ?? TALK_LIMIT),
    maxSessions,
    sessionLifetime,
  }
}
