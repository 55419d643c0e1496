import { copyFileSync, readdirSync, renameSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, it } from 'vitest'
import {
  encodeRecord,
  exportBlocks,
  openArchive,
  openBeaconArchive,
  openExecutionArchive,
  RecordType,
  readRecords,
} from '../../src/archive/index.js'
import { coded, temporaryFolder } from '../support/assertions.js'
import { collect } from '../support/connected.js'
import { concat, makeChain, opened, rebuilt, record, verified, written } from './support.js'

const chain = makeChain(6)
const numbers = (blocks) => blocks.map(({ number }) => Number(number))

describe.each(['era1', 'ere'])('reading %s', (format) => {
  it('takes the count of a short last file from its index', async () => {
    const { path, bytes } = await written(chain, format)
    for (const source of [path, bytes, Buffer.from(bytes)]) {
      const archive = await opened(source)
      expect(archive).toMatchObject({ layer: 'execution', firstBlock: 0n, lastBlock: 5n, count: 6 })
      expect(archive.files).toMatchObject([{ format, size: bytes.length, count: 6 }])
      const blocks = await collect(archive)
      expect(blocks.length).toBe(6)
      for (const [i, { header, body, receipts, totalDifficulty }] of blocks.entries()) {
        expect(header.raw).toEqual(chain[i].header.raw)
        expect(body.raw).toEqual(chain[i].body.raw)
        expect(receipts.withoutBlooms()).toEqual(chain[i].receipts.raw)
        expect(totalDifficulty).toBe(chain[i].totalDifficulty)
      }
    }
  })

  it('reaches a block through the index, whatever state the others are in', async () => {
    const { bytes } = await written(chain, format)
    const ruined = rebuilt(bytes, (records) => {
      const bodies = records.filter(({ type }) => type === '0400')
      for (const body of bodies) if (body !== bodies[3]) body.data.fill(0)
      return records
    })
    const archive = await opened(ruined)
    expect((await archive.getBlock(3)).body.raw).toEqual(chain[3].body.raw)
    expect((await archive.getHeader(4n)).hash).toEqual(chain[4].header.hash)
    await expect(archive.getBlock(4)).rejects.toMatchObject({ block: 4n })
    expect(await archive.getBlock(6)).toBeUndefined()
  })

  it('skips records of an unknown type wherever they are, and reports them', async () => {
    const { bytes } = await written(chain, format)
    const stranger = { type: 'abcd', offset: -1, data: Uint8Array.of(1, 2, 3) }
    let count = 0
    const file = rebuilt(bytes, (records) => {
      count = records.length
      return records.flatMap((each) => [each, stranger])
    })
    expect(numbers(await collect(await opened(file)))).toEqual([0, 1, 2, 3, 4, 5])
    const report = await verified(file)
    expect(report.unknownRecords).toEqual([{ type: 0xabcd, count, size: 3 * count }])
    expect(report.checked).toContain('accumulator')
  })

  it('tells the format from the records, not from the name', async () => {
    const { path, folder } = await written(chain, format)
    renameSync(path, join(folder, 'renamed.era'))
    expect((await opened(folder)).files[0].format).toBe(format)
    await expect(openBeaconArchive(folder)).rejects.toThrow(coded('ERR_ARCHIVE_LAYER'))
  })
})

it('reads and verifies a full Era1 file that runs past the merge', async () => {
  const blocks = makeChain(8192, { merge: 8000, busyEvery: 4000 })
  const { path } = await written(blocks, 'era1')
  const last = await (await opened(path)).getBlock(8191)
  expect([last.header.difficulty, last.totalDifficulty]).toEqual([0n, blocks[7999].totalDifficulty])
  expect((await verified(path)).checked).toContain('accumulator')
})

it('streams the part of a range that it has, and stops when told to', async () => {
  const archive = await opened((await written(makeChain(5, { first: 10 }), 'era1')).path)
  const range = async (options) => numbers(await collect(archive.blocks(options)))
  expect(await range({ from: 11, count: 2 })).toEqual([11, 12])
  expect(await range({ from: 8n, count: 4 })).toEqual([10, 11])
  expect(await range({ from: 13 })).toEqual([13, 14])
  expect(await range({ count: 0 })).toEqual([])
  expect(numbers(await collect(archive.headers({ from: 14, count: 9 })))).toEqual([14])
  await expect(range({ from: -1 })).rejects.toThrow(coded('ERR_INVALID_ARGUMENT'))
  const signal = AbortSignal.abort()
  await expect(range({ signal })).rejects.toThrow(coded('ERR_ABORTED'))
  await expect(archive.verify({ signal })).rejects.toThrow(coded('ERR_ABORTED'))
  const blocks = archive.blocks()
  await blocks.next()
  await archive.close()
  await expect(blocks.next()).rejects.toThrow(coded('ERR_CLOSED'))
  await expect(archive.getBlock(10)).rejects.toThrow(coded('ERR_CLOSED'))
})

describe('a folder', () => {
  const long = makeChain(40, { first: 8172 })
  // A list of checksums cannot cover a mixed folder.
  const onWarning = () => {}
  async function folderOf(...parts: any[][]) {
    const folder = temporaryFolder()
    for (const [i, blocks] of parts.entries()) {
      const format = i % 2 ? 'ere' : 'era1'
      await exportBlocks(blocks, { folder, network: 'test', format, onWarning })
    }
    return folder
  }

  it('is one range, also of more files than may be open and of mixed formats', async () => {
    const archive = await opened(await folderOf(...long.map((block) => [block])))
    const all = numbers(long.map(({ header }) => header))
    expect([archive.files.length, archive.firstBlock, archive.count]).toEqual([40, 8172n, 40])
    expect(numbers(await collect(archive))).toEqual(all)
    expect(numbers(await Promise.all(all.map((number) => archive.getBlock(number))))).toEqual(all)
    expect((await archive.verify()).length).toBe(40)
  })

  it('names a gap and an overlap', async () => {
    const gap = await folderOf(long.slice(0, 3), long.slice(6, 9))
    await expect(openArchive(gap)).rejects.toThrow(/blocks 8175 to 8177 are missing/)
    const overlap = await folderOf(long.slice(0, 3), long.slice(2, 9))
    await expect(openArchive(overlap)).rejects.toThrow(/block 8174 is also in .*era1/)
    await expect(openArchive(temporaryFolder())).rejects.toThrow(coded('ERR_ARCHIVE_FOLDER'))
  })

  it('has the links between its files verified', async () => {
    const other = makeChain(3, { first: 8175, seed: 'other' })
    const archive = await opened(await folderOf(long.slice(0, 3), other))
    await expect(archive.verify()).rejects.toThrow(/\.ere: block 8175: its parent is not/)
  })

  it('needs to be told which of its networks is meant', async () => {
    const folder = await folderOf(long.slice(0, 3))
    await exportBlocks(chain, { folder, network: 'my-net', format: 'ere', onWarning })
    await expect(openArchive(folder)).rejects.toThrow(/files of my-net and test/)
    expect((await opened(folder, { network: 'my-net' })).count).toBe(6)
  })

  it('notices a file that is replaced or removed while it is open', async () => {
    const folder = await folderOf(...long.map((block) => [block]))
    const archive = await opened(folder)
    const [first, second, third] = readdirSync(folder).filter((name) => name.startsWith('test'))
    copyFileSync(join(folder, third), join(folder, first))
    rmSync(join(folder, second))
    const numberIn = (name) => archive.files.find(({ path }) => path.endsWith(name)).firstBlock
    await expect(archive.getBlock(numberIn(first))).rejects.toThrow(/has changed/)
    await expect(archive.getBlock(numberIn(second))).rejects.toThrow(coded('ERR_FILE'))
  })
})

it('names a file that is not there', async () => {
  const path = join(temporaryFolder(), 'none.era1')
  await expect(openExecutionArchive(path)).rejects.toMatchObject({ code: 'ERR_FILE', path })
})

it('reads and writes the bare container', async () => {
  const data = Uint8Array.of(1, 2, 3, 4)
  const file = concat(
    encodeRecord(RecordType.version, new Uint8Array(0)),
    encodeRecord(0x2232, data),
  )
  expect(file).toEqual(concat(record('6532'), record('2232', data)))
  const path = join(temporaryFolder(), 'plain.e2s')
  writeFileSync(path, file)
  const seen: unknown[] = []
  for await (const each of readRecords(path)) seen.push([each.type, each.offset, await each.read()])
  expect(seen).toEqual([
    [0x6532, 0, new Uint8Array(0)],
    [0x2232, 8, data],
  ])
})
