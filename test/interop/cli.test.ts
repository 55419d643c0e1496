import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { mainnet, readGenesisFile } from '../../src/chains/index.js'
import { eth } from '../../src/eth/index.js'
import { toHex } from '../../src/io/hex.js'
import { temporaryFolder } from '../support/assertions.js'
import { testNode, untilPeers } from '../support/nodes.js'
import { goProgram, jsonLines, run, runCli } from '../support/processes.js'
import { Geth, suiteChainFolder } from './support/geth.js'

let geth: Geth
let genesis: string
beforeAll(async () => {
  genesis = join(await suiteChainFolder(), 'genesis.json')
  geth = await Geth.withSuiteChain()
})
afterAll(() => geth?.stop())

test("handshake reports geth's Status", async () => {
  const { stdout } = await runCli(['handshake', '--json', '--genesis', genesis, '-r', geth.enode])
  const head = await geth.call('eth_getBlockByNumber', 'latest', false)
  expect(JSON.parse(stdout)).toMatchObject({
    ok: true,
    clientId: expect.stringMatching(/^Geth\//),
    status: { latestHash: head.hash, latestBlock: String(BigInt(head.number)) },
  })
})

test("headers prints geth's headers", async () => {
  const flags = ['--json', '--genesis', genesis, '--from', '3', '--count', '20']
  const headers = jsonLines((await runCli(['headers', geth.enode, ...flags])).stdout)
  expect(headers).toHaveLength(20)
  for (const [i, { rlp }] of headers.entries()) {
    expect(rlp).toBe(await geth.call('debug_getRawHeader', `0x${(3 + i).toString(16)}`))
  }
})

test('geth dials a node, which then fetches from it', async () => {
  const protocol = eth({ chain: await readGenesisFile(genesis) })
  const node = await testNode({ protocols: [protocol] })
  await geth.call('admin_addPeer', node.enode)
  await untilPeers(node, 1)
  const [header] = await node.sessions(protocol)[0].getBlockHeaders({ start: 5n, limit: 1 })
  expect(`0x${toHex(header.raw)}`).toBe(await geth.call('debug_getRawHeader', '0x5'))
})

test("geth's nodeset commands read what crawl writes, and crawl reads theirs", async () => {
  const first = await testNode({ bootnodes: [], protocols: [eth({ chain: mainnet })] })
  const second = await testNode({ bootnodes: [] })
  await second.discv5.bootstrap([first.enr])
  const file = join(temporaryFolder(), 'nodes.json')
  const crawl = (...flags) =>
    runCli(['crawl', '--host', '127.0.0.1', '-o', file, '-t', '3000', ...flags])
  await crawl('--bootnodes', first.enode)

  const devp2p = (...args) => run(goProgram('devp2p'), ['nodeset', ...args])
  expect((await devp2p('info', file)).stdout).toContain('Set contains 2 nodes')
  const { stdout } = await devp2p('filter', file, '-eth-network', 'mainnet')
  const key = toHex(first.id)
  expect(JSON.parse(stdout)).toEqual({ [key]: JSON.parse(readFileSync(file, 'utf8'))[key] })

  writeFileSync(file, stdout)
  expect((await crawl()).stdout).toContain('2 of the 2 nodes')
})
