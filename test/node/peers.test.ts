import { once } from 'node:events'
import { describe, expect, test } from 'vitest'
import { generatePrivateKey, keccak256, publicKeyOf } from '../../src/crypto/index.js'
import { parseEnode } from '../../src/enr/index.js'
import { toHex } from '../../src/io/hex.js'
import { sleep } from '../../src/io/sleep.js'
import { createNode } from '../../src/node/index.js'
import { bytesMessage, defineProtocol, dial } from '../../src/rlpx/index.js'
import { coded } from '../support/assertions.js'
import { collect } from '../support/connected.js'
import { ManualClock } from '../support/manual-clock.js'
import { testNode, until, untilPeers } from '../support/nodes.js'
import { testProtocol } from '../support/raw-peer.js'

/** Dials with a bare connection, and gives the reason if the node turns it away. */
async function visit(node, privateKey = generatePrivateKey()) {
  const decided = Promise.race([once(node, 'peer'), once(node, 'failure')])
  const peer = await dial(node.enode, { privateKey, protocols: [testProtocol] })
  return (await decided)[0] instanceof Error ? (await peer.closed).reason : peer
}

const connectedPeer = expect.objectContaining({ end: undefined })

test('connect, the events, peers(), broadcast, disconnect and the counters agree', async () => {
  const [hub, a, b] = await Promise.all([testNode(), testNode(), testNode()])
  const events = []
  hub.on('peer', (peer) => events.push(`peer ${peer.inbound}`))
  hub.on('disconnect', (_peer, end) => events.push(`disconnect ${end.reason}`))
  const seen = collect(hub.peers())
  const [toA, again] = await Promise.all([hub.connect(a.enr), hub.connect(a.enode)])
  const fromB = await b.connect(hub.enode)
  await Promise.all([untilPeers(hub, 2), untilPeers(a, 1)])
  expect(again).toBe(toA)

  expect(hub.broadcast(testProtocol, 'a', Uint8Array.of(1), { to: (peer) => peer.inbound })).toBe(1)
  expect(hub.broadcast(testProtocol, 'b', Uint8Array.of(2))).toBe(2)
  expect((await a.sessions(testProtocol)[0].receive()).type).toBe('b')
  expect((await fromB.use(testProtocol).receive()).type).toBe('a')

  await hub.disconnect(b.id, 4)
  expect((await fromB.closed).reason).toBe(4)
  expect(hub.stats()).toMatchObject({
    peers: 1,
    outboundPeers: 1,
    connections: 2,
    disconnections: 1,
    bytesReceived: a.stats().bytesSent + b.stats().bytesSent,
  })
  await hub.close()
  expect(await seen).toHaveLength(2)
  expect(events).toEqual(['peer false', 'peer true', 'disconnect 4', 'disconnect 8'])
  await expect(hub.connect(a.enode)).rejects.toEqual(coded('ERR_CLOSED'))
})

test('the caller may wipe its key once the node has started', async () => {
  const privateKey = generatePrivateKey()
  const [node, other] = await Promise.all([testNode({ privateKey }), testNode()])
  privateKey.fill(0)
  await Promise.all([node.connect(other.enode), untilPeers(other, 1)])
  expect(other.connectedPeers[0].id).toEqual(node.id)
})

describe('one connection for each node', () => {
  test('two nodes that dial each other in the same tick keep the same one, 200 times', async () => {
    const nodes = await Promise.all([testNode(), testNode()])
    const [a, b] = nodes
    for (let round = 0; round < 200; round++) {
      await Promise.all([a.connect(b.enode), b.connect(a.enode)])
      const lowerDialled = (node, other) => () =>
        node.connectedPeers[0]?.inbound === toHex(other.id) < toHex(node.id)
      await Promise.all([until(a, lowerDialled(a, b)), until(b, lowerDialled(b, a))])
      a.broadcast(testProtocol, 'a', Uint8Array.of(round))
      expect((await b.sessions(testProtocol)[0].receive()).data[0]).toBe(round)
      expect(nodes.map((node) => node.connectedPeers.length)).toEqual([1, 1])
      await a.disconnect(b.id)
      await untilPeers(b, 0)
    }
    for (const node of nodes) {
      const { peers, dialling, connections, disconnections } = node.stats()
      expect([peers, dialling, disconnections]).toEqual([0, 0, connections])
    }
  })

  test('a second connection with a connected key is refused, and its end frees nothing', async () => {
    const node = await testNode({ maxPeers: 1, inboundShare: 1 })
    const key = generatePrivateKey()
    const first = await visit(node, key)
    expect([await visit(node, key), await visit(node)]).toEqual([5, 4])
    expect(first.end).toBeUndefined()
    await first.close()
    await untilPeers(node, 0)
    expect(await visit(node, key)).toEqual(connectedPeer)
  })
})

test('inbound peers get only their share, and trusted ones come on top', async () => {
  const trustedKey = generatePrivateKey()
  const node = await testNode({ maxPeers: 3, trustedPeers: [publicKeyOf(trustedKey)] })
  expect([await visit(node), await visit(node), await visit(node)]).toEqual([
    connectedPeer,
    connectedPeer,
    4,
  ])
  await node.connect((await testNode()).enode)
  await expect(node.connect((await testNode()).enode)).rejects.toEqual(coded('ERR_TOO_MANY_PEERS'))
  expect(await visit(node, trustedKey)).toEqual(connectedPeer)
  expect(node.stats()).toMatchObject({
    peers: 4,
    inboundPeers: 3,
    failedAccepts: 1,
    failedDials: 1,
  })
})

describe('who is let in', () => {
  const key = generatePrivateKey()
  const publicKey = publicKeyOf(key)
  const names = [keccak256(publicKey), `0x${toHex(publicKey).toUpperCase()}`, { publicKey }]

  test.each(names)('lists take a node by any of its names (%#)', async (name) => {
    const denying = await testNode({ deny: [name] })
    expect([await visit(denying, key), await visit(denying)]).toEqual([0, connectedPeer])
    const allowing = await testNode({ allow: [name, '127.9.0.0/16'] })
    expect([await visit(allowing, key), await visit(allowing)]).toEqual([connectedPeer, 0])
  })

  test.each([{ deny: ['127.0.0.0/8'] }, { allow: ['127.9.0.0/16'] }])(
    '%j refuses an address both ways, before any handshake',
    async (lists) => {
      const [node, other] = await Promise.all([testNode(lists), testNode()])
      await expect(other.connect(node.enode)).rejects.toEqual(coded('ERR_CONNECTION'))
      await expect(node.connect(other.enode)).rejects.toEqual(coded('ERR_PEER_REFUSED'))
      expect(other.stats()).toMatchObject({ failedAccepts: 0, connections: 0 })
    },
  )

  test('a ban drops the peer, holds both ways, and ends on time', async () => {
    const clock = new ManualClock()
    const [node, other] = await Promise.all([testNode({ clock }), testNode({ privateKey: key })])
    const peer = await node.connect(other.enode)
    await node.ban(peer, 5000)
    expect([peer.end?.remote, node.isBanned(other.enode), node.stats().bans]).toEqual([
      false,
      true,
      1,
    ])
    await clock.advance(4999)
    expect(await visit(node, key)).toBe(0)
    await expect(node.connect(other.enode)).rejects.toThrow('banned')
    await clock.advance(1)
    expect(await visit(node, key)).toEqual(connectedPeer)
  })

  test('a ban of an address drops everyone there, until it is lifted', async () => {
    const node = await testNode()
    const peers = [await visit(node), await visit(node)]
    await node.ban('::ffff:127.0.0.1', Number.POSITIVE_INFINITY)
    await Promise.all(peers.map((peer) => peer.closed))
    expect([await node.unban('127.0.0.1'), await node.unban('127.0.0.1')]).toEqual([true, false])
    expect(await visit(node)).toEqual(connectedPeer)
  })

  test('a lasting ban outlives a shorter one and any number of others', async () => {
    const clock = new ManualClock()
    const node = await testNode({ clock })
    await node.ban(publicKey, Number.POSITIVE_INFINITY)
    await node.ban(publicKey, 1)
    for (let i = 0; i < 11_000; i++) await node.ban(i.toString(16).padStart(64, '0'), 1000)
    expect(node.stats().bans).toBeLessThanOrEqual(10_000)
    await clock.advance(1000)
    expect([node.isBanned(publicKey), node.stats().bans]).toEqual([true, 1])
  })

  test('validate decides, and one that throws costs only that peer', async () => {
    const verdicts = [async () => false, () => Promise.reject(new Error('no')), () => true]
    const node = await testNode({
      maxPeers: 1,
      inboundShare: 1,
      validate: () => verdicts.shift()(),
    })
    expect([await visit(node), await visit(node), await visit(node)]).toEqual([
      3,
      16,
      connectedPeer,
    ])
  })
})

describe('static peers', () => {
  test('are redialled with back-off, and their host name is resolved each time', async () => {
    const target = await testNode()
    const clock = new ManualClock()
    const asked = []
    const resolveHost = async (name) => {
      asked.push([name, clock.now()])
      return asked.length < 9 ? [] : ['127.0.0.1']
    }
    const named = { ...parseEnode(target.enode), host: 'peer.invalid' }
    const node = await testNode({ clock, resolveHost, staticPeers: [named] })
    while (asked.length < 9) await clock.advance(250)
    await untilPeers(node, 1)
    const gaps = asked.slice(1).map(([, time], i) => time - asked[i][1])
    for (const [i, most] of [1000, 2000, 4000, 8000, 16_000, 32_000, 60_000, 60_000].entries()) {
      expect(gaps[i]).toBeGreaterThanOrEqual(0.75 * most)
      expect(gaps[i]).toBeLessThanOrEqual(most)
    }
    expect(new Set(asked.map(([name]) => name))).toEqual(new Set(['peer.invalid']))
  })

  test.each(['staticPeers', 'trustedPeers'])('%s come back, until removed', async (option) => {
    const target = await testNode()
    const clock = new ManualClock()
    const node = await testNode({ clock, [option]: [target.enode] })
    const drop = async () => {
      await Promise.all([untilPeers(node, 1), untilPeers(target, 1)])
      await target.disconnect(node.id)
      await untilPeers(node, 0)
    }
    await drop()
    await clock.advance(1000)
    await drop()
    expect(node.removeStaticPeer(target.id)).toBe(true)
    await clock.advance(600_000)
    expect(node.stats()).toMatchObject({ connections: 2, failedDials: 0, dialling: 0 })
  })
})

describe('the dialler', () => {
  const offline = () => ({
    publicKey: publicKeyOf(generatePrivateKey()),
    host: 'gone.invalid',
    tcpPort: 1,
    udpPort: 0,
  })
  const many = Array.from({ length: 20 }, offline)
  const broken = { [Symbol.iterator]: () => ({ next: () => JSON.parse('{') }) }

  test.each([
    ['one place', { maxPeers: 1 }],
    ['one dial at a time and a static peer', { maxDials: 1, staticPeers: [offline()] }],
    ['static peers that are down', { staticPeers: many }],
    ['trusted peers that are down', { trustedPeers: many }],
    ['another source that throws', { sources: [broken], onWarning: () => {} }],
  ])('still dials with %s', async (_name, options) => {
    const target = await testNode()
    const sources = [...(options.sources ?? []), [target.local.node]]
    const node = await testNode({ ...options, sources, resolveHost: async () => [] })
    await untilPeers(node, 1)
    expect(node.connectedPeers[0].id).toEqual(target.id)
  })

  test('tries each address of a name, and gives up on a resolver that hangs', async () => {
    const [target, clock] = [await testNode(), new ManualClock()]
    const resolveHost = async (name) =>
      name === 'two.invalid' ? ['::1', '127.0.0.1'] : new Promise(() => {})
    const node = await testNode({ clock, resolveHost })
    await expect(clock.run(node.connect(offline()))).rejects.toEqual(coded('ERR_NO_ENDPOINT'))
    const peer = await node.connect({ ...target.local.node, host: 'two.invalid' })
    expect(peer.remoteAddress).toBe('127.0.0.1')
  })

  test('fills its share and no more, and reads its source only as it needs to', async () => {
    const targets = await Promise.all(Array.from({ length: 8 }, () => testNode()))
    let read = 0
    function* source() {
      for (const target of targets) {
        read++
        yield target.local.node
      }
    }
    const node = await testNode({ maxPeers: 6, sources: [source()] })
    await untilPeers(node, 2)
    expect(node.stats().dialling).toBe(0)
    expect(read).toBeLessThanOrEqual(3)
    await node.disconnect(node.connectedPeers[0])
    await untilPeers(node, 2)
    expect(node.stats().connections).toBe(3)
  })

  test('reads a source that only repeats itself at a slow pace', async () => {
    const [clock, same] = [new ManualClock(), { ...offline(), tcpPort: 0 }]
    let read = 0
    function* forever() {
      for (; ; read++) yield same
    }
    await testNode({ clock, sources: [forever()] })
    await clock.advance(10_000)
    expect(read / 10).toBeCloseTo(256, -2)
  })

  test('retries a dead node after a while, and a useless one only after an hour', async () => {
    const other = defineProtocol({ name: 'other', version: 1, messages: { m: bytesMessage(0) } })
    const [useless, dead] = await Promise.all([testNode({ protocols: [other] }), testNode()])
    await dead.close()
    const clock = new ManualClock()
    async function* forever() {
      for (; ; await sleep(clock, 5000, undefined)) yield* [useless.local.node, dead.local.node]
    }
    const node = await testNode({ clock, sources: [forever()] })
    const codes = []
    node.on('failure', (error) => codes.push(error.code))
    const after = async (ms) => {
      for (const end = clock.now() + ms; clock.now() < end; await clock.advance(5000)) {
        await until(node, () => node.stats().dialling === 0)
      }
      await until(node, () => node.stats().dialling === 0)
      const count = (code) => codes.filter((seen) => seen === code).length
      return [count('ERR_USELESS_PEER'), count('ERR_CONNECTION')]
    }
    expect(await after(30_000)).toEqual([1, 1])
    expect(await after(20_000)).toEqual([1, 2])
    expect((await after(3_500_000))[0]).toBe(1)
    expect((await after(100_000))[0]).toBe(2)
  })
})

test.each([
  [{ inboundShare: 2 }, 'inboundShare'],
  [{ dataDir: '' }, 'dataDir must name a folder'],
  [{ privateKey: 'ab'.repeat(32) }, 'privateKey must be a Uint8Array'],
  [{ host: 'localhost' }, 'host must be an IP address'],
  [{ deny: ['127.0.0.1/33'] }, '127.0.0.1/33'],
  [{ allow: null }, 'allow must be an array'],
  [{ allow: ['abcd'] }, '32-byte id'],
  [{ staticPeers: ['enode://1@127.0.0.1:1'] }, 'invalid enode URL'],
  [{ bootnodes: ['nonsense'] }, 'enode://'],
  [{ dnsTrees: ['nonsense'], protocols: [testProtocol] }, 'enrtree'],
  [{ pingInterval: -1, listen: false }, 'pingInterval'],
])('%j is refused', async (options, problem) => {
  await expect(createNode({ host: '127.0.0.1', ...options })).rejects.toThrow(problem)
})
