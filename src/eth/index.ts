export type { Cells, CellsQuery, TransactionCells } from './cells.js'
export type { Encodable, NoticeCodec, ReplyCodec, RequestCodec, WithRequestId } from './codec.js'
export type { ExchangeOptions } from './exchange.js'
export type { EthHandler, EthHandlers } from './handlers.js'
export { type HeaderSource, lookUpHeaders } from './header-lookup.js'
export type {
  BlockHash,
  NewBlock,
  TransactionHashes,
  TransactionHashesInput,
  TransactionInput,
} from './notices.js'
export { type EthOptions, eth, type StatusRound } from './protocol.js'
export type { RequestOptions } from './requester.js'
export type {
  AccessListsReply,
  HeadersQuery,
  ReceiptsCodec,
  ReceiptsQuery,
  ReceiptsReply,
  ReceivedHeadersQuery,
} from './requests.js'
export { announceToAll, type EthSession } from './session.js'
export { type BlockRange, type Head, type Status, StatusError, type StatusField } from './status.js'
export type { Eventually, Supply } from './supply.js'
export {
  type Announcement,
  type AnnouncementInput,
  type AnnouncementType,
  type EthMessages,
  type EthMessageType,
  type EthQuery,
  type EthRequestType,
  type EthVersion,
  type EthVersionWith,
  ethMessages,
} from './versions.js'
