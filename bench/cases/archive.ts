import { mkdtempSync, rmSync, statSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { openExecutionArchive } from 'ethwire/archive'
import { toHex } from 'ethwire/io'
import { dataFolder, hasChainData } from '../../test/support/chain-data.js'
import { runScript } from '../../test/support/processes.js'
import { asyncRate, type BenchCase, check, type Runner } from '../support/case.js'
import { writeLargeArchive } from '../support/large-archive.js'
import { sameBytes } from '../support/payloads.js'

const FILE = join(dataFolder, 'era/mainnet-00000-5ec1ffb8.era1')
const BLOCKS = 8192
const NO_DATA = 'needs the mainnet Era1 file'
/** Odd, so that it visits every block, and near the golden section, so that any few are spread. */
const STRIDE = 5063
const SAMPLED =
  "ethwire takes mainnet's first Era1 file whole. @ethereumjs/e2store would need many seconds, so it works for a bounded time on blocks spread evenly over that file"

function reading(): Runner {
  const readAll = async (): Promise<number> => {
    const archive = await openExecutionArchive(FILE)
    let count = 0
    let difficulty = 0n
    for await (const { header, body, receipts, totalDifficulty } of archive) {
      difficulty += header.difficulty
      check(difficulty === totalDifficulty, 'a total difficulty is wrong')
      check(body.uncles.length <= 2, 'a block has too many uncles')
      check(body.transactions.length === receipts?.items.length, 'a receipt is missing')
      count++
    }
    await archive.close()
    check(count === BLOCKS, 'a block is missing')
    return count
  }
  return { sample: (ms) => asyncRate(ms, readAll) }
}

function verifying(): Runner {
  const verifyAll = async (): Promise<number> => {
    const archive = await openExecutionArchive(FILE)
    const [report] = await archive.verify()
    await archive.close()
    check(report?.accumulator && toHex(report.accumulator).startsWith('5ec1ffb8'), 'wrong root')
    return report.count
  }
  return { sample: (ms) => asyncRate(ms, verifyAll) }
}

/**
 * The steps of its `readERA1` and `parseBlockTuple`; with `hashing`, those of `validateERA1`, less
 * the accumulator. A block costs it more the earlier it lies, so the start of the file would be
 * unfair.
 */
async function withEthereumjs(hashing: boolean): Promise<Runner | string> {
  const entry = new URL('../../test/interop/e2store/index.js', import.meta.url)
  const e2store = await import(entry.href).catch(() => undefined)
  if (e2store === undefined) return 'it could not be installed'
  const bytes = e2store.readBinaryFile(FILE)
  const { data, count, recordStart } = e2store.getBlockIndex(bytes)
  const { offsets } = e2store.readBlockIndex(data, count)
  const archive = await openExecutionArchive(FILE)
  const expected: { hash: Uint8Array; totalDifficulty: bigint | undefined }[] = []
  for await (const { header, totalDifficulty } of archive) {
    expected.push({ hash: header.hash, totalDifficulty })
  }
  await archive.close()
  let number = 0
  const readNext = async (): Promise<number> => {
    number = (number + STRIDE) % BLOCKS
    const tuple = e2store.readBlockTupleAtOffset(bytes, recordStart, offsets[number] as number)
    const parsed = await e2store.parseBlockTuple(tuple)
    check(parsed.totalDifficulty.data === expected[number]?.totalDifficulty, 'wrong difficulty')
    if (!hashing) return 1
    const hash = e2store.blockFromTuple(parsed).header.hash()
    check(sameBytes(hash, expected[number]?.hash), 'a hash is wrong')
    return 1
  }
  return { sample: (ms) => asyncRate(ms, readNext) }
}

const STREAM_IN_NEW_PROCESS = `
  import { readFileSync } from 'node:fs'
  import { openExecutionArchive } from 'ethwire/archive'
  let [blocks, bodyBytes] = [0, 0]
  for await (const { body } of await openExecutionArchive(process.env.ARCHIVE)) {
    blocks++
    bodyBytes += body.raw.length
  }
  // On Linux, maxRSS starts at the size of the process that forked this one.
  const status = process.platform === 'linux' ? readFileSync('/proc/self/status', 'utf8') : ''
  const kiB = Number(/VmHWM:\\s*(\\d+)/.exec(status)?.[1] ?? process.resourceUsage().maxRSS)
  console.log(JSON.stringify({ blocks, bodyBytes, kiB }))
`

function streamingLargeArchive(): Runner {
  const folder = mkdtempSync(join(tmpdir(), 'ethwire-bench-'))
  const close = (): void => rmSync(folder, { recursive: true, force: true })
  process.once('exit', close)
  const path = join(folder, 'large.era1')
  const written = writeLargeArchive(path)
  check(statSync(path).size >= 1 << 30, 'the file is smaller than 1 GiB')
  return {
    async sample(): Promise<number> {
      const { status, stdout, stderr } = await runScript(STREAM_IN_NEW_PROCESS, {
        env: { ARCHIVE: path },
      })
      check(status === 0, stderr)
      const { blocks, bodyBytes, kiB } = JSON.parse(stdout)
      check(blocks === written.blocks && bodyBytes === written.bodyBytes, 'data is missing')
      return kiB / 1024
    },
    close,
  }
}

function againstEthereumjs(
  ours: () => Runner,
  hashing: boolean,
  target: number,
): Omit<BenchCase, 'name'> {
  return {
    unit: 'blocks/s',
    sampleMs: 500,
    warmUpMs: 1000,
    contenders: [
      { name: 'ethwire', start: () => (hasChainData ? ours() : NO_DATA) },
      {
        name: '@ethereumjs/e2store',
        target,
        start: () => (hasChainData ? withEthereumjs(hashing) : NO_DATA),
      },
    ],
  }
}

export const cases: BenchCase[] = [
  { name: 'archive/read-era1', note: SAMPLED, ...againstEthereumjs(reading, false, 100) },
  {
    name: 'archive/verify-era1',
    note: `${SAMPLED}, and only hashes their headers`,
    ...againstEthereumjs(verifying, true, 30),
  },
  {
    name: 'archive/stream-1GiB',
    unit: 'MiB, the peak resident size of the whole process',
    note: 'a generated Era1 file',
    lowerIsBetter: true,
    limit: 200,
    rounds: 1,
    contenders: [{ name: 'ethwire', start: streamingLargeArchive }],
  },
]
