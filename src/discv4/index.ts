export type { DhtOptions } from '../enr/dht/settings.js'
export type { UnknownNode } from './client.js'
export {
  createDiscv4,
  Discv4,
  type Discv4Options,
  type Discv4Stats,
  type RandomNodesOptions,
} from './discv4.js'
export type { PingResult } from './exchange.js'
export type {
  Endpoint,
  EnrRequest,
  EnrResponse,
  Expiring,
  FindNode,
  Message,
  Neighbor,
  Neighbors,
  Ping,
  Pong,
} from './messages.js'
export {
  decodePacket,
  decodePackets,
  encodePacket,
  type Packet,
  type PacketFault,
} from './packet.js'
export type { DropCause, Traffic } from './wire.js'
