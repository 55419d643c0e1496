// Files of the same name end in the same block or state, but need not hold the same.
import { ArchiveError } from './errors.js'
import { openFile } from './open-file.js'
import { RecordReader } from './record-reader.js'
import { describeType, EMPTY_TYPE, KNOWN_TYPES } from './record-types.js'
import { type Source, SourcePool } from './source.js'

/** What a file has that a new one from `firstBlock` on would lack. Throws if it is damaged. */
async function surplusOf(source: Source, firstBlock?: bigint): Promise<string | undefined> {
  const { info } = await openFile(source)
  if (info.format !== 'era' && firstBlock !== undefined && info.firstBlock < firstBlock) {
    return `starts earlier than block ${firstBlock}`
  }
  let unknown: number | undefined
  // To the end, since a wrong length also leads to unknown types.
  for await (const { type } of new RecordReader(source).scan()) {
    if (type !== EMPTY_TYPE && !KNOWN_TYPES[info.format].has(type)) unknown ??= type
  }
  return unknown === undefined ? undefined : `has a ${describeType(unknown)} that would be lost`
}

/** Throws if a new file at `path` would replace one that holds more, or that cannot be read. */
export async function checkLosesNothing(path: string, firstBlock?: bigint): Promise<void> {
  const pool = new SourcePool()
  let surplus: string | undefined
  try {
    surplus = await surplusOf(await pool.open(path), firstBlock)
  } catch (error) {
    if (!(error instanceof ArchiveError)) throw error
    const isAbsent = (error.cause as NodeJS.ErrnoException | undefined)?.code === 'ENOENT'
    // Writing a damaged file again is how it is repaired.
    if (error.code === 'ERR_FILE' && !isAbsent) throw error
  } finally {
    await pool.close()
  }
  if (surplus === undefined) return
  throw new ArchiveError('ERR_FILE', `it exists, and ${surplus}, so it is not replaced`, { path })
}
