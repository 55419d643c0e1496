import { join } from 'node:path'
import { type Command, Option } from 'commander'
import type { BeaconArchive } from '../../archive/beacon-archive.js'
import { type BeaconItem, slotOfEra } from '../../archive/beacon-file.js'
import type { ArchiveBlock } from '../../archive/execution-file.js'
import { exportEra } from '../../archive/export-beacon.js'
import { type ExportOptions, exportBlocks } from '../../archive/export-execution.js'
import { fetchBlocks } from '../../archive/fetch.js'
import { archiveNamesIn, parseName } from '../../archive/names.js'
import { openArchive, openExecutionArchive } from '../../archive/open.js'
import { type ArchiveFormat, ERA_LENGTH, type ExecutionFormat } from '../../archive/record-types.js'
import type { EreProfile } from '../../archive/writers.js'
import { mainnet } from '../../chains/known.js'
import { type NodeInfo, toNodeInfo } from '../../enr/node-info.js'
import type { EthSession } from '../../eth/session.js'
import { type ArchiveOptions, networkOf, networkOption } from '../archive-options.js'
import { chosenChain } from '../chain-options.js'
import { printFile } from '../describe-archive.js'
import { addSessionOptions, type SessionOptions, withEthSession } from '../eth-session.js'
import { argument, integer, jsonOption, UsageError, unsigned64 } from '../options.js'
import { type OutputOptions, printProblem } from '../output.js'
import { withProgress } from '../progress.js'
import { stopController } from '../stop-signal.js'

interface WriteOptions extends OutputOptions {
  out: string
  profile?: EreProfile[]
}

interface ConvertOptions extends ArchiveOptions, WriteOptions {
  format: ArchiveFormat
}

interface FetchOptions extends WriteOptions, SessionOptions {
  format?: ExecutionFormat
  from: bigint
  count: number
}

/** Ctrl-C aborts the export, which then removes its temporary files. */
function exportOptions(
  options: WriteOptions,
  network: string,
  format: ExecutionFormat,
): ExportOptions {
  const { out: folder, profile: profiles } = options
  const { signal } = stopController()
  return {
    folder,
    network,
    format,
    profiles,
    signal,
    onFile: (file) => printFile(options, file),
    onWarning: ({ message }) => printProblem(message),
  }
}

async function rewriteEras(
  archive: BeaconArchive,
  network: string,
  options: ConvertOptions,
  onProgress: (blocks: number) => void,
): Promise<void> {
  const { signal } = stopController()
  for (let era = archive.firstEra, done = 0; era <= archive.lastEra; era++) {
    const state = (await archive.getState(era)) as BeaconItem
    const blocks = era === 0 ? [] : archive.blocks({ from: slotOfEra(era - 1), count: ERA_LENGTH })
    const file = await exportEra(blocks, { folder: options.out, network, state, signal })
    printFile(options, file)
    done += file.count
    onProgress(done)
  }
}

async function convert(path: string, options: ConvertOptions): Promise<void> {
  const { format } = options
  const archive = await openArchive(path, { network: options.network })
  try {
    const network = options.network ?? networkOf(archive)
    if (network === undefined) throw new UsageError('no file name tells the network: use --network')
    if ((archive.layer === 'beacon') !== (format === 'era')) {
      throw new Error(`${archive.layer} blocks cannot be converted to ${format}`)
    }
    await withProgress<unknown>('converted', archive.count, (onProgress) => {
      if (archive.layer === 'beacon') return rewriteEras(archive, network, options, onProgress)
      const settings = exportOptions(options, network, format as ExecutionFormat)
      return exportBlocks(archive, { ...settings, onProgress })
    })
  } finally {
    await archive.close()
  }
}

/** The block before `from`, if a file in the folder has it. */
async function findParent(
  { out, from }: FetchOptions,
  network: string,
): Promise<ArchiveBlock | undefined> {
  if (from === 0n) return undefined
  const era = Number((from - 1n) / BigInt(ERA_LENGTH))
  for (const name of await archiveNamesIn(out).catch(() => [])) {
    const parsed = parseName(name)
    if (parsed?.network !== network || parsed.era !== era || name.endsWith('.era')) continue
    const archive = await openExecutionArchive(join(out, name))
    const block = await archive.getBlock(from - 1n).finally(() => archive.close())
    if (block) return block
  }
  return undefined
}

async function defaultFormat(
  session: EthSession,
  { from, count, profile }: FetchOptions,
): Promise<ExecutionFormat> {
  for (const start of [from, from + BigInt(count - 1)]) {
    const [header] = await session.getBlockHeaders({ start, limit: 1 })
    if (header?.difficulty === 0n) return 'ere'
  }
  return profile ? 'ere' : 'era1'
}

async function fetch(node: NodeInfo, options: FetchOptions): Promise<void> {
  const { from, count } = options
  const chain = await chosenChain(options, mainnet)
  const parent = await findParent(options, chain.name)
  await withEthSession(node, chain, options, async (session) => {
    const format = options.format ?? (await defaultFormat(session, options))
    const settings = exportOptions(options, chain.name, format)
    const blocks = fetchBlocks(session, {
      from,
      count,
      parentHash: parent?.header.hash,
      parentTotalDifficulty: parent?.totalDifficulty,
      signal: settings.signal,
    })
    await withProgress('fetched', count, (onProgress) =>
      exportBlocks(blocks, { ...settings, onProgress }),
    )
  })
}

function addWriteOptions(command: Command): Command {
  return command
    .requiredOption('-o, --out <folder>', 'where the files go; required')
    .addOption(
      new Option('--profile <names...>', 'what Ere files leave out').choices([
        'noproofs',
        'noreceipts',
      ]),
    )
    .addOption(jsonOption())
}

export function addConvert(archive: Command): void {
  const command = archive
    .command('convert')
    .description('check the blocks of an archive, and write them in a format')
    .argument('<path>', 'a file or a folder')
    .addOption(
      new Option('-f, --format <format>', 'the format to write; required')
        .choices(['era1', 'e2hs', 'ere', 'era'])
        .makeOptionMandatory(),
    )
    .addOption(networkOption())
  addWriteOptions(command).action(convert)
}

export function addFetch(archive: Command): void {
  const command = archive
    .command('fetch')
    .description('download blocks from a node of mainnet, or of the chain that is named')
    .argument('<node>', 'an enode URL or a record', argument(toNodeInfo))
    .requiredOption('--from <number>', 'the first block; required', unsigned64)
    .requiredOption('--count <number>', 'how many; required', integer(1, Number.MAX_SAFE_INTEGER))
    .addOption(
      new Option(
        '-f, --format <format>',
        'default: era1 if all blocks are from before the merge, else ere',
      ).choices(['era1', 'e2hs', 'ere']),
    )
  addSessionOptions(addWriteOptions(command)).action(fetch)
}
