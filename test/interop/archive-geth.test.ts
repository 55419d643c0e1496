import { readFileSync, writeFileSync } from 'node:fs'
import { basename, join } from 'node:path'
import { describe, expect, it, onTestFinished } from 'vitest'
import { fetchBlocks } from '../../src/archive/index.js'
import { encodeBlock } from '../../src/block/index.js'
import { generatePrivateKey } from '../../src/crypto/index.js'
import { eth } from '../../src/eth/index.js'
import { toHex } from '../../src/io/hex.js'
import { dial } from '../../src/rlpx/index.js'
import {
  concat,
  opened,
  parseRecords,
  SEPOLIA_FILE,
  unframe,
  verified,
  written,
} from '../archive/support.js'
import { expectBytes, temporaryFolder } from '../support/assertions.js'
import { hasChainData } from '../support/chain-data.js'
import { collect } from '../support/connected.js'
import { goProgram, run } from '../support/processes.js'
import { Geth } from './support/geth.js'
import { readSuiteChain } from './support/suite-chain.js'

const NO_PEERS = ['--maxpeers=0', '--nodiscover', '--bootnodes=', '--discovery.dns=', '--nat=none']

/** A new data folder, and geth's commands on it. */
function offlineGeth(...flags: string[]) {
  const common = [`--datadir=${temporaryFolder()}`, '--cache=64', ...flags]
  const command = async (...args: string[]) => {
    const { status, stdout, stderr } = await run(goProgram('geth'), [...common, ...args])
    expect(status, stderr).toBe(0)
    return stdout
  }
  return {
    command,
    async exportHistory(format: string, first: number, last: number) {
      const folder = temporaryFolder()
      await command('export-history', `--era.format=${format}`, folder, `${first}`, `${last}`)
      return folder
    },
    async exportBlocks(last: number) {
      const path = join(temporaryFolder(), 'blocks.rlp')
      await command('export', path, '1', `${last}`)
      return readFileSync(path)
    },
    evaluate: (script: string) =>
      command(...NO_PEERS, '--port=0', '--authrpc.port=0', `--exec=${script}`, 'console'),
  }
}

/** What does not depend on the compressor. */
function contentOf(path: string) {
  return parseRecords(new Uint8Array(readFileSync(path)))
    .slice(1, -1)
    .map(({ type, data }) => type + toHex(['0600', '0700'].includes(type) ? data : unframe(data)))
}

describe.skipIf(!hasChainData)("Sepolia's first epoch", () => {
  it('is imported by geth from our Ere with proofs', async () => {
    const blocks = await collect(await opened(SEPOLIA_FILE))
    const { folder, path } = await written(blocks, 'ere', { network: 'sepolia' })
    expect(path).not.toMatch(/noproofs/)
    const geth = offlineGeth('--sepolia')
    await geth.command('import-history', '--era.format=ere', folder)
    expectBytes(await geth.exportBlocks(8191), concat(...blocks.slice(1).map(encodeBlock)))
  })

  it('has its start exported by geth in both formats as we write it, and verifies', async () => {
    const blocks = (await collect(await opened(SEPOLIA_FILE))).slice(0, 600)
    const path = join(temporaryFolder(), 'blocks.rlp')
    writeFileSync(path, concat(...blocks.slice(1).map(encodeBlock)))
    const geth = offlineGeth('--sepolia')
    await geth.command('import', '--nocompaction', path)
    for (const format of ['era1', 'ere']) {
      const report = await verified(await geth.exportHistory(format, 0, 599))
      expect(report.checked).toEqual(expect.arrayContaining(['accumulator', 'fileName']))
      const ours = await written(blocks, format, { network: 'sepolia' })
      expect(basename(ours.path)).toBe(basename(report.path))
      expect(contentOf(ours.path)).toEqual(contentOf(report.path))
    }
  })
})

describe("the chain of geth's tests, with every type of transaction", async () => {
  const { folder, chain, blocks, head } = await readSuiteChain()
  const last = Number(head.number)
  const initialised = async () => {
    const geth = offlineGeth()
    await geth.command('init', join(folder, 'genesis.json'))
    return geth
  }

  it('is fetched from one geth, and imported by another from Era1 and Ere', async () => {
    const server = await Geth.withSuiteChain()
    onTestFinished(() => server.stop())
    const protocol = eth({ chain })
    const privateKey = generatePrivateKey()
    const peer = await dial(server.enode, { privateKey, protocols: [protocol] })
    onTestFinished(() => peer.close())
    const fetched = await collect(fetchBlocks(peer.use(protocol), { from: 0, count: last + 1 }))
    const receipts = fetched.slice(1, 60).flatMap((block) => block.receipts.items)
    expect(new Set(receipts.map(({ type }) => type)).size).toBeGreaterThan(3)

    for (const format of ['era1', 'ere']) {
      // Without a preset, geth looks for the files of any network that it knows.
      const ours = await written(fetched, format, { network: 'mainnet' })
      const geth = await initialised()
      await geth.command('import-history', `--era.format=${format}`, ours.folder)
      expectBytes(await geth.exportBlocks(last), concat(...blocks.map(encodeBlock)))
      const script =
        'r = []; for (n = 1; n < 60; n++) r = r.concat(debug.getRawReceipts("0x" + n.toString(16))); r.join()'
      expect(JSON.parse(await geth.evaluate(script))).toBe(
        receipts.map((receipt) => `0x${toHex(receipt.withBloom())}`).join(),
      )
      expect((await verified(await geth.exportHistory('ere', 0, 0))).count).toBe(1)
    }
  })

  it('is exported by geth, across the merge and after it, as we write it', async () => {
    const geth = await initialised()
    await geth.command('import', '--nocompaction', join(folder, 'chain.rlp'))
    for (const first of [0, 100]) {
      const report = await verified(await geth.exportHistory('ere', first, last))
      expect(report).toMatchObject({ firstBlock: BigInt(first), lastHash: head.hash })
      const ours = await written(await opened(report.path), 'ere', { profiles: ['noproofs'] })
      expect(contentOf(ours.path)).toEqual(contentOf(report.path))
    }
  })
})
