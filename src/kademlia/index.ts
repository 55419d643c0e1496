export type { RequestContext } from './attempt.js'
export type { Contact, VersionOf } from './contact.js'
export {
  commonPrefixLength,
  commonPrefixLengths,
  compareDistance,
  logDistance,
  logDistances,
  nearestPositions,
  xorDistance,
  xorDistances,
} from './distance.js'
export {
  type LookupEnd,
  type LookupOptions,
  type LookupResult,
  lookup,
  type QueryAnswer,
} from './lookup.js'
export {
  type AddResult,
  type RemovalCause,
  RoutingTable,
  type RoutingTableEvents,
  type Selection,
} from './routing-table.js'
export type { Ping, RoutingTableOptions } from './table-options.js'
