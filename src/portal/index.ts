export type { FindNodes, Nodes, PingPong } from '../overlay/messages.js'
export type { ContentAnswer } from './client.js'
export { type DiskStore, type DiskStoreOptions, openDiskStore } from './disk-store.js'
export {
  type HeaderSource,
  type HistoryNetwork,
  type HistoryOptions,
  type HistoryPart,
  historyContentId,
  historyKey,
} from './history.js'
export { MemoryStore } from './memory-store.js'
export {
  type Accept,
  type Content,
  decodeMessage,
  encodeMessage,
  type FindContent,
  MAX_INLINE_CONTENT_SIZE,
  type Message,
  type Offer,
  OfferCode,
} from './messages.js'
export type { PortalNetwork } from './network.js'
export type {
  NetworkEvents,
  NetworkOptions,
  NetworkStats,
  PingResult,
  PutResult,
} from './network-types.js'
export {
  decodePingPayload,
  encodePingPayload,
  PingErrorCode,
  PingType,
  type StandardPayload,
} from './ping-payloads.js'
export type { PeerInfo, PingExtension } from './pings.js'
export { Portal, type PortalOptions } from './portal.js'
export { MAX_RADIUS } from './radius.js'
export type { ContentStore, StoreOptions, Usage } from './store.js'
export type { ContentItem, SubNetwork } from './sub-network.js'
