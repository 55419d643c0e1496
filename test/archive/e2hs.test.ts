import { mkdtempSync, readFileSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { afterAll, expect, it } from 'vitest'
import { ArchiveError, exportBlocks } from '../../src/archive/index.js'
import { compressFramed } from '../../src/snappy/index.js'
import { Random } from '../support/random.js'
import { makeChain, opened, parseRecords, patched, rebuilt, unframe, verified } from './support.js'

// The format takes only a whole epoch, so the tests share one file.
const folder = mkdtempSync(join(tmpdir(), 'ethwire-'))
afterAll(() => rmSync(folder, { recursive: true }))
const blocks = makeChain(8192, { first: 8192, busyEvery: 1000 })
const [{ path }] = await exportBlocks(blocks, { folder, network: 'test', format: 'e2hs' })
const bytes = new Uint8Array(readFileSync(path))

it('E2HS gives proofs and total difficulties, and is caught with a wrong proof', async () => {
  const block = await (await opened(path)).getBlock(9192)
  expect(block.totalDifficulty).toBe(blocks[1000].totalDifficulty)
  expect(block.receipts.raw).toEqual(blocks[1000].receipts.withBlooms())
  expect(block.proof).toMatchObject({ type: 'historicalHashes', ssz: { length: 480 } })
  const report = await verified(path)
  expect(report.checked).toEqual(expect.arrayContaining(['accumulatorProofs', 'fileName']))
  const wrong = rebuilt(bytes, (records) => {
    records[7].data = compressFramed(patched(unframe(records[7].data), -64, [1, 2, 3]))
    return records
  })
  await expect(verified(wrong)).rejects.toThrow(/block 8194: the proof leads to another/)
})

it('E2HS is caught with a bit flipped in any part of any kind of record', async () => {
  const records = parseRecords(bytes)
  const random = new Random('e2hs')
  // The version, the first block and the index, since `verify` stops at the first fault.
  for (const { offset, data } of [...records.slice(0, 4), records.at(-1)!]) {
    const isIndex = data.length > 8 * 8192
    const inData = isIndex
      ? [...Array(32).keys(), ...Array.from({ length: 8 }, (_, i) => data.length - 1 - i)]
      : [...data.keys()].filter((at) => at < 20 || random.below(32) === 0)
    for (const at of [0, 1, 2, 3, 4, 5, 6, 7, ...inData.map((each) => 8 + each)]) {
      const bit = 1 << random.below(8)
      bytes[offset + at] ^= bit
      const error = await verified(bytes).then(
        () => undefined,
        (thrown) => thrown,
      )
      const flipped = bytes.slice(offset + 8, offset + 8 + data.length)
      bytes[offset + at] ^= bit
      if (error === undefined) {
        expect(at).toBeGreaterThanOrEqual(8)
        expect(unframe(flipped)).toEqual(unframe(data))
        continue
      }
      expect(error, error.message).toBeInstanceOf(ArchiveError)
      expect(error.offset ?? error.block, error.message).toBeDefined()
    }
  }
})
