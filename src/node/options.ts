import type { TxtResolver } from '../dns/resolver.js'
import type { NodeLike } from '../enr/node-info.js'
import type { NodeIterable } from '../enr/node-source.js'
import type { HostResolver } from '../io/host.js'
import { checkInteger } from '../kernels/checks.js'
import { type EthwireError, invalidArgument } from '../kernels/errors.js'
import type { Peer } from '../rlpx/peer.js'
import type { ConnectionOptions } from '../rlpx/settings.js'
import type { NodeOrAddress } from './access.js'

/** Where a network's nodes are found. A `Chain` will do. */
export interface Network {
  readonly bootnodes?: readonly NodeLike[] | undefined
  readonly dnsTrees?: readonly string[] | undefined
}

/** What `createNode` takes, besides the options of each connection. Times are in milliseconds. */
export interface NodeOptions
  extends Omit<ConnectionOptions, 'privateKey' | 'listenPort' | 'admit'> {
  /** Default: the key in `dataDir`, or a new one. */
  privateKey?: Uint8Array | undefined
  /** A folder for the key, the record's seq, known nodes and bans. Default: nothing is stored. */
  dataDir?: string | undefined

  /** The IP address to bind; `::` serves both families. Default 0.0.0.0. */
  host?: string | undefined
  /** For TCP and UDP alike. Default 0, which picks a free one. */
  port?: number | undefined
  /** Whether to accept connections. Default true. */
  listen?: boolean | undefined
  /** The address to publish. Default: the one that peers agree on. */
  externalIp?: string | undefined

  /** Its bootnodes and DNS trees are contacted. */
  network?: Network | undefined
  /** Used in place of the network's. */
  bootnodes?: readonly NodeLike[] | undefined
  /** Used in place of the network's. */
  dnsTrees?: readonly string[] | undefined
  /** Default true. */
  discv4?: boolean | undefined
  /** On the same port and with the same record as discv4. Default true. */
  discv5?: boolean | undefined
  /** More nodes to dial, mixed fairly with those from discovery. */
  sources?: readonly NodeIterable[] | undefined
  /** For DNS trees. Default: the system's. */
  resolveTxt?: TxtResolver | undefined
  /** For host names. Default: the system's. */
  resolveHost?: HostResolver | undefined

  /** Default 50. Trusted peers do not count. */
  maxPeers?: number | undefined
  /** The part of `maxPeers` that others may dial. The rest is for us to choose. Default 2/3. */
  inboundShare?: number | undefined
  /** How many inbound handshakes may run at once. Default 64. */
  maxPending?: number | undefined
  /** How many discovered nodes are dialled at once. Default 16. */
  maxDials?: number | undefined
  /** Kept connected, and redialled with back-off. */
  staticPeers?: readonly NodeLike[] | undefined
  /** Let in whatever the limits. One that is given with an address is also kept connected. */
  trustedPeers?: readonly (NodeLike | Uint8Array)[] | undefined
  /** If given, only nodes that match an entry are spoken to, in discovery as well. */
  allow?: readonly NodeOrAddress[] | undefined
  /** Nodes that match an entry are never spoken to. */
  deny?: readonly NodeOrAddress[] | undefined
  /** Asked after Hello, before the protocols' handshakes. Anything but true turns the peer away. */
  validate?: ((peer: Peer) => boolean | Promise<boolean>) | undefined

  /** Told of trouble that does not stop the node. Default: `process.emitWarning`. */
  onWarning?: ((warning: EthwireError) => void) | undefined
}

export interface PeerLimits {
  readonly maxPeers: number
  readonly maxInbound: number
  readonly maxDials: number
}

export function limitsOf(options: NodeOptions): PeerLimits {
  const { inboundShare = 2 / 3, listen = true } = options
  if (typeof inboundShare !== 'number' || !(inboundShare >= 0 && inboundShare <= 1)) {
    throw invalidArgument('inboundShare must be a number from 0 to 1')
  }
  const maxPeers = checkInteger(options.maxPeers ?? 50, 'maxPeers')
  // As in geth, a place is left for a peer of our own choosing, unless the share is exactly 1.
  const mostInbound = inboundShare === 1 ? maxPeers : Math.max(0, maxPeers - 1)
  return {
    maxPeers,
    maxInbound: listen ? Math.min(Math.round(maxPeers * inboundShare), mostInbound) : 0,
    maxDials: checkInteger(options.maxDials ?? 16, 'maxDials', 0, 1024),
  }
}
