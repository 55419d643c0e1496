export type { RequestOptions } from '../eth/requester.js'
export type { Supply } from '../eth/supply.js'
export { Account } from './account.js'
export type { RangeSource } from './handlers.js'
export {
  type AccountRange,
  type AccountRangeQuery,
  type HashesQuery,
  type SnapMessageType,
  type SnapVersion,
  type SnapVersionWith,
  type StorageRanges,
  type StorageRangesQuery,
  type StorageSlot,
  snapMessages,
  type TrieNodesQuery,
} from './messages.js'
export { type SnapOptions, snap } from './protocol.js'
export type { SnapHandlers, SnapSession } from './session.js'
