export type { DhtOptions } from '../enr/dht/settings.js'
export type { DroppedRecords, PingResult } from './client.js'
export {
  createDiscv5,
  Discv5,
  type Discv5Events,
  type Discv5Options,
  type Discv5Stats,
  type LookupOptions,
  type RawRequests,
} from './discv5.js'
export {
  Exchange,
  type ExchangeStats,
  type RequestOptions,
  type Responses,
  type ResponseTo,
} from './exchange.js'
export {
  acceptHandshake,
  answerChallenge,
  type HandshakeContext,
  type IdentityProof,
  type SessionKeys,
} from './handshake.js'
export {
  encodeHead,
  type HandshakeHeader,
  type Header,
  type MessageHeader,
  type WhoareyouHeader,
} from './header.js'
export {
  decodeMessage,
  encodeMessage,
  type FindNode,
  MAX_TALK_RESPONSE_SIZE,
  type Message,
  type MessageFault,
  maxTalkRequestSize,
  type Nodes,
  type Ping,
  type Pong,
  type ProtocolId,
  type Request,
  type Response,
  type TalkRequest,
  type TalkResponse,
} from './messages.js'
export {
  decodePackets,
  encodePackets,
  type OutgoingPacket,
  type Packet,
  type PacketFault,
} from './packet.js'
export type { ExchangeHandler } from './receiver.js'
export type { ExchangeOptions } from './settings.js'
export type { TalkAnswer, TalkHandler } from './talk.js'
export type { DropCause, MessageCounts, Traffic } from './wire.js'
