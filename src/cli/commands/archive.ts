import { type Command, Option } from 'commander'
import type { BeaconArchive } from '../../archive/beacon-archive.js'
import { ArchiveError } from '../../archive/errors.js'
import type { ExecutionArchive } from '../../archive/execution-archive.js'
import { type Archive, openArchive } from '../../archive/open.js'
import { ERA_LENGTH } from '../../archive/record-types.js'
import type { BeaconReport } from '../../archive/verify-beacon.js'
import type { ExecutionReport } from '../../archive/verify-execution.js'
import { toHex } from '../../io/hex.js'
import { toEthwireError } from '../../kernels/errors.js'
import { type ArchiveOptions, networkOption } from '../archive-options.js'
import { factLines } from '../describe.js'
import { describeFile, fileFacts, printFile } from '../describe-archive.js'
import { jsonOption, unsigned64 } from '../options.js'
import { ExitCode, printProblem, printResult } from '../output.js'
import { withProgress } from '../progress.js'
import { addConvert, addFetch } from './archive-write.js'

interface GetOptions extends ArchiveOptions {
  state?: boolean
  raw?: 'header' | 'body' | 'receipts' | 'ssz'
}

async function using(
  path: string,
  { network }: ArchiveOptions,
  work: (archive: Archive) => unknown,
): Promise<void> {
  const archive = await openArchive(path, { network })
  try {
    await work(archive)
  } finally {
    await archive.close()
  }
}

function info(path: string, options: ArchiveOptions): Promise<void> {
  return using(path, options, ({ files }) => {
    for (const file of files) printFile(options, file)
  })
}

function printReport(options: ArchiveOptions, report: ExecutionReport | BeaconReport): void {
  printResult(
    options,
    { ok: true, ...fileFacts(report) },
    `ok      ${report.path}`,
    `        ${describeFile(report)}`,
    `        checked: ${report.checked.join(', ')}`,
    ...report.unchecked.map(({ check, reason }) => `        not checked: ${check} (${reason})`),
    ...report.unknownRecords.map(({ type, count, size }) => {
      const tag = type.toString(16).padStart(4, '0')
      return `        skipped: ${count} of the unknown type 0x${tag}, ${size} bytes`
    }),
  )
}

function toNumber(value: bigint | undefined): number | undefined {
  return value === undefined ? undefined : Number(value)
}

async function verify(paths: string[], options: ArchiveOptions): Promise<void> {
  const onFile = (report: ExecutionReport | BeaconReport): void => printReport(options, report)
  for (const given of paths) {
    try {
      await using(given, options, (archive) =>
        withProgress<unknown>('verified', archive.count, (onProgress) =>
          archive.verify({ onProgress, onFile }),
        ),
      )
    } catch (thrown) {
      const { code, message: error } = toEthwireError(thrown)
      const { path = given, offset, block, slot } = thrown instanceof ArchiveError ? thrown : {}
      const place = { offset, block: toNumber(block), slot: toNumber(slot) }
      printResult(options, { ok: false, path, code, error, ...place }, `failed  ${path}`)
      printProblem(error)
      process.exitCode = ExitCode.failed
    }
  }
}

function printRaw(part: string, bytes: Uint8Array | undefined): void {
  if (bytes === undefined) throw new Error(`the archive holds no ${part} to print`)
  process.stdout.write(bytes)
}

async function getExecution(
  archive: ExecutionArchive,
  number: bigint,
  options: GetOptions,
): Promise<void> {
  if (options.state) throw new Error('only Era files hold states')
  const block = await archive.getBlock(number)
  if (block === undefined) {
    const range = `${archive.firstBlock} to ${archive.lastBlock}`
    throw new Error(`block ${number} is not in the archive, which has blocks ${range}`)
  }
  const { header, body, receipts, totalDifficulty, proof } = block
  const parts = { header: header.raw, body: body.raw, receipts: receipts?.raw }
  if (options.raw) return printRaw(options.raw, { ...parts, ssz: proof?.ssz }[options.raw])
  const { hash, parentHash, timestamp, gasUsed } = header
  const facts = { number, hash, parentHash, timestamp, gasUsed, totalDifficulty }
  const counts = {
    transactions: body.transactions.length,
    uncles: body.uncles.length,
    withdrawals: body.withdrawals?.length,
  }
  const lines = Object.entries({ ...facts, ...counts, proof: proof?.type }).map(
    ([name, value]) => [name.padEnd(15), value] as const,
  )
  printResult(options, { ...facts, ...counts, ...parts, proof }, ...factLines(lines))
}

async function getBeacon(archive: BeaconArchive, slot: bigint, options: GetOptions): Promise<void> {
  const era = Number(slot) / ERA_LENGTH
  const hasState = Number.isInteger(era) && era <= archive.lastEra
  const item = await (options.state ? hasState && archive.getState(era) : archive.getBlock(slot))
  if (!item) {
    const what = options.state ? 'state' : 'block'
    const range = `eras ${archive.firstEra} to ${archive.lastEra}`
    throw new Error(`there is no ${what} at slot ${slot} in the archive, which has ${range}`)
  }
  if (options.raw) return printRaw(options.raw, options.raw === 'ssz' ? item.ssz : undefined)
  // The hex of a state can be longer than a string may be.
  const ssz = options.state ? undefined : `0x${toHex(item.ssz)}`
  const facts = { slot, size: item.ssz.length }
  printResult(options, { ...facts, ssz }, ...factLines(Object.entries(facts)))
}

function get(path: string, number: bigint, options: GetOptions): Promise<void> {
  return using(path, options, (archive) =>
    archive.layer === 'beacon'
      ? getBeacon(archive, number, options)
      : getExecution(archive, number, options),
  )
}

export function addArchive(program: Command): void {
  const archive = program
    .command('archive')
    .description('read, check, convert and download history: Era1, E2HS, Ere and Era files')
  const reading = (name: string, description: string): Command =>
    archive
      .command(name)
      .description(description)
      .addOption(networkOption())
      .addOption(jsonOption())
  reading('info', 'say what each file holds, from its index')
    .argument('<path>', 'a file or a folder')
    .action(info)
  reading('verify', 'check every record, root and link')
    .argument('<path...>', 'files or folders')
    .action(verify)
  reading('get', 'print one block, or a beacon state')
    .argument('<path>', 'a file or a folder')
    .argument('<number>', "a block's number, or in Era files a slot", unsigned64)
    .option('--state', 'the beacon state at that slot, a multiple of 8192')
    .addOption(
      new Option('--raw <part>', "write one part's bytes; of an execution block, ssz is the proof")
        .choices(['header', 'body', 'receipts', 'ssz'])
        .conflicts('json'),
    )
    .action(get)
  addConvert(archive)
  addFetch(archive)
}
