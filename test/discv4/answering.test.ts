import { expect, test } from 'vitest'
import { keccak256 } from '../../src/crypto/index.js'
import { Bonds } from '../../src/discv4/bonds.js'
import { bondKey } from '../../src/discv4/proofs.js'
import { decodeRecord } from '../../src/enr/index.js'
import { concatBytes } from '../../src/kernels/bytes.js'
import { encode } from '../../src/rlp/index.js'
import { ManualClock } from '../support/manual-clock.js'
import { MemoryNetwork } from '../support/memory-network.js'
import { drops, MockPeer, rawPacket, startNode } from './support.js'

function setUp(options = {}) {
  const network = new MemoryNetwork()
  const node = startNode(network, options)
  const mock = (where = {}) => new MockPeer(network, node, where)
  return { network, clock: network.clock, node, mock, peer: mock() }
}

const ip = (...bytes) => Uint8Array.from(bytes)
const somewhere = [ip(30, 0, 0, 9), 4000, 4001]

test.each([
  ['an empty sender address', (time) => [4, [ip(), 0, 0], somewhere, time, 1]],
  ['a sender address of zeros', (time) => [4, [ip(0, 0, 0, 0), 1, 1], somewhere, time, 1]],
  ["somebody else's address", (time) => [4, somewhere, somewhere, time, 1]],
  ['version 555', (time) => [555, somewhere, somewhere, time, 1]],
  ['extra items', (time) => [4, somewhere, somewhere, time, 1, [2], 3]],
  ['no enr-seq', (time) => [4, somewhere, somewhere, time]],
])('a Ping with %s and bytes after its list is answered at its source', async (_name, fields) => {
  const { network, node, peer } = setUp()
  const destinations = new Set()
  const hash = peer.sendRaw(rawPacket(peer.privateKey, 1, fields(peer.expiration), ip(1, 2, 3)))
  network.intercept = ({ to }) => destinations.add(to.ip)
  await network.clock.advance(100)
  expect(peer.received.map(({ message }) => message)).toMatchObject([
    {
      requestHash: hash,
      to: { ip: peer.node.host, udpPort: 30303 },
      enrSeq: node.local.record.seq,
    },
    { type: 'ping' },
  ])
  expect([...destinations]).toEqual([peer.node.host])
})

test('a node enters the table only after its Pong, at the address that it proved', async () => {
  const { clock, node, peer } = setUp()
  peer.ping({ from: { ip: '30.0.0.9', udpPort: 4000, tcpPort: 4001 } })
  await clock.advance(100)
  expect(node.table.size).toBe(0)
  peer.pong(peer.received[1])
  await clock.advance(100)
  expect(node.table.contacts()).toEqual([{ ...peer.node, tcpPort: 4001 }])
})

test('upkeep leaves a node alone in the second after it arrived', async () => {
  // With no randomness, the table checks its entries every millisecond.
  const { clock, peer } = setUp({ maintain: true, randomBytes: (size) => new Uint8Array(size) })
  await clock.advance(1900)
  await peer.bond()
  await clock.advance(900)
  expect(peer.types()).toEqual([])
  await clock.advance(100)
  expect(peer.types()).toContain('ping')
})

test('queries are answered only after a proof, and for 12 hours', async () => {
  const { clock, node, peer } = setUp()
  const query = () => {
    peer.findNode()
    peer.send({ type: 'enrRequest' })
  }
  expect(await peer.answersTo(query)).toEqual([])
  await peer.bond()
  await clock.advance(12 * 3_600_000 - 1000)
  expect(await peer.answersTo(query)).toEqual(['neighbors', 'enrResponse'])
  await clock.advance(1000)
  expect(await peer.answersTo(query)).toEqual([])
  expect(drops(node)).toEqual({ unproven: 4 })
})

test('a Pong and a query in one batch count in their order', async () => {
  const { peer } = setUp()
  peer.on.ping = (ping) => {
    peer.pong(ping)
    peer.findNode()
  }
  expect(await peer.answersTo(() => peer.ping())).toEqual(['pong', 'ping', 'neighbors'])
})

test('a proof holds for one key at one endpoint', async () => {
  const { mock, peer } = setUp()
  const { privateKey, node } = await peer.bond()
  const others = [mock({ privateKey }), mock({ privateKey, host: node.host, port: 4000 })]
  await peer.socket.close()
  for (const other of [...others, mock({ host: node.host })]) {
    expect(await other.answersTo(() => other.findNode())).toEqual([])
  }
})

test('a Pong proves nothing with the wrong hash, key or source', async () => {
  const { clock, node, mock, peer } = setUp()
  peer.ping()
  await clock.advance(100)
  const ping = peer.received[1]
  peer.pong({ hash: new Uint8Array(32) })
  mock({ privateKey: peer.privateKey }).pong(ping)
  const fields = [somewhere, ping.hash, peer.expiration]
  peer.sendRaw(rawPacket(new Uint8Array(32).fill(9), 2, fields))
  await clock.advance(100)
  expect([node.table.size, drops(node)]).toEqual([0, { unsolicited: 3 }])
})

test('a node whose bucket is full still bonds and is answered', async () => {
  const { node, mock } = setUp()
  const isFar = (peer) => (peer.node.id[0] ^ node.local.record.id[0]) >= 0x80
  const far = Array.from({ length: 100 }, () => mock()).filter(isFar)
  for (const peer of far.slice(0, 30)) await peer.bond()
  const last = far[29]
  expect(node.table.has(last.node.id)).toBe(false)
  last.findNode()
  await last.network.clock.advance(100)
  expect(last.received.map(({ message }) => message.nodes.length)).toEqual([12, 4])
})

test('ENRRequest gets the current record', async () => {
  const { clock, node, peer } = setUp()
  await peer.bond()
  node.local.update({ snap: [] })
  const hash = peer.send({ type: 'enrRequest' })
  await clock.advance(100)
  const { requestHash, record } = peer.received[0].message
  expect([requestHash, decodeRecord(record)]).toEqual([hash, node.local.record])
})

test('a public peer is not told of nodes on our own network', async () => {
  const { clock, mock, peer } = setUp()
  const [lan, open] = [await mock({ host: '10.0.0.2' }).bond(), await mock().bond()]
  await peer.bond()
  peer.findNode()
  await clock.advance(100)
  expect(peer.received[0].message.nodes).toMatchObject([{ ip: open.node.host }])
  expect(await lan.answersTo(() => lan.findNode())).toEqual(['neighbors'])
})

test('noise is counted by cause and dropped, and a Ping in the same batch is answered', async () => {
  const { network, node, mock, peer } = setUp()
  await peer.bond()
  const { privateKey, expiration } = peer
  const unsigned = concatBytes([
    new Uint8Array(65),
    rawPacket(privateKey, 5, [expiration]).slice(97),
  ])
  const answers = await peer.answersTo(() => {
    peer.sendRaw(new Uint8Array(0))
    peer.sendRaw(new Uint8Array(2000))
    peer.sendRaw(network.random.bytes(300))
    peer.sendRaw(concatBytes([keccak256(unsigned), unsigned]))
    peer.sendRaw(rawPacket(privateKey, 9, [expiration]))
    peer.sendRaw(rawPacket(privateKey, 1, [4]))
    peer.sendRaw(rawPacket(privateKey, 5, [2n ** 64n - BigInt(expiration)]))
    peer.ping({ expiration: expiration - 21 })
    peer.neighbors([mock().node])
    peer.ping()
  })
  expect(answers).toEqual(['pong'])
  expect(node.table.size).toBe(1)
  expect(drops(node)).toEqual({
    truncated: 1,
    oversized: 1,
    badHash: 1,
    badSignature: 1,
    unknownType: 1,
    malformed: 1,
    expired: 2,
    unsolicited: 1,
  })
})

test('a flood from one address is limited, and spares the others', async () => {
  const { node, mock, peer } = setUp({ rateLimit: { perSecond: 1, burst: 10 } })
  const other = mock()
  const answers = await peer.answersTo(() => {
    for (let i = 0; i < 50; i++) peer.ping()
    other.ping()
  })
  expect(answers.sort()).toEqual(['ping', ...Array(10).fill('pong')])
  expect([drops(node), other.types()]).toEqual([{ rateLimited: 40 }, ['pong', 'ping']])
})

test('a stream of fresh identities holds a bounded state, and a newcomer still bonds', async () => {
  const { network, clock, node, peer } = setUp({ rateLimit: false })
  const to = { ip: node.local.node.host, port: 30303 }
  const ping = [4, somewhere, somewhere, peer.expiration]
  const signature = rawPacket(peer.privateKey, 1, ping).subarray(32, 97)
  for (let i = 0; i < 4500; i++) {
    // One signature over different bytes recovers a different key each time.
    const body = concatBytes([signature, ip(1), encode([...ping, i])])
    const from = { ip: `40.0.${i >> 8}.${i & 255}`, port: 4000 }
    network.carry({ data: concatBytes([keccak256(body), body]), from, to })
  }
  await clock.advance(20)
  expect(node.stats().pending).toBe(4096)
  await peer.bond()
  expect(node.table.contacts()).toEqual([peer.node])
  await clock.advance(2000)
  expect([node.stats().pending, clock.pending]).toEqual([0, 0])
})

const keyAt = (ip, i = 0) => bondKey(Uint8Array.of(i >> 8, i), { ip, port: 1 + i })

test('proofs are bounded, and Pings from strangers do not push out a proven node', () => {
  const bonds = new Bonds(new ManualClock())
  const strangers = Array.from({ length: 40_960 }, (_, i) => keyAt(`40.0.${i >> 8}.${i & 255}`))
  const proven = keyAt('30.0.0.1')
  bonds.notePong(proven)
  for (const key of strangers) bonds.noteTrusted(key)
  expect([bonds.isProven(proven), bonds.size]).toEqual([true, 1 + 32_768])
  bonds.notePong(strangers[0])
  for (const key of strangers.slice(2)) bonds.notePong(key)
  const kept = [proven, strangers.at(-1)].map((key) => bonds.isProven(key))
  expect([kept, bonds.size]).toEqual([[false, true], 2 * 32_768])
})

test.each([
  ['one IPv4 address', () => '40.0.0.1'],
  ['one IPv6 /64', (i) => `2a00::${(i + 1).toString(16)}`],
])('%s with endless keys and ports pushes out only its own proofs', (_, ipOf) => {
  const bonds = new Bonds(new ManualClock())
  const keys = [keyAt('30.0.0.1'), ...Array.from({ length: 33_000 }, (_, i) => keyAt(ipOf(i), i))]
  for (const key of keys) bonds.notePong(key)
  expect(keys.filter((key) => bonds.isProven(key))).toEqual([keys[0], ...keys.slice(-128)])
})

test('a node that bonds with key after key keeps 128 proofs each way, and others keep theirs', async () => {
  const { node, mock, peer } = setUp()
  await peer.bond()
  for (let i = 0; i < 150; i++) await mock({ host: '40.0.0.1', port: 2000 + i }).bond()
  expect(node.stats().proofs).toBe(2 * (1 + 128))
  expect(await peer.answersTo(() => peer.findNode())).toEqual(['neighbors'])
})

test.each([
  [{ allow: '10.0.0.0/8' }],
  [{ deny: ['20.0.0.0/8'] }],
  [{ acceptNode: ({ host }) => host.startsWith('10.') }],
])('the filter %o silences both directions', async (options) => {
  const { clock, node, mock, peer } = setUp(options)
  await expect(node.ping(peer.node)).rejects.toMatchObject({ code: 'ERR_DENIED' })
  expect(await peer.answersTo(() => peer.ping())).toEqual([])
  const inside = await mock({ host: '10.0.0.2' }).bond()
  inside.on.findNode = () => inside.neighbors([peer.node])
  expect(await clock.run(node.findNode(inside.node, new Uint8Array(64)))).toEqual([])
  expect(drops(node)).toEqual({ denied: 1 })
})

test('datagrams of another protocol go to the shared socket, and discv4 keeps its own', async () => {
  const { network, clock, node, peer } = setUp()
  const passed = []
  node.sharedSocket.setReceiver((batch) => passed.push(batch.map(({ data }) => data)))
  const lookalike = rawPacket(peer.privateKey, 5, [1]).fill(7, 0, 32)
  const foreign = [network.random.bytes(63), network.random.bytes(1280), lookalike]
  for (const bytes of foreign) peer.sendRaw(bytes)
  peer.sendRaw(rawPacket(peer.privateKey, 9, []))
  peer.ping()
  await clock.advance(100)
  expect(passed).toEqual([foreign])
  expect([peer.types(), drops(node)]).toEqual([['pong', 'ping'], { unknownType: 1 }])
  await node.sharedSocket.close()
  expect(await peer.answersTo(() => peer.ping())).toContain('pong')
})
