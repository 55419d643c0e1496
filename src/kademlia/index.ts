export type { RequestContext } from './attempt.js'
export type { Contact, SameEndpoint, VersionOf } from './contact.js'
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
export { type Health, type HealthOptions, neighbourhoodDepth, tableHealth } from './health.js'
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
} from './routing-table.js'
export type { Selection } from './selection.js'
export type { Ping, RoutingTableOptions } from './table-options.js'
export { XorIndex } from './xor-index.js'
