export {
  type FilterOptions,
  filterNodes,
  type MaybePromise,
  type MixOptions,
  mapNodes,
  mixNodes,
} from './combine-sources.js'
export { decodeRecord, decodeRecords, parseRecord } from './decode.js'
export { type Enode, formatEnode, parseEnode } from './enode.js'
export {
  type LocalEndpoint,
  LocalRecord,
  type LocalRecordEvents,
  type LocalRecordOptions,
} from './local-record.js'
export {
  isDialable,
  type NodeInfo,
  type NodeLike,
  nodeFromRecord,
  toNodeInfo,
} from './node-info.js'
export {
  type NodeIterable,
  type NodeSource,
  nodeSource,
  type SourceOptions,
} from './node-source.js'
export { NodeRecord } from './record.js'
export { type RecordContent, type RecordEntries, signRecord } from './sign.js'
