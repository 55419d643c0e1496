// The fixtures were written by the first release, and must always open. A whole E2HS file takes
// megabytes, so that one is cut to its first blocks.
import { copyFileSync, readFileSync } from 'node:fs'
import { basename, join } from 'node:path'
import { gunzipSync } from 'node:zlib'
import { expect, it } from 'vitest'
import { exportBlocks } from '../../src/archive/index.js'
import { verifyBlocks } from '../../src/block/index.js'
import { toHex } from '../../src/io/hex.js'
import { temporaryFolder } from '../support/assertions.js'
import { collect } from '../support/connected.js'
import { fixture, makeChain, opened, sha256, verified } from './support.js'

const LAST_HASH = '6d027657bda777280012794a16313744d44a7ca6cb1ab6eef01c332137645044'
const ERA_ROOT = 'd68187dae5d39ae0c0f6ea5054c97358523b1a159943abdbca4521f541786198'

it.each([
  ['era1', undefined],
  ['ere', 'historicalHashes'],
  ['e2hs', 'historicalHashes'],
])('the stored %s file gives all of its blocks', async (format, proof) => {
  const archive = await opened(fixture(format))
  const blocks: any[] = await collect(archive)
  verifyBlocks(blocks)
  expect([archive.files[0].format, toHex(blocks[2].header.hash)]).toEqual([format, LAST_HASH])
  expect(
    blocks.map((block) => [block.receipts.items.length, block.totalDifficulty, block.proof?.type]),
  ).toEqual([
    [2, 1000n, proof],
    [0, 2001n, proof],
    [2, 3003n, proof],
  ])
})

it.each(['era1', 'ere'])('the stored %s file verifies', async (format) => {
  const { checked } = await verified(fixture(format))
  expect(checked).toEqual(expect.arrayContaining(['accumulator', 'fileName']))
})

it('the stored Era file gives its blocks and its state, and verifies', async () => {
  const archive = await opened(gunzipSync(readFileSync(fixture('era.gz'))))
  expect((await collect(archive)).map(({ slot }: any) => slot)).toEqual([1n, 2n, 8191n])
  expect((await archive.getState(1)).slot).toBe(8192n)
  expect(toHex((await archive.verify())[0].root)).toBe(ERA_ROOT)
})

it('the stored list of checksums is continued', async () => {
  const folder = temporaryFolder()
  for (const path of ['era1', 'txt'].map(fixture)) copyFileSync(path, join(folder, basename(path)))
  const later = makeChain(1, { first: 8192 })
  const [{ path }] = await exportBlocks(later, { folder, network: 'test', format: 'era1' })
  const list = readFileSync(join(folder, 'checksums.txt'), 'utf8')
  expect(list).toBe(`${readFileSync(fixture('txt'), 'utf8')}\n${sha256(path)}`)
})
