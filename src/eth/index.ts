export type { Cells, CellsQuery, TransactionCells } from './cells.js'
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
export type { HeadersQuery, ReceivedHeadersQuery } from './requests.js'
export { announceToAll, type EthHandlers, type EthSession } from './session.js'
export { type BlockRange, type Head, type Status, StatusError, type StatusField } from './status.js'
export type { Supply } from './supply.js'
export {
  type Announcement,
  type AnnouncementInput,
  type AnnouncementType,
  type EthMessageType,
  type EthVersion,
  type EthVersionWith,
  ethMessages,
} from './versions.js'
