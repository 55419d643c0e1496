import { basename } from 'node:path'
import { describe, expect, it } from 'vitest'
import { BlockBody, BlockHeader, BlockReceipts } from '../../src/block/index.js'
import { mainnet, sepolia } from '../../src/chains/index.js'
import { toHex } from '../../src/io/hex.js'
import { expectBytes } from '../support/assertions.js'
import { hasChainData, realBlocks } from '../support/chain-data.js'
import { MAINNET_FILE, MAINNET_ROOT, opened, SEPOLIA_FILE, verified, written } from './support.js'

describe.skipIf(!hasChainData)('the published files', () => {
  it.each([
    [mainnet, MAINNET_FILE],
    [sepolia, SEPOLIA_FILE],
  ])('of $name verify, and are rewritten with the same root', async (chain, file) => {
    const archive = await opened(file)
    expect((await archive.getHeader(0)).hash).toEqual(chain.genesisHash)
    const [report] = await archive.verify()
    expect(report).toMatchObject({ format: 'era1', firstBlock: 0n, count: 8192 })
    expect(report.unchecked.map(({ check }) => check)).toEqual(['canonical'])
    const { path, files } = await written(archive, 'era1', { network: chain.name })
    expect(basename(path)).toBe(basename(file))
    expect(files[0].accumulator).toEqual(archive.files[0].accumulator)
  })

  it('keep their accumulator through E2HS and Ere', { timeout: 90_000 }, async () => {
    const e2hs = await written(await opened(MAINNET_FILE), 'e2hs')
    const report = await verified((await written(await opened(e2hs.path), 'ere')).path)
    expect(toHex(report.accumulator)).toBe(MAINNET_ROOT)
    expect(report.checked).toEqual(expect.arrayContaining(['accumulator', 'accumulatorProofs']))
  })

  it('are joined by real blocks of every later fork', async () => {
    for (const real of realBlocks()) {
      const header = new BlockHeader(real.header)
      const parts = { body: new BlockBody(real.body), receipts: new BlockReceipts(real.receipts) }
      for (const format of ['era1', 'ere']) {
        const { path } = await written([{ header, ...parts, totalDifficulty: 2n ** 75n }], format)
        expect((await verified(path)).checked).toContain('receiptRoots')
        const block = await (await opened(path)).getBlock(real.number)
        expectBytes(block.body.raw, real.body)
        expectBytes(block.receipts.withoutBlooms(), real.receipts)
      }
    }
  })
})
