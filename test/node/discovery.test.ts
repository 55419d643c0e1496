import { expect, test } from 'vitest'
import { defineChain, encodeForkId, forkIdAt } from '../../src/chains/index.js'
import { generatePrivateKey } from '../../src/crypto/index.js'
import { signTree } from '../../src/dns/index.js'
import { eth } from '../../src/eth/index.js'
import { snap } from '../../src/snap/index.js'
import { hashOf, testChain } from '../support/eth.js'
import { ManualClock } from '../support/manual-clock.js'
import { testNode, untilPeers } from '../support/nodes.js'
import { runScript } from '../support/processes.js'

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

test('close during a lookup, a dial and a start lets the process exit, with logs only if asked', async () => {
  const script = `
    import { once } from 'node:events'
    import { createServer } from 'node:net'
    import { createNode, defineProtocol } from 'ethwire'
    const options = { host: '127.0.0.1', protocols: [defineProtocol({ name: 'p', version: 1, messages: {} })] }
    const silent = createServer((socket) => socket.on('error', () => {}).resume())
    await once(silent.listen(0, '127.0.0.1'), 'listening')
    const [a, gone] = [await createNode(options), await createNode(options)]
    await gone.close()
    const b = await createNode({ ...options, bootnodes: [gone.enode], staticPeers: [gone.enode] })
    await b.connect(a.enode)
    const stuck = b.connect({ ...gone.local.node, tcpPort: silent.address().port })
    const lookup = b.discv4.lookup(a.publicKey)
    const taken = createNode({ ...options, port: a.port })
    const abort = new AbortController()
    const aborted = createNode({ ...options, signal: abort.signal })
    abort.abort()
    const results = Promise.allSettled([stuck, lookup, taken, aborted])
    await taken.catch(() => {})
    await Promise.all([a.close(), b.close()])
    silent.close()
    console.log((await results).map((result) => result.reason?.code).join())`
  const stdout = 'ERR_CLOSED,ERR_CLOSED,ERR_BIND,ERR_ABORTED\n'
  expect(await runScript(script)).toEqual({ status: 0, stdout, stderr: '' })
  const logged = await runScript(script, { env: { DEBUG: 'ethwire:*' } })
  expect(logged.stderr).toMatch(/ethwire:peers \w{64} connected to 127.0.0.1: "ethwire/)
})
