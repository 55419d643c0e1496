import { expect, test } from 'vitest'
import { signRecord } from '../../src/enr/index.js'
import { coded } from '../support/assertions.js'
import { MemoryNetwork } from '../support/memory-network.js'
import { MockPeer, startNode } from './support.js'

const target = new Uint8Array(64)

function setUp(options = {}) {
  const network = new MemoryNetwork()
  const node = startNode(network, options)
  const mock = (where = {}) => new MockPeer(network, node, where)
  return { network, clock: network.clock, node, mock, peer: mock() }
}

test('a Ping reports who answered, how fast, and where it saw us', async () => {
  const { clock, node, peer } = setUp()
  peer.on.ping = (ping) => peer.pong(ping, { enrSeq: 2n ** 53n + 1n })
  expect(await clock.run(node.ping({ host: peer.node.host, udpPort: 30303 }))).toEqual({
    node: { ...peer.node, tcpPort: 0 },
    enrSeq: 2n ** 53n + 1n,
    seenAs: { ip: node.local.node.host, port: 30303 },
    roundTrip: 20,
  })
})

test('a silent node gets three attempts, shared by all who ask', async () => {
  const { clock, node, peer } = setUp()
  const calls = [node.ping(peer.node), node.findNode(peer.node, target), node.ping(peer.node)]
  const outcomes = await clock.run(Promise.allSettled(calls))
  expect(outcomes.map(({ reason }: any) => reason.code)).toEqual(Array(3).fill('ERR_TIMEOUT'))
  expect([clock.now(), peer.types()]).toEqual([1500, ['ping', 'ping', 'ping']])
})

test('at most 64 bonds form at once', async () => {
  const { clock, node, mock } = setUp()
  const peers = Array.from({ length: 100 }, () => mock())
  const all = Promise.allSettled(peers.map((peer) => node.findNode(peer.node, target)))
  const contacted = () => peers.filter(({ received }) => received.length > 0).length
  await clock.advance(100)
  expect(contacted()).toBe(64)
  await clock.run(all)
  expect(contacted()).toBe(100)
})

test('calls beyond the limit are refused, not queued', async () => {
  const { clock, node, peer } = setUp()
  const calls = Array.from({ length: 4097 }, () => node.ping(peer.node).catch(({ code }) => code))
  expect((await clock.run(Promise.all(calls))).slice(-2)).toEqual(['ERR_TIMEOUT', 'ERR_BUSY'])
})

test.each([
  [100, ['ping', 'pong', 'findNode']],
  [400, ['ping', 'findNode', 'pong', 'findNode']],
])('a node that pings back after %i ms is asked once it can answer', async (delay, expected) => {
  const { clock, node, peer } = setUp()
  peer.on.ping = (ping) => {
    peer.pong(ping)
    clock.setTimer(delay, () => peer.ping())
  }
  peer.on.pong = () => {
    peer.on.findNode = () => peer.neighbors([])
  }
  expect(await clock.run(node.findNode(peer.node, target))).toEqual([])
  expect(peer.types()).toEqual(expected)
})

test('a node that never pings back is waited for briefly, and only once', async () => {
  const { clock, node, peer } = setUp()
  peer.on = { ping: peer.pong, findNode: () => peer.neighbors([]) }
  await clock.run(node.findNode(peer.node, target), 400)
  await clock.run(node.findNode(peer.node, target), 100)
  expect(peer.types()).toEqual(['ping', 'findNode', 'findNode'])
})

test('a node that has restarted and lost our proof still answers the same call', async () => {
  const { network, clock, node } = setUp()
  const identity = { privateKey: network.random.bytes(32), host: '30.0.0.1' }
  const first = startNode(network, identity)
  await clock.run(node.requestRecord(first.local.node))
  await first.close()
  const second = startNode(network, identity)
  expect(await clock.run(node.requestRecord(first.local.node))).toEqual(second.local.record)
})

test('a short answer is a success, and 16 nodes end the wait at once', async () => {
  const { clock, node, mock, peer } = setUp()
  const nodes = Array.from({ length: 24 }, () => mock().node)
  await peer.bond()
  peer.on.findNode = () => peer.neighbors(nodes.slice(0, 3))
  expect(await clock.run(node.findNode(peer.node, target), 100)).toEqual(nodes.slice(0, 3))
  peer.on.findNode = () => {
    for (const start of [0, 0, 12]) peer.neighbors(nodes.slice(start, start + 12))
  }
  expect(await clock.run(node.findNode(peer.node, target), 20)).toEqual(nodes.slice(0, 16))
})

test('one answer gives at most two nodes at one public address', async () => {
  const { clock, node, mock, peer } = setUp()
  const { host } = mock().node
  const nodes = Array.from({ length: 10 }, () => ({ ...mock().node, host }))
  await peer.bond()
  peer.on.findNode = () => peer.neighbors(nodes)
  expect(await clock.run(node.findNode(peer.node, target))).toEqual(nodes.slice(0, 2))
})

test('two FindNodes to one node do not mix their answers', async () => {
  const { clock, node, mock, peer } = setUp()
  const nodes = [mock().node, mock().node]
  await peer.bond()
  peer.on.findNode = ({ message }) => peer.neighbors([nodes[message.target[0]]])
  const calls = [0, 1].map((i) => node.findNode(peer.node, target.with(0, i)))
  expect(await clock.run(Promise.all(calls))).toEqual([[nodes[0]], [nodes[1]]])
})

test('nothing is sent to the private, special or unreachable entries of a public peer', async () => {
  const { network, clock, node, mock, peer } = setUp()
  const bootnode = { ...mock().node, tcpPort: 0 }
  const hosts = [
    '10.0.0.1',
    '100.64.0.1',
    '127.0.0.1',
    '224.0.0.1',
    '0.0.0.0',
    '2a00::1',
    undefined,
  ]
  const bad = [
    ...hosts.map((host) => ({ ...mock().node, host })),
    { ...mock().node, udpPort: 53 },
    { ...mock().node, publicKey: target },
    node.local.node,
  ]
  await peer.bond()
  peer.on.findNode = () => peer.neighbors([...bad, bootnode])
  const destinations = new Set()
  network.intercept = ({ from, to }) => from.ip === peer.node.host || destinations.add(to.ip)
  await clock.run(node.lookup(target))
  expect([...destinations]).toEqual([peer.node.host, bootnode.host])
  expect(node.table.size).toBe(1)
})

test('a peer on our network may list others there, but not loopback', async () => {
  const { clock, node, mock } = setUp()
  const peer = await mock({ host: '10.0.0.2' }).bond()
  const nodes = ['192.168.0.1', '127.0.0.1'].map((host) => mock({ host }).node)
  peer.on.findNode = () => peer.neighbors(nodes)
  expect(await clock.run(node.findNode(peer.node, target))).toEqual([nodes[0]])
})

test("a third party cannot change a known node's ports or get it evicted", async () => {
  const { clock, node, mock, peer } = setUp()
  await peer.bond()
  await clock.run(node.ping({ ...peer.node, tcpPort: 9 }))
  await clock.run(node.ping({ ...peer.node, host: mock().node.host }).catch(() => {}))
  expect(node.table.contacts()).toEqual([peer.node])
})

test('a liar who names a node first, at another address, cannot hide it from a lookup', async () => {
  const { network, clock, node, mock, peer: liar } = setUp()
  const hidden = startNode(network).local.node
  const honest = await mock().bond()
  await liar.bond()
  liar.on.findNode = () => liar.neighbors([{ ...hidden, host: '40.0.0.1' }])
  honest.on.findNode = () => clock.setTimer(200, () => honest.neighbors([hidden]))
  const [nearest] = await clock.run(node.lookup(hidden.publicKey))
  expect(nearest).toMatchObject({ id: hidden.id, host: hidden.host })
})

test('resolve pings a listed node again after a failure that several answers shared', async () => {
  const { clock, node, mock, peer } = setUp()
  for (let i = 0; i < 8; i++) {
    const other = await mock().bond()
    other.on.findNode = () => other.neighbors([peer.node])
  }
  peer.on.ping = (ping) => peer.received.length > 3 && peer.pong(ping)
  expect(await clock.run(node.resolve(peer.node.publicKey))).toEqual(peer.node)
  expect(await clock.run(node.resolve(mock().node.publicKey))).toBeUndefined()
})

test("a record is refused if it is forged or another node's", async () => {
  const { clock, node, mock, peer } = setUp()
  await peer.bond()
  const own = signRecord({ seq: 1 }, peer.privateKey).raw
  for (const record of [own.with(9, ~own[9]), signRecord({ seq: 1 }, mock().privateKey).raw]) {
    peer.on.enrRequest = ({ hash }) => peer.send({ type: 'enrResponse', requestHash: hash, record })
    await expect(clock.run(node.requestRecord(peer.node))).rejects.toEqual(coded('ERR_INVALID_ENR'))
  }
})

test('a host name is resolved, and an unreachable family is named', async () => {
  const resolveHost = async (name) => (name === 'boot.test' ? ['2a00::1', '30.0.0.1'] : [])
  const { clock, node, mock } = setUp({ resolveHost })
  const peer = await mock({ host: '30.0.0.1' }).bond()
  expect((await clock.run(node.ping({ ...peer.node, host: 'boot.test' }))).node).toEqual(peer.node)
  const v6Only = signRecord({ seq: 1, ip6: '2a00::1', udp: 30303 }, peer.privateKey)
  for (const other of [v6Only, { ...peer.node, host: 'none.test' }, { ...peer.node, udpPort: 0 }]) {
    await expect(node.ping(other)).rejects.toEqual(coded('ERR_NO_ENDPOINT'))
  }
})

test('an aborted call rejects at once, and closing settles the rest and stops every timer', async () => {
  const { clock, node, mock, peer } = setUp({ maintain: true })
  await peer.bond()
  const slow = mock()
  slow.on.ping = slow.pong
  const stop = new AbortController()
  const codeOf = (call) => call.catch(({ code }) => code)
  const aborted = codeOf(node.lookup(target, { signal: stop.signal }))
  const open = [node.lookup(target), node.requestRecord(slow.node), node.ping(mock().node)].map(
    codeOf,
  )
  const walk = node.randomNodes().next()
  await clock.advance(50)
  stop.abort()
  expect(await aborted).toBe('ERR_ABORTED')
  await node.close()
  expect(await Promise.all(open)).toEqual(Array(3).fill('ERR_CLOSED'))
  expect((await walk).done).toBe(true)
  expect((await node.randomNodes().next()).done).toBe(true)
  expect(await codeOf(node.ping(peer.node))).toBe('ERR_CLOSED')
  await clock.advance(0)
  expect(clock.pending).toBe(0)
})

test('the answer to a repeated FindNode is not taken for that of the next', async () => {
  const network = new MemoryNetwork({ latency: [300, 300] })
  const node = startNode(network)
  const [peer, ...listed] = Array.from({ length: 3 }, () => new MockPeer(network, node))
  peer.on = {
    ping: peer.pong,
    findNode: ({ message }) => peer.neighbors([listed[message.target[0]].node]),
  }
  const calls = [0, 1].map((fill) => node.findNode(peer.node, new Uint8Array(64).fill(fill)))
  expect(await network.clock.run(Promise.all(calls))).toEqual(listed.map((one) => [one.node]))
})
