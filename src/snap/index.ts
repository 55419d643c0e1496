export { Account } from './account.js'
export type { RangeSource, SnapHandlers } from './handlers.js'
export {
  type AccountRange,
  type AccountRangeQuery,
  type Bounds,
  type HashesQuery,
  type Received,
  type SizedQuery,
  type SnapMessages,
  type SnapMessageType,
  type SnapQuery,
  type SnapRequestType,
  type SnapVersion,
  type SnapVersionWith,
  type StorageRanges,
  type StorageRangesQuery,
  type StorageSlot,
  snapMessages,
  type TrieNodesQuery,
} from './messages.js'
export { type SnapOptions, snap } from './protocol.js'
export type { SnapSession } from './session.js'
