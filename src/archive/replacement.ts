// A new file may take the place of others, but only of those that hold nothing more than it does.
import { extname, join } from 'node:path'
import { equalBytes } from '../kernels/bytes.js'
import type { Epoch } from './epoch.js'
import { ArchiveError } from './errors.js'
import { ExecutionFile } from './execution-file.js'
import { archiveNamesIn, type FileName, parseName } from './names.js'
import { type ArchiveFile, openFile } from './open-file.js'
import { RecordReader } from './record-reader.js'
import { describeType, EMPTY_TYPE, KNOWN_TYPES, RecordType } from './record-types.js'
import { type Source, SourcePool } from './source.js'

/** Undefined if the file is absent or damaged: writing it again is how it is repaired. */
async function inspect<Result>(
  path: string,
  look: (file: ArchiveFile, source: Source) => Promise<Result>,
): Promise<Result | undefined> {
  const pool = new SourcePool()
  try {
    const source = await pool.open(path)
    return await look(await openFile(source), source)
  } catch (error) {
    if (!(error instanceof ArchiveError)) throw error
    const isAbsent = (error.cause as NodeJS.ErrnoException | undefined)?.code === 'ENOENT'
    if (error.code === 'ERR_FILE' && !isAbsent) throw error
    return undefined
  } finally {
    await pool.close()
  }
}

async function unknownSurplus({ info }: ArchiveFile, source: Source): Promise<string | undefined> {
  let unknown: number | undefined
  // To the end, since a wrong length also leads to unknown types.
  for await (const { type } of new RecordReader(source).scan()) {
    if (type !== EMPTY_TYPE && !KNOWN_TYPES[info.format].has(type)) unknown ??= type
  }
  return unknown === undefined ? undefined : `has a ${describeType(unknown)} that would be lost`
}

function lastBlockOf({ firstBlock, count }: { firstBlock: bigint; count: number }): bigint {
  return firstBlock + BigInt(count - 1)
}

async function blockSurplus(
  file: ExecutionFile,
  epoch: Epoch,
  { profiles }: FileName,
): Promise<string | undefined> {
  const last = lastBlockOf(file.info)
  if (file.info.firstBlock < epoch.firstBlock)
    return `starts earlier than block ${epoch.firstBlock}`
  if (last > lastBlockOf(epoch)) return `ends later than block ${lastBlockOf(epoch)}`
  const loses = (profile: string, type: number): boolean =>
    profiles.includes(profile) && file.layout.types.includes(type)
  if (loses('noreceipts', RecordType.slimReceipts)) return 'has receipts that would be lost'
  if (loses('noproofs', RecordType.proof)) return 'has proofs that would be lost'
  const unknown = await unknownSurplus(file, file.source)
  if (unknown !== undefined) return unknown
  const isSameChain = equalBytes((await file.header(last)).hash, epoch.hashOf(last))
  return isSameChain ? undefined : `has another block ${last}`
}

function refuseToLose(path: string, surplus: string | undefined): void {
  if (surplus === undefined) return
  throw new ArchiveError('ERR_FILE', `it exists, and ${surplus}, so it is not replaced`, { path })
}

/** Throws if a new Era file at `path` would replace one that holds more, or that cannot be read. */
export async function checkLosesNothing(path: string): Promise<void> {
  refuseToLose(path, await inspect(path, unknownSurplus))
}

/**
 * The other files of this network and format that have some of the blocks of a new file `name`,
 * and must go for the folder to open. Throws if one of them, or that of its name, holds more.
 */
export async function findSuperseded(
  folder: string,
  name: string,
  epoch: Epoch,
): Promise<string[]> {
  const parsed = parseName(name) as FileName
  const superseded: string[] = []
  for (const other of await archiveNamesIn(folder)) {
    const { network, era } = parseName(other) ?? {}
    if (network !== parsed.network || era !== parsed.era || extname(other) !== extname(name))
      continue
    const path = join(folder, other)
    const found = await inspect(path, async (file) => {
      if (!(file instanceof ExecutionFile)) return undefined
      const { info } = file
      const isApart = info.firstBlock > lastBlockOf(epoch) || lastBlockOf(info) < epoch.firstBlock
      if (isApart && other !== name) return undefined
      return { surplus: await blockSurplus(file, epoch, parsed) }
    })
    refuseToLose(path, found?.surplus)
    if (found && other !== name) superseded.push(other)
  }
  return superseded
}
