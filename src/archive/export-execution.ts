import { mkdir, rm } from 'node:fs/promises'
import { join } from 'node:path'
import type { BlockHeader } from '../block/header.js'
import type { WaitOptions } from '../io/wait.js'
import { EMPTY } from '../kernels/bytes.js'
import { type EthwireError, invalidArgument } from '../kernels/errors.js'
import { type BlockInput, ChainChecker, inBatches } from './chain-checker.js'
import { ChecksumList } from './checksum-list.js'
import { type Draft, Drafts } from './draft.js'
import { Epoch } from './epoch.js'
import { ArchiveError, withFile } from './errors.js'
import type { ExecutionFileInfo } from './execution-file.js'
import { checkNetwork, formatName, shortRootOf } from './names.js'
import { Pacer } from './range.js'
import { ERA_LENGTH, type ExecutionFormat, RecordType } from './record-types.js'
import { findSuperseded } from './replacement.js'
import { type EreProfile, type FileWriter, WRITERS } from './writers.js'

/** A file that has been written. */
export interface ExportedFile extends ExecutionFileInfo {
  readonly path: string
}

/** What `exportBlocks` takes. */
export interface ExportOptions extends WaitOptions {
  /** It is created if it is missing. */
  folder: string
  /** Such as `mainnet`. It starts the name of each file. */
  network: string
  format: ExecutionFormat
  /** What Ere files leave out. A file whose proofs cannot all be had is `noproofs` in any case. */
  profiles?: readonly EreProfile[] | undefined
  /** Called now and then with the number of blocks that have been taken. */
  onProgress?: ((blocks: number) => void) | undefined
  /** Called for each file once it has its name. */
  onFile?: ((file: ExportedFile) => void) | undefined
  /** Told once if the folder's checksums.txt is left alone. Default: `process.emitWarning`. */
  onWarning?: ((warning: EthwireError) => void) | undefined
}

interface OpenFile {
  readonly epoch: Epoch
  readonly out: Draft
  readonly writer: FileWriter
}

function checkOptions({ folder, network, format, profiles = [] }: ExportOptions): void {
  if (typeof folder !== 'string') throw invalidArgument('folder must be a path')
  checkNetwork(network)
  if (!Object.hasOwn(WRITERS, format)) throw invalidArgument('format must be era1, e2hs or ere')
  if (profiles.some((name) => format !== 'ere' || !['noproofs', 'noreceipts'].includes(name))) {
    throw invalidArgument('the profiles are noproofs and noreceipts, and only Ere has them')
  }
}

async function startFile(
  first: BlockHeader,
  drafts: Drafts,
  { format, profiles = [] }: ExportOptions,
): Promise<OpenFile> {
  const epoch = new Epoch(format, first)
  const out = await drafts.create()
  await out.record(RecordType.version, EMPTY)
  return { epoch, out, writer: await WRITERS[format]({ epoch, out, drafts, profiles }) }
}

async function finishFile(
  { epoch, out, writer }: OpenFile,
  { folder, network, format }: ExportOptions,
  warn: (warning: EthwireError) => void,
): Promise<ExportedFile> {
  const { firstBlock, count } = epoch
  const profiles = await writer.finish()
  const accumulator = format === 'e2hs' ? undefined : epoch.accumulator()
  const shortRoot = shortRootOf(format === 'era1' ? (accumulator as Uint8Array) : epoch.lastHash)
  const era = Number(firstBlock / BigInt(ERA_LENGTH))
  const name = formatName({ network, era, shortRoot, profiles }, format)
  const path = join(folder, name)
  const superseded = await findSuperseded(folder, name, epoch)
  const entry = { name, sha256: await out.sha256() }
  const checksums = format === 'e2hs' ? undefined : await ChecksumList.read(folder, entry, warn)
  await out.publish(path)
  for (const other of superseded.map((each) => join(folder, each))) {
    await withFile(other, () => rm(other, { force: true }))
  }
  await checksums?.write(superseded)
  return { path, format, size: out.size, firstBlock, count, accumulator }
}

/**
 * Checks consecutive blocks as `verify` does, and writes one file for each epoch of 8,192. A file
 * gets its name only when it is complete: after a failure, the files before it remain. Then the
 * files of its format that held only a part of it are removed.
 */
export async function exportBlocks(
  blocks: AsyncIterable<BlockInput> | Iterable<BlockInput>,
  options: ExportOptions,
): Promise<ExportedFile[]> {
  checkOptions(options)
  const pacer = new Pacer(options.signal)
  await withFile(options.folder, () => mkdir(options.folder, { recursive: true }))
  const drafts = new Drafts(options.folder)
  const chain = new ChainChecker()
  const files: ExportedFile[] = []
  let hasWarned = false
  const warn = (warning: EthwireError): void => {
    if (hasWarned) return
    hasWarned = true
    if (options.onWarning) options.onWarning(warning)
    else process.emitWarning(warning.message, { code: warning.code })
  }
  const finish = async (complete: OpenFile): Promise<void> => {
    const written = await finishFile(complete, options, warn)
    await drafts.discard()
    files.push(written)
    options.onFile?.(written)
  }
  let file: OpenFile | undefined
  let taken = 0
  try {
    for await (const batch of inBatches(blocks)) {
      await pacer.step()
      const totals = chain.add(batch)
      for (const [i, block] of batch.entries()) {
        file ??= await startFile(block.header, drafts, options)
        file.epoch.add(block, totals[i])
        await file.writer.add(block).catch((error) => {
          throw ArchiveError.at({ block: block.header.number }, error)
        })
      }
      taken += batch.length
      options.onProgress?.(taken)
      if (!file?.epoch.isFull) continue
      await finish(file)
      file = undefined
    }
    await pacer.step()
    if (file) await finish(file)
    return files
  } finally {
    await drafts.discard()
  }
}
