import { randomBytes } from 'node:crypto'
import { publicKeyOf } from '../../crypto/private-keys.js'
import { CidrList } from '../../io/cidr-list.js'
import { type Clock, systemClock } from '../../io/clock.js'
import type { DatagramSocket } from '../../io/datagram.js'
import { type HostResolver, systemHostResolver } from '../../io/host.js'
import { AddressRateLimiter, type RateLimit } from '../../io/rate-limiter.js'
import { equalBytes } from '../../kernels/bytes.js'
import { checkInteger } from '../../kernels/checks.js'
import { invalidArgument } from '../../kernels/errors.js'
import { LocalRecord } from '../local-record.js'
import type { NodeInfo } from '../node-info.js'

/** How discv4 and discv5 talk to other nodes. Times are in milliseconds. */
export interface DhtOptions {
  /** The node's identity: 32 bytes, which are copied. */
  privateKey: Uint8Array
  /** The record to publish, made with the same key. It is told the socket's addresses. */
  localRecord?: LocalRecord | undefined
  /** The TCP port to announce. By default none, or the one that `localRecord` has. */
  tcpPort?: number | undefined
  /** How long to wait for each reply. Default 1,500. */
  timeout?: number | undefined
  /** How many times a request is sent within `timeout`. Default 3. */
  attempts?: number | undefined
  /** If given, only addresses in these networks are spoken to. */
  allow?: CidrList | string | Iterable<string> | undefined
  /** Addresses in these networks are never spoken to. */
  deny?: CidrList | string | Iterable<string> | undefined
  /** A node that it refuses is neither contacted nor answered. It is asked often, so be quick. */
  acceptNode?: ((node: Pick<NodeInfo, 'id' | 'host'>) => boolean) | undefined
  /** For the packets from each address. Default 250 a second, with bursts of 500. */
  rateLimit?: RateLimit | false | undefined
  /** For nodes that are named by a host name. Default: the system's resolver. */
  resolveHost?: HostResolver | undefined
  clock?: Clock | undefined
  /** The source of lookup targets and of the table's choices. For repeatable simulations. */
  randomBytes?: ((size: number) => Uint8Array) | undefined
}

/** The options, checked and with their defaults filled in. */
export interface Settings {
  readonly privateKey: Uint8Array
  readonly local: LocalRecord
  readonly timeout: number
  readonly attempts: number
  readonly limiter: AddressRateLimiter | undefined
  readonly clock: Clock
  readonly resolveHost: HostResolver
  randomBytes(size: number): Uint8Array
  allowsIp(ip: string): boolean
  /** Never the local node. */
  acceptsNode(id: Uint8Array, host: string): boolean
}

// A peer sends a few packets for each lookup. At this rate one address takes about 3% of a core.
const DEFAULT_RATE_LIMIT: RateLimit = { perSecond: 250, burst: 500 }
const MAX_TIMEOUT = 3_600_000

function listOf(networks: DhtOptions['allow']): CidrList | undefined {
  return networks === undefined || networks instanceof CidrList ? networks : new CidrList(networks)
}

/** Throws for an invalid option. Otherwise tells the local record where the socket is. */
export function settingsOf(options: DhtOptions, socket: DatagramSocket): Settings {
  const { privateKey, tcpPort, acceptNode, clock = systemClock } = options
  const { rateLimit = DEFAULT_RATE_LIMIT } = options
  const local = options.localRecord ?? new LocalRecord({ privateKey, clock })
  const { id: localId, publicKey } = local.record
  if (!equalBytes(publicKey, publicKeyOf(privateKey))) {
    throw invalidArgument('localRecord was made with another key than privateKey')
  }
  const [allowed, denied] = [listOf(options.allow), listOf(options.deny)]
  const settings: Settings = {
    privateKey: new Uint8Array(privateKey),
    local,
    timeout: checkInteger(options.timeout ?? 1500, 'timeout', 1, MAX_TIMEOUT),
    attempts: checkInteger(options.attempts ?? 3, 'attempts', 1, 10),
    limiter: rateLimit === false ? undefined : new AddressRateLimiter(rateLimit, clock),
    clock,
    resolveHost: options.resolveHost ?? systemHostResolver,
    randomBytes: options.randomBytes ?? randomBytes,
    allowsIp: (ip) => allowed?.has(ip) !== false && denied?.has(ip) !== true,
    acceptsNode: (id, host) => !equalBytes(id, localId) && acceptNode?.({ id, host }) !== false,
  }
  for (const { ip, port } of socket.addresses) local.setEndpoint({ ip, udpPort: port, tcpPort })
  return settings
}
