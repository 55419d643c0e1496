import type { Discv4Stats } from '../discv4/discv4.js'
import type { Discv5Stats } from '../discv5/discv5.js'

/** A snapshot of a node's state, and its counts since it started. */
export interface NodeStats {
  peers: number
  inboundPeers: number
  outboundPeers: number
  /** Dials under way. */
  dialling: number
  /** Inbound sockets that are not peers. */
  accepting: number
  bans: number
  /** Nodes that a restart could rejoin through. */
  knownNodes: number
  /** Connections that became peers. */
  connections: number
  disconnections: number
  /** Dials, and inbound connections, that did not become peers. */
  failedDials: number
  failedAccepts: number
  /** On the connections of peers, past and present. */
  bytesReceived: number
  bytesSent: number
  /** Undefined if it is off. */
  discv4: Discv4Stats | undefined
  discv5: Discv5Stats | undefined
}
