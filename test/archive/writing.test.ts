import { readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { basename, join } from 'node:path'
import { ByteVectorType, ContainerType, ListCompositeType, UintBigintType } from '@chainsafe/ssz'
import { describe, expect, it } from 'vitest'
import { exportBlocks } from '../../src/archive/index.js'
import { BlockBody, BlockReceipts } from '../../src/block/index.js'
import { toHex } from '../../src/io/hex.js'
import { encode } from '../../src/rlp/index.js'
import { coded, temporaryFolder } from '../support/assertions.js'
import { collect } from '../support/connected.js'
import {
  fixture,
  makeChain,
  numbersIn,
  opened,
  parseRecords,
  rebuilt,
  sha256,
  unframe,
  verified,
  written,
} from './support.js'

const HeaderRecord = new ContainerType({ hash: new ByteVectorType(32), td: new UintBigintType(32) })
const rootOf = (blocks) =>
  new ListCompositeType(HeaderRecord, 8192).hashTreeRoot(
    blocks.map(({ header, totalDifficulty }) => ({ hash: header.hash, td: totalDifficulty })),
  )
const short = (hash: Uint8Array) => toHex(hash).slice(0, 8)
const chain = makeChain(3)

describe('Era1', () => {
  it('has framed snappy, blooms, relative offsets, and a name from the accumulator', async () => {
    const { path, bytes } = await written(chain, 'era1')
    const records = parseRecords(bytes)
    const tuple = ['0300', '0400', '0500', '0600']
    const types = ['6532', ...tuple, ...tuple, ...tuple, '0700', '6632']
    expect(records.map(({ type }) => type)).toEqual(types)
    for (const [i, { header, body, receipts, totalDifficulty }] of chain.entries()) {
      const data = records.slice(1 + 4 * i, 5 + 4 * i).map((each) => each.data)
      expect(data.slice(0, 3).map(unframe)).toEqual([header.raw, body.raw, receipts.withBlooms()])
      expect(new UintBigintType(32).deserialize(data[3])).toBe(totalDifficulty)
    }
    const [accumulator, index] = records.slice(-2)
    const offsets = [1, 5, 9].map((i) => records[i].offset - index.offset)
    expect(numbersIn(index)).toEqual([0, ...offsets, 3])
    expect(accumulator.data).toEqual(rootOf(chain))
    expect(basename(path)).toBe(`test-00000-${short(rootOf(chain))}.era1`)
  })

  it('adds up total difficulties, and needs one to start from', async () => {
    const bare = (blocks) => blocks.map((block) => ({ ...block, totalDifficulty: undefined }))
    expect((await written(bare(chain), 'era1')).files[0].accumulator).toEqual(rootOf(chain))
    const later = makeChain(3, { first: 50 })
    const { files } = await written([later[0], ...bare(later.slice(1))], 'era1')
    expect(files[0].accumulator).toEqual(rootOf(later))
    await expect(written(bare(later), 'era1')).rejects.toThrow(/block 50: its total difficulty is/)
  })
})

describe('Ere', () => {
  it('across the merge has sections, and an accumulator up to the merge', async () => {
    const blocks = makeChain(4, { merge: 2 })
    const { path, bytes } = await written(blocks, 'ere')
    const records = parseRecords(bytes)
    const sections = ['0300', '0400', '0a00', '0600'].flatMap((type) => Array(4).fill(type))
    expect(records.map(({ type }) => type)).toEqual(['6532', ...sections, '0700', '6732'])
    expect(unframe(records[9].data)).toEqual(blocks[0].receipts.raw)
    const [accumulator, index] = records.slice(-2)
    const row = (i) => [1, 5, 9, 13].map((start) => records[start + i].offset - index.offset)
    expect(numbersIn(index)).toEqual([0, ...[0, 1, 2, 3].flatMap(row), 4, 4])
    expect(accumulator.data).toEqual(rootOf(blocks.slice(0, 2)))
    expect(basename(path)).toBe(`test-00000-${short(blocks[3].header.hash)}-noproofs.ere`)
    expect((await verified(path)).checked).toContain('accumulator')
  })

  it('after the merge has neither total difficulty nor accumulator', async () => {
    const { path } = await written(makeChain(3, { first: 8192, merge: 0 }), 'ere')
    expect((await (await opened(path)).getBlock(8193)).totalDifficulty).toBeUndefined()
    const report = await verified(path)
    expect(report.accumulator).toBeUndefined()
    expect(report.checked).toEqual(expect.arrayContaining(['withdrawalRoots', 'fileName']))
    expect(report.checked).not.toContain('totalDifficulty')
  })

  it('leaves out receipts only when asked to, and says so in its name', async () => {
    const { path } = await written(chain, 'ere', { profiles: ['noreceipts'] })
    expect(path).toMatch(/-noproofs-noreceipts\.ere$/)
    const blocks = await collect(await opened(path))
    expect(blocks[1]).toMatchObject({ receipts: undefined, totalDifficulty: 2001n })
    expect((await verified(path)).unchecked[0].check).toBe('receiptRoots')
    await expect(written(blocks, 'ere')).rejects.toThrow(coded('ERR_ARCHIVE_INCOMPLETE'))
  })
})

it('E2HS refuses part of an epoch, and blocks after the merge that have no proof', async () => {
  await expect(written(chain, 'e2hs')).rejects.toThrow(/block 3: an E2HS file needs all 8192/)
  await expect(written(chain.slice(1), 'e2hs')).rejects.toThrow(/block 1: .* does not start/)
  await expect(written(makeChain(3, { merge: 1 }), 'e2hs')).rejects.toThrow(/block 1: its proof/)
})

describe.each(['era1', 'ere'] as const)('exporting %s', (format) => {
  const blocks = makeChain(6, { first: 8189 })

  it("ends a file with its epoch, and keeps geth's list of checksums", async () => {
    const { folder, files } = await written(blocks.slice(0, 5), format)
    files.push(...(await exportBlocks(blocks.slice(5), { folder, network: 'test', format })))
    expect(files.map(({ firstBlock, count }) => [firstBlock, count])).toEqual([
      [8189n, 3],
      [8192n, 2],
      [8194n, 1],
    ])
    const sums = files
      .map(({ path }) => path)
      .sort()
      .map(sha256)
    expect(readFileSync(join(folder, 'checksums.txt'), 'utf8')).toBe(sums.join('\n'))
  })

  it('names a file only when it is complete, and leaves nothing of one that fails', async () => {
    const folder = temporaryFolder()
    const large = makeChain(500, { first: 8189 })
    let meanwhile: string[] = []
    async function* failing() {
      yield* large
      meanwhile = readdirSync(folder)
      throw new Error('the source broke')
    }
    const exporting = exportBlocks(failing(), { folder, network: 'test', format })
    await expect(exporting).rejects.toThrow('the source broke')
    const left = readdirSync(folder)
    expect(left).toEqual(['checksums.txt', expect.stringMatching(/^test-00000-/)])
    const drafts = meanwhile.filter((name) => !left.includes(name))
    expect(drafts.length).toBeGreaterThan(0)
    for (const name of drafts) expect(name).toMatch(/^\..*\.tmp$/)
    expect((await verified(folder)).count).toBe(3)
  })

  it('refuses blocks that would not verify', async () => {
    const [a, b, c] = blocks
    const faults = [
      [[a, c], /block 8191: it comes after block 8189/],
      [[a, { ...b, body: c.body }], /block 8190: the header's transactionsRoot/],
      [[a, { ...b, receipts: c.receipts }], /block 8190: the header's receiptsRoot/],
      [[a, { ...b, totalDifficulty: 5n }], /block 8190: its total difficulty is 5/],
    ] as const
    for (const [input, message] of faults) {
      await expect(written(input, format)).rejects.toThrow(message)
    }
  })
})

describe.each(['era1', 'ere'] as const)('beside %s files of its epoch, a new one', (format) => {
  const blocks = makeChain(8, { first: 8186 })
  const write = (folder, some) => exportBlocks(some, { folder, network: 'test', format })

  it('takes the place of those that it contains, also in the checksums', async () => {
    const { folder } = await written(blocks.slice(0, 2), format)
    await write(folder, blocks.slice(2, 4))
    const paths = (await write(folder, blocks)).map(({ path }) => path)
    expect(readdirSync(folder)).toEqual(['checksums.txt', ...paths.map((path) => basename(path))])
    expect((await opened(folder)).count).toBe(8)
    expect(readFileSync(join(folder, 'checksums.txt'), 'utf8')).toBe(paths.map(sha256).join('\n'))
  })

  it.each([
    ['starts earlier than block 8188', blocks.slice(2, 6)],
    ['ends later than block 8188', blocks.slice(0, 3)],
    ['has another block 8189', makeChain(6, { first: 8186, seed: 'other' })],
  ])('is refused if one %s', async (problem, some) => {
    const { folder, path } = await written(blocks.slice(1, 4), format)
    await expect(write(folder, some)).rejects.toThrow(`${path}: it exists, and ${problem}`)
    expect(readdirSync(folder)).toEqual(['checksums.txt', basename(path)])
  })
})

it('does not give up the receipts or proofs of a shorter Ere file', async () => {
  const proved = await opened(fixture('ere'))
  const unproved = (await collect(proved)).map((block: any) => ({ ...block, proof: undefined }))
  const { folder } = await written(proved.blocks({ count: 2 }), 'ere')
  const options = { folder, network: 'test', format: 'ere' } as const
  await expect(exportBlocks(unproved, options)).rejects.toThrow(/has proofs that would/)
  const bare = exportBlocks(proved, { ...options, profiles: ['noreceipts'] })
  await expect(bare).rejects.toThrow(/has receipts that would/)
})

it('does not replace a longer file of the same name', async () => {
  const { folder, path, bytes } = await written(chain, 'ere')
  const options = { folder, network: 'test', format: 'ere' } as const
  await expect(exportBlocks(chain.slice(1), options)).rejects.toThrow(/is not replaced/)
  expect(new Uint8Array(readFileSync(path))).toEqual(bytes)
})

it('replaces a damaged file, but not one whose unknown records would be lost', async () => {
  const { folder, path, bytes } = await written(chain, 'era1')
  const options = { folder, network: 'test', format: 'era1' } as const
  const notes = { type: 'abcd', offset: -1, data: Uint8Array.of(1) }
  const annotated = rebuilt(bytes, (records) => records.toSpliced(-2, 0, notes))
  writeFileSync(path, annotated)
  await expect(exportBlocks(await opened(path), options)).rejects.toThrow(/0xabcd.* not replaced/)
  expect(new Uint8Array(readFileSync(path))).toEqual(annotated)
  writeFileSync(path, bytes.subarray(0, -20))
  await exportBlocks(chain, { ...options, onWarning: expect.unreachable })
  expect(new Uint8Array(readFileSync(path))).toEqual(bytes)
})

it('refuses for Ere a chain whose difficulty starts after its genesis block', async () => {
  const tamper = (fields, number) => number === 0 && fields.splice(7, 1, 0n)
  const blocks = makeChain(3, { tamper }).map((block) => ({ ...block, totalDifficulty: undefined }))
  await expect(written(blocks, 'ere')).rejects.toThrow(/block 1: .* only Era1/)
  expect((await verified((await written(blocks, 'era1')).path)).count).toBe(3)
})

it('refuses wrong options, and stops when told to', async () => {
  for (const wrong of [{ network: '../up' }, { format: 'era' }, { profiles: ['noproofs'] }]) {
    await expect(written(chain, 'era1', wrong)).rejects.toThrow(coded('ERR_INVALID_ARGUMENT'))
  }
  const signal = AbortSignal.abort()
  await expect(written(chain, 'era1', { signal })).rejects.toThrow(coded('ERR_ABORTED'))
})

it("accepts and completes geth's genesis body, which may lack its withdrawals", async () => {
  const emptyRoot = new BlockBody(encode([[], [], []])).withdrawalsRoot()
  const [{ header }] = makeChain(1, { busyEvery: 0, tamper: (f) => f.push(7, emptyRoot) })
  const parts = { body: new BlockBody(encode([[], []])), receipts: new BlockReceipts(encode([])) }
  const archive = await opened((await written([{ header, ...parts }], 'ere')).path)
  expect((await archive.getBlock(0)).body.withdrawals).toEqual([])
})
