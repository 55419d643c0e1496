import { expect, test } from 'vitest'
import { keccak256 } from '../../src/crypto/index.js'
import { decodePacket } from '../../src/discv4/index.js'
import { toHex } from '../../src/io/index.js'
import { compareDistance } from '../../src/kademlia/index.js'
import { coded } from '../support/assertions.js'
import { MemoryNetwork } from '../support/memory-network.js'
import { MockPeer, startNode } from './support.js'

const ids = (nodes) => nodes.map(({ id }) => toHex(id))

/** Nodes that join through the first, `pace` ms apart. */
async function grow(network, count, pace = 100, optionsOf = (_i): any => ({})) {
  const nodes = []
  for (let i = 0; i < count; i++) {
    const bootnodes = nodes.slice(0, 1).map(({ local }) => local.node)
    nodes.push(startNode(network, { maintain: true, bootnodes, ...optionsOf(i) }))
    await network.clock.advance(pace)
  }
  return nodes
}

test('a network of five finds all its members, with their records', async () => {
  const network = new MemoryNetwork()
  const nodes = await grow(network, 5)
  await network.clock.advance(60_000)
  for (const { table } of nodes) {
    expect(table.contacts().filter(({ record }) => record !== undefined)).toHaveLength(4)
  }
})

test('the first lookup starts when a bootnode answers, though another is dead', async () => {
  const network = new MemoryNetwork()
  const [alive, dead] = [startNode(network), startNode(network)]
  await dead.close()
  const queries = []
  network.intercept = ({ data }) => data[97] !== 3 || queries.push(network.clock.now())
  startNode(network, { maintain: true, bootnodes: [dead.local.node, alive.local.record] })
  await network.clock.advance(500)
  expect(queries).toEqual([20])
})

test('a node with no bootnodes contacts nobody, and bootstrap says why it failed', async () => {
  const network = new MemoryNetwork()
  const node = startNode(network, { maintain: true })
  await network.clock.advance(600_000)
  expect(network.sent).toBe(0)
  await expect(node.bootstrap()).rejects.toThrow('no bootnodes')
  const joining = node.bootstrap([new MockPeer(network, node).node])
  await expect(network.clock.run(joining)).rejects.toEqual(coded('ERR_BOOTSTRAP'))
})

test('lookups are frequent while the table is thin, and rare once it has filled', async () => {
  async function lookupsInFiveMinutes(others) {
    const network = new MemoryNetwork()
    const node = startNode(network, { maintain: true })
    for (let i = 0; i < others; i++) startNode(network).ping(node.local.node)
    let count = 0
    let last: string
    network.intercept = ({ data }) => {
      const target = data[97] === 3 ? toHex((decodePacket(data).message as any).target) : last
      if (target !== last) count++
      last = target
    }
    await network.clock.advance(300_000)
    return count
  }
  expect(await lookupsInFiveMinutes(2)).toBeGreaterThan(12)
  expect(await lookupsInFiveMinutes(100)).toBeLessThan(5)
})

test('dead nodes leave the table, and a partition heals', async () => {
  const network = new MemoryNetwork()
  const nodes = await grow(network, 6)
  const sizes = () => nodes.map(({ table }) => table.size)
  await network.clock.advance(10_000)
  network.partition(nodes.slice(4).map(({ local }) => local.node.host))
  await network.clock.advance(400_000)
  expect(sizes()).toEqual([3, 3, 3, 3, 1, 1])
  network.partition()
  await network.clock.advance(60_000)
  expect(sizes()).toEqual(Array(6).fill(5))
})

test('a changed record reaches the table, and a restart on a new port is followed', async () => {
  const network = new MemoryNetwork()
  const identity = { privateKey: network.random.bytes(32), host: '30.0.0.1' }
  const [watcher, first] = await grow(network, 2, 100, (i) => (i === 1 ? identity : {}))
  const known = () => watcher.table.get(first.local.node.id)
  first.local.update({ snap: [] })
  await network.clock.advance(20_000)
  expect(known().record).toEqual(first.local.record)
  await first.close()
  const second = startNode(network, { ...identity, port: 4000, tcpPort: 4001 })
  await network.clock.run(second.ping(watcher.local.node))
  await network.clock.advance(20_000)
  expect(known()).toEqual(second.local.node)
})

test('a node behind NAT learns its outside address from Pongs', async () => {
  const network = new MemoryNetwork()
  const [bootnode] = await grow(network, 12)
  network.intercept = (transit) => {
    if (transit.from.ip === '10.0.0.2') transit.from = { ip: '30.0.0.1', port: 4000 }
    if (transit.to.ip === '30.0.0.1') transit.to = { ip: '10.0.0.2', port: 30303 }
  }
  const node = startNode(network, { host: '10.0.0.2' })
  await network.clock.run(node.bootstrap([bootnode.local.node]))
  expect(node.local.record).toMatchObject({ ip: '30.0.0.1', udp: 4000, tcp: 30303 })
})

test('IPv4 and IPv6 nodes meet their own kind through a dual-stack bootnode', async () => {
  const network = new MemoryNetwork()
  const bootnode = startNode(network, { host: ['30.0.0.1', '2a00::1'] })
  const bootnodes = [bootnode.local.record.toString()]
  const hosts = ['31.0.0.1', '32.0.0.1', '2a01::1', '2a02::1']
  const nodes = hosts.map((host) => startNode(network, { host, bootnodes, maintain: true }))
  await network.clock.advance(10_000)
  const known = ({ table }) => table.contacts().map(({ host }) => host)
  expect(known(nodes[0]).sort()).toEqual(['30.0.0.1', '32.0.0.1'])
  expect(known(nodes[3]).sort()).toEqual(['2a00::1', '2a01::1'])
})

test('a lookup returns the true 16 nearest, and a walk reaches everyone, with records', async () => {
  const network = new MemoryNetwork({ latency: [5, 80], jitter: 5 })
  const nodes = await grow(network, 40)
  await network.clock.advance(5000)
  const everyone = nodes.map(({ local }) => local.node)
  const asker = startNode(network, { bootnodes: everyone.slice(0, 1) })
  const target = network.random.bytes(64)
  const nearest = everyone.toSorted((a, b) => compareDistance(keccak256(target), a.id, b.id))
  expect(ids(await network.clock.run(asker.lookup(target)))).toEqual(ids(nearest.slice(0, 16)))

  async function walk() {
    const records = new Set()
    for await (const { record } of asker.randomNodes({ withRecords: true })) {
      if (records.add(String(record)).size === 40) return records
    }
  }
  const records = everyone.map(({ record }) => String(record))
  expect(await network.clock.run(walk(), 60_000)).toEqual(new Set(records))
})

test('among 300 nodes with 10% loss and a fifth gone, 99% of live targets are found', async () => {
  const network = new MemoryNetwork({ seed: 'churn', latency: [10, 100], loss: 0.1 })
  const { random, clock } = network
  const nodes = await grow(network, 300, 30)
  await clock.advance(5000)
  for (let i = 0; i < 60; i++) await nodes.splice(random.below(nodes.length), 1)[0].close()
  const trials = Array.from({ length: 300 }, async () => {
    const asker = random.pick(nodes)
    const { publicKey, host } = random.pick(nodes.filter((node) => node !== asker)).local.node
    return (await asker.resolve(publicKey))?.host === host
  })
  const found = (await clock.run(Promise.all(trials))).filter(Boolean).length
  expect(found).toBeGreaterThanOrEqual(297)
}, 180_000)
