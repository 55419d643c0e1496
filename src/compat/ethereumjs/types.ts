import type { Socket } from 'node:net'
import type { EthMessageCodes, SnapMessageCodes } from './codes.js'
import type { Common } from './common.js'
import type { DPT } from './dpt.js'
import type { Peer } from './peer.js'
import type { Protocol } from './protocol.js'
import type { NestedBytes } from './rlp.js'

// biome-ignore lint/suspicious/noExplicitAny: a stricter type would break programs that compile now
export type Unchecked = any
// biome-ignore lint/complexity/noBannedTypes: as above
export type AnyFunction = Function

/** A node. Which fields it needs depends on what it is given to. */
export interface PeerInfo {
  /** The 64-byte public key. */
  id?: Uint8Array
  address?: string
  udpPort?: number | null
  tcpPort?: number | null
  vectorClock?: number
}

/** A node as a bucket holds it. */
export interface Contact extends PeerInfo {
  id: Uint8Array
  vectorClock: number
}

/** Sends one message of a capability. `data` is snappy-compressed if the peer speaks p2p/5. */
export type SendMethod = (code: number, data: Uint8Array) => Unchecked

/** One version of a subprotocol. Each peer gets `new constructor(version, peer, send)`. */
export interface Capabilities {
  name: string
  version: number
  /** How many message codes it reserves. */
  length: number
  constructor: new (...args: Unchecked[]) => Protocol
}

/** What `RLPx` takes. */
export interface RLPxOptions {
  capabilities: Capabilities[]
  /** The chain that `ETH` announces and checks. */
  common: Common
  /** The nodes that it discovers are dialled. */
  dpt?: DPT | null
  clientId?: Uint8Array
  /** What Hello gives as our port. */
  listenPort?: number | null
  /** Default 10. */
  maxPeers?: number
  /** A peer whose client id contains one of these, in any case, is refused. */
  remoteClientIdFilter?: string[]
  /** Milliseconds for a TCP connection, and for the answer to a Ping. Default 10,000. */
  timeout?: number
}

/** What `Peer` takes. */
export interface PeerOptions {
  socket: Socket
  privateKey: Uint8Array
  /** The public key of `privateKey`. */
  id: Uint8Array
  /** The key to dial, or null for a connection that came in. */
  remoteId: Uint8Array
  capabilities?: Capabilities[]
  common: Common
  clientId: Uint8Array
  port: number
  remoteClientIdFilter?: string[]
  timeout: number
  /** Ignored: the handshake is always that of EIP-8. */
  EIP8?: Uint8Array | boolean
}

/** What `Server` takes. */
export interface DPTServerOptions {
  /** What our Pings say about us. Default: no address and no ports. */
  endpoint?: PeerInfo
  /** Returns the `node:dgram` socket to use, or a stand-in for one. Default: a new IPv4 socket. */
  createSocket?: AnyFunction
  /** Milliseconds for each reply. Default 4,000. */
  timeout?: number
  /** Ignored. */
  common?: Common
}

/** What `DPT` takes. */
export interface DPTOptions extends DPTServerOptions {
  /** Each node of the table is asked for neighbours once in this many ms. Default 60,000. */
  refreshInterval?: number
  /** Whether to learn of nodes from other nodes. Default true. */
  shouldFindNeighbours?: boolean
  /** Whether to ask, and tell of, only bootnodes and those given to `confirmPeer`. Default false. */
  onlyConfirmed?: boolean
  /** Whether each refresh also reads `dnsNetworks`. Default false. */
  shouldGetDnsPeers?: boolean
  /** `enrtree://` URLs. */
  dnsNetworks?: string[]
  /** Half of this many nodes are taken from DNS at a time. Default 25. */
  dnsRefreshQuantity?: number
  /** The DNS server. Default 8.8.8.8. */
  dnsAddr?: string
}

/** What `DNS` takes. */
export type DNSOptions = {
  /** An IP address, with or without a port. Default: the system's servers. */
  dnsServerAddress?: string
  /** Ignored. */
  common?: Common
}

/** The options of a k-bucket. No exported class takes them. */
export interface KBucketOptions {
  localNodeId?: Uint8Array
  numberOfNodesPerKBucket?: number
  numberOfNodesToPing?: number
  metadata?: object
  distance?: (a: Uint8Array, b: Uint8Array) => number
  arbiter?: (known: Contact, offered: Contact) => Contact
}

interface SocketEvent {
  listening: undefined
  close: undefined
  error: [error: Error]
}

/** The events of `RLPx`. */
export interface RLPxEvent extends SocketEvent {
  'peer:added': [peer: Peer]
  'peer:removed': [peer: Peer, reason: Unchecked, byUs: boolean | null]
  'peer:error': [peer: Peer, error: Unchecked]
}

/** The events of a `Peer`. With no Disconnect, `close` gives undefined and null. */
export interface PeerEvent {
  connect: undefined
  close: [reason: Unchecked, byUs: boolean | null]
  error: [error: Error]
}

/** The events of `ETH` and `SNAP`. */
export interface ProtocolEvent {
  message: [code: EthMessageCodes | SnapMessageCodes, payload: Uint8Array | NestedBytes]
  status: {
    chainId: Uint8Array | Uint8Array[]
    genesisHash: Uint8Array
    bestHash: Uint8Array
    /** Empty from eth/69 on. */
    td: Uint8Array
    /** From eth/64 on. */
    forkId?: Uint8Array | Uint8Array[]
    /** From eth/69 on. */
    earliestBlock?: Uint8Array
    /** From eth/69 on. */
    latestBlock?: Uint8Array
  }
}

/** The events of `DPT`. A node is new when it has answered, and added if the table had room. */
export interface DPTEvent extends SocketEvent {
  'peer:new': [peer: PeerInfo]
  'peer:added': [peer: PeerInfo]
  'peer:removed': [peer: PeerInfo]
}

/** The events of `Server`. */
export interface ServerEvent extends SocketEvent {
  peers: Unchecked[]
}

/** The events of a k-bucket. */
export interface KBucketEvent {
  added: [peer: PeerInfo]
  removed: [peer: PeerInfo]
  updated: [previous: Contact, current: Contact]
  ping: [oldest: Contact[], newcomer: PeerInfo]
}
