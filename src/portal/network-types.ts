import type { NodeInfo } from '../enr/node-info.js'
import type { EthwireError } from '../kernels/errors.js'
import type { MembershipOptions } from '../overlay/settings.js'
import type { PeerInfo } from './pings.js'
import type { ContentStore } from './store.js'
import type { ContentItem } from './sub-network.js'

/** How a node takes part in one sub-network. */
export interface NetworkOptions extends Omit<MembershipOptions, 'clock'> {
  /** Default: 256 MiB in memory. It is not closed for you. */
  store?: ContentStore | undefined
  /** Whether content that is offered to us is offered on to our neighbours. Default true. */
  gossip?: boolean | undefined
  /** Whether content that we find is offered to those on the way who lacked it. Default true. */
  poke?: boolean | undefined
}

/** The events of a sub-network. */
export interface NetworkEvents {
  /** Valid content has come by an offer, and has been handed to the store. */
  content: [item: ContentItem, from: NodeInfo]
  /** The store or a callback of yours failed while a peer was being served. The node goes on. */
  warning: [error: EthwireError]
}

/** What a node answered to a ping. */
export interface PingResult extends PeerInfo {
  readonly node: NodeInfo
  /** The version of the wire protocol that is used with it. */
  readonly version: number
  readonly enrSeq: bigint
  /** In milliseconds, with the handshake if there was one. */
  readonly roundTrip: number
}

/** Where content has gone. */
export interface PutResult {
  /** Whether our own store has it. */
  readonly stored: boolean
  /** How many nodes it was offered to. */
  readonly offered: number
  /** How many of them took it, or had it already. */
  readonly holders: number
}

/** A snapshot of a sub-network's state, and its counts since the start. */
export interface NetworkStats {
  /** Entries of the routing table. */
  nodes: number
  /** Those that are under way. */
  transfers: number
  /** Items sent in answer to FINDCONTENT. */
  served: number
  /** Valid items that came by an offer. */
  received: number
  /** Items that a peer accepted from us, and acknowledged. */
  delivered: number
  /** Items from peers that failed validation. */
  invalid: number
  /** Transfers that broke off, in either direction. */
  failedTransfers: number
  /** Offers that were left out because too many were waiting. */
  skippedOffers: number
}
