export type { BeaconArchive } from './beacon-archive.js'
export type { BeaconFileInfo, BeaconItem } from './beacon-file.js'
export type { BlockRootFunction } from './beacon-ssz.js'
export type { BlockInput } from './chain-checker.js'
export { type E2Record, encodeRecord, readRecords } from './e2store.js'
export { ArchiveError } from './errors.js'
export type { ExecutionArchive } from './execution-archive.js'
export type { ArchiveBlock, ExecutionFileInfo } from './execution-file.js'
export { type BeaconInput, type ExportEraOptions, exportEra } from './export-beacon.js'
export { type ExportedFile, type ExportOptions, exportBlocks } from './export-execution.js'
export { type FetchOptions, fetchBlocks } from './fetch.js'
export {
  type Archive,
  type OpenOptions,
  openArchive,
  openBeaconArchive,
  openExecutionArchive,
} from './open.js'
export type { HeaderProof, ProofType } from './proofs.js'
export type { RangeOptions } from './range.js'
export { type ArchiveFormat, type ExecutionFormat, RecordType } from './record-types.js'
export type { Check, Findings, VerifyOptions } from './report.js'
export { type ArchiveService, type ServeOptions, serveArchive } from './serve.js'
export type { BeaconReport, BeaconVerifyOptions } from './verify-beacon.js'
export type { ExecutionReport } from './verify-execution.js'
export type { EreProfile } from './writers.js'
