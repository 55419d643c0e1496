import { BeaconFile } from './beacon-file.js'
import { checkVersion } from './e2store.js'
import { ExecutionFile } from './execution-file.js'
import { indexEndingAt, isIndex, missingIndex } from './index-record.js'
import { type RecordPlace, RecordReader } from './record-reader.js'
import { RecordType } from './record-types.js'
import type { Source } from './source.js'

export type ArchiveFile = ExecutionFile | BeaconFile

/** For a file that does not end in an index: it finds one, or where the damage is. */
async function scanForIndex(reader: RecordReader): Promise<RecordPlace> {
  let index: RecordPlace | undefined
  for await (const record of reader.scan()) if (isIndex(record.type)) index = record
  if (index === undefined) throw missingIndex(reader)
  return index
}

/** Opens one file of any format, which its records tell. */
export async function openFile(source: Source): Promise<ArchiveFile> {
  const reader = new RecordReader(source)
  await checkVersion(reader)
  const index = (await indexEndingAt(reader, source.size)) ?? (await scanForIndex(reader))
  if (index.type === RecordType.slotIndex) return BeaconFile.open(reader)
  return ExecutionFile.open(reader, index)
}
