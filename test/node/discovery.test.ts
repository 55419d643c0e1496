import { expect, test } from 'vitest'
import { defineChain, encodeForkId, forkIdAt } from '../../src/chains/index.js'
import { generatePrivateKey } from '../../src/crypto/index.js'
import { signTree } from '../../src/dns/index.js'
import { eth } from '../../src/eth/index.js'
import { systemClock } from '../../src/io/index.js'
import { snap } from '../../src/snap/index.js'
import { temporaryFolder } from '../support/assertions.js'
import { hashOf, testChain } from '../support/eth.js'
import { ManualClock } from '../support/manual-clock.js'
import { testNode, untilPeers } from '../support/nodes.js'

test.each(['discv4', 'discv5'])(
  'with %s alone, nodes all connect through one bootnode',
  async (name) => {
    const bootnode = await testNode({ bootnodes: [], protocols: [], listen: false })
    const options = { network: { bootnodes: [bootnode.enr] }, [name]: true }
    const nodes = await Promise.all([1, 2, 3, 4, 5].map(() => testNode(options)))
    await Promise.all(nodes.map((node) => untilPeers(node, 4)))
    expect(bootnode.stats()).toMatchObject({
      discv4: { nodes: 0 },
      discv5: { nodes: 0 },
      [name]: { nodes: 5 },
    })
  },
)

test('discv4 and discv5 share one port and one record', async () => {
  const [a, b] = await Promise.all([1, 2].map(() => testNode({ bootnodes: [], protocols: [] })))
  const records = await Promise.all([a.discv4, a.discv5].map((one) => one.requestRecord(b.enode)))
  expect(records.map(String)).toEqual([b.enr, b.enr])
  expect([records[0].udp, records[0].tcp]).toEqual([b.port, b.port])
})

test('a walk over a DNS tree ends when the node closes', async () => {
  const node = await testNode({
    protocols: [],
    dnsTrees: [signTree({ domain: 'a.invalid', seq: 1, records: [] }, generatePrivateKey()).url],
    resolveTxt: async () => [],
  })
  const next = node.randomNodes().next()
  await node.close()
  expect((await next).done).toBe(true)
})

test('a node of another chain is found but never dialled', async () => {
  const otherChain = defineChain({ networkId: 7, genesisHash: hashOf(0xbb) })
  const on = (chain) => [eth({ chain }), snap()]
  const stranger = await testNode({ bootnodes: [], protocols: on(otherChain) })
  const bootnodes = [stranger.enode]
  const nodes = await Promise.all(
    [1, 2].map(() => testNode({ bootnodes, protocols: on(testChain) })),
  )
  await Promise.all(nodes.map((node) => untilPeers(node, 1)))
  const knows = (node) => [node.discv4, node.discv5].some(({ table }) => table.has(stranger.id))
  expect(nodes.some(knows)).toBe(true)
  expect(stranger.stats()).toMatchObject({ connections: 0, failedAccepts: 0, failedDials: 0 })
})

test('peers come from a DNS tree', async () => {
  const listed = await Promise.all([testNode(), testNode()])
  const records = listed.map(({ enr }) => enr)
  const tree = signTree({ domain: 'nodes.invalid', seq: 1, records }, generatePrivateKey())
  const resolveTxt = async (name) => [[tree.txt.get(name) ?? '']]
  const node = await testNode({ network: { dnsTrees: [tree.url] }, resolveTxt })
  await untilPeers(node, 2)
  expect(node.stats().outboundPeers).toBe(2)
})

test('our record follows the fork id as the head moves', async () => {
  const clock = new ManualClock()
  const head = { number: 0n, timestamp: 0n, hash: hashOf(1) }
  const node = await testNode({ clock, protocols: [eth({ chain: testChain, head: () => head })] })
  const published = () => node.local.record.get('eth').at(0).raw
  const before = published()
  head.number = 20n
  await clock.advance(30_000)
  expect(published()).toEqual(encodeForkId(forkIdAt(testChain, head)))
  expect(published()).not.toEqual(before)
})

test.each([
  ['the clock', false],
  ['its folder, with the clock set back', true],
])('after a restart on a new port, peers take a record seeded by %s', async (_name, isStored) => {
  const privateKey = generatePrivateKey()
  const dataDir = isStored ? temporaryFolder() : undefined
  const startAt = (time) => {
    const clock = { ...systemClock, wallTime: () => time }
    return testNode({ privateKey, dataDir, clock, discv5: true, protocols: [] })
  }
  const peer = await testNode({ discv5: true, protocols: [] })
  const before = await startAt(1e12)
  await peer.discv5.ping(before.enr)
  expect(peer.discv5.table.get(before.id).record.seq).toBe(before.local.record.seq)
  await before.close()

  const after = await startAt(isStored ? 7 : 1e12 + 1000)
  await after.discv5.ping(peer.enr)
  await expect.poll(() => String(peer.discv5.table.get(after.id)?.record)).toBe(after.enr)
  expect(peer.discv5.table.get(after.id).udpPort).toBe(after.port)
})
