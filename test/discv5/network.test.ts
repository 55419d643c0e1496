import { describe, expect, test } from 'vitest'
import { Discv4 } from '../../src/discv4/index.js'
import { Discv5 } from '../../src/discv5/index.js'
import { distancesAround } from '../../src/discv5/nodes-answer.js'
import { LocalRecord, nodeFromRecord, signRecord } from '../../src/enr/index.js'
import { toHex } from '../../src/io/index.js'
import { compareDistance } from '../../src/kademlia/index.js'
import { coded } from '../support/assertions.js'
import { createNetwork, MockPeer, none, startNode } from './support.js'

const idsOf = (nodes) => nodes.map((node) => toHex(node.id ?? node.local.record.id))

async function joined(size, seed) {
  const network = createNetwork({ seed })
  const nodes = [startNode(network)]
  while (nodes.length < size) nodes.push(startNode(network, { bootnodes: [nodes[0].local.record] }))
  for (const node of nodes.slice(1)) await network.clock.run(node.bootstrap())
  const nearest = (target, among = nodes) =>
    idsOf(among.toSorted((a, b) => compareDistance(target, a.local.record.id, b.local.record.id)))
  return { network, clock: network.clock, nodes, nearest }
}

describe('lookups', () => {
  test('they find the nearest nodes, by id, by count and by predicate', async () => {
    const { network, clock, nodes, nearest } = await joined(60, 'lookups')
    const [asker, ...others] = nodes.toReversed()
    for (const count of [undefined, undefined, undefined, 3, 30]) {
      const target = network.random.bytes(32)
      const found = idsOf(await clock.run(asker.lookup(target, { count })))
      // Answers come by bucket, not by distance, so the last few of a result are less sure.
      const sure = Math.min(count ?? 16, 12)
      expect(found.slice(0, sure)).toEqual(nearest(target, others).slice(0, sure))
      expect(found).toHaveLength(count ?? 16)
    }
    for (const { local } of others.slice(0, 10)) {
      expect((await clock.run(asker.resolve(local.record.id)))?.host).toBe(local.node.host)
    }
    expect(await clock.run(asker.resolve(network.random.bytes(32)))).toBeUndefined()

    const marked = others.filter((_, i) => i % 12 === 0)
    const hosts = marked.map(({ local }) => local.node.host)
    const predicate = ({ host }) => hosts.includes(host)
    const target = network.random.bytes(32)
    expect(idsOf(await clock.run(asker.lookup(target, { predicate })))).toEqual(
      nearest(target, marked),
    )
    const before = asker.stats().messagesSent.findNode
    expect(await clock.run(asker.lookup(target, { predicate, count: 1 }))).toHaveLength(1)
    expect(asker.stats().messagesSent.findNode - before).toBeLessThan(45)
    const broken = asker.lookup(target, { predicate: () => JSON.parse('{') })
    await expect(clock.run(broken)).rejects.toThrow(SyntaxError)
  })

  test('dead nodes are passed over, and a random walk gives every live one', async () => {
    const { network, clock, nodes, nearest } = await joined(30, 'walk')
    const [asker, ...others] = nodes.toReversed()
    await Promise.all(others.splice(0, 8).map((node) => node.close()))
    const target = network.random.bytes(32)
    // The dead take up places in each answer, which hides some of the farthest.
    const found = idsOf(await clock.run(asker.lookup(target)))
    expect(found.slice(0, 8)).toEqual(nearest(target, others).slice(0, 8))
    expect(idsOf(others)).toEqual(expect.arrayContaining(found))
    const seen = new Set()
    async function walk() {
      for await (const node of asker.randomNodes()) {
        if (seen.add(toHex(node.record!.id)).size === others.length) break
      }
    }
    await clock.run(walk(), 300_000)
    expect(seen).toEqual(new Set(idsOf(others)))
  })

  test('the distances of a query are valid and distinct, and start at the best', () => {
    for (let distance = 0; distance <= 256; distance++) {
      for (const count of [1, 3, 10, 256]) {
        const distances = distancesAround(distance, count)
        expect(distances.every((one) => one >= 1 && one <= 256)).toBe(true)
        expect(new Set(distances).size).toBe(distances.length)
        if (distance > 0) expect(distances[0]).toBe(distance)
      }
    }
    expect([255, 256].map((distance) => distancesAround(distance, 3))).toEqual([
      [255, 254, 256],
      [256, 255, 254],
    ])
  })

  test('closing settles a lookup and a walk, and stops every timer', async () => {
    const network = createNetwork()
    const dead = signRecord({ seq: 1, ip: '20.9.9.9', udp: 9000 }, network.random.bytes(32))
    const node = startNode(network, { maintain: true, bootnodes: [dead] })
    await expect(network.clock.run(node.bootstrap())).rejects.toThrow(coded('ERR_BOOTSTRAP'))
    node.table.add(nodeFromRecord(dead))
    const open = [node.lookup(dead.id).catch(({ code }) => code), node.randomNodes().next()]
    await network.clock.advance(100)
    await node.close()
    expect(await Promise.all(open)).toEqual(['ERR_CLOSED', { done: true }])
    await network.clock.advance(20)
    expect(network.clock.pending).toBe(0)
  })
})

describe('upkeep', () => {
  test('nodes find each other by themselves, learn of changes, and drop the dead', async () => {
    const network = createNetwork({ seed: 'upkeep' })
    const boot = startNode(network, { maintain: true })
    const options = { maintain: true, bootnodes: [String(boot.local.record)] }
    const nodes = [boot, ...Array.from({ length: 7 }, () => startNode(network, options))]
    await network.clock.advance(20_000)
    expect(nodes.map(({ table }) => table.counts().verified)).toEqual(nodes.map(() => 7))
    await nodes.pop()!.close()
    boot.local.update({ snap: [] })
    await network.clock.advance(400_000)
    expect(nodes.map(({ table }) => table.size)).toEqual(nodes.map(() => 6))
    const { id, seq } = boot.local.record
    expect(nodes.slice(1).map(({ table }) => table.get(id)?.record?.seq)).toEqual(
      Array(6).fill(seq),
    )
  })

  test('a bootnode whose record names another address is used, and not passed on', async () => {
    const network = createNetwork()
    const [boot, member, node] = [startNode(network), startNode(network), startNode(network)]
    const { node: realBoot } = boot.local
    boot.local.setExternalIp('21.0.0.1')
    for (const one of [member, node]) await network.clock.run(one.bootstrap([realBoot]))
    expect(node.table.has(member.local.record.id)).toBe(true)
    const all = Array.from({ length: 30 }, (_, i) => 256 - i)
    expect(await network.clock.run(member.raw.findNode(node.local.record, all))).toEqual([])
  })

  test('discv4 and discv5 share one port and one record', async () => {
    const network = createNetwork()
    const { clock } = network
    const [a, b] = [0, 1].map(() => {
      const options = { privateKey: network.random.bytes(32), clock, maintain: false }
      const v4 = new Discv4(network.bind(), options)
      return { v4, v5: new Discv5(v4.sharedSocket, { ...options, localRecord: v4.local }) }
    })
    const to = b.v4.local.record
    const records = Promise.all([a.v4.requestRecord(to), a.v5.requestRecord(to)])
    expect(await clock.run(records)).toEqual([to, to])
    await b.v5.close()
    expect((await clock.run(a.v4.ping(to))).enrSeq).toBe(to.seq)
  })

  test('a dual-stack node reaches both families, and a single one skips the other', async () => {
    const network = createNetwork()
    const both = startNode(network, { host: ['20.1.0.1', '2a00:1::1'] })
    const [four, six] = ['20.2.0.1', '2a00:2::1'].map((host) => startNode(network, { host }))
    for (const node of [four, six]) await network.clock.run(node.bootstrap([both.local.record]))
    const target = six.local.record.id
    expect(idsOf(await network.clock.run(both.lookup(target)))).toEqual(idsOf([six, four]))
    expect(idsOf(await network.clock.run(four.lookup(target)))).toEqual(idsOf([both]))
  })
})

describe('address votes', () => {
  function voters() {
    const network = createNetwork()
    const privateKey = network.random.bytes(32)
    const localRecord = new LocalRecord({ privateKey, minVotes: 3, clock: network.clock })
    const node = startNode(network, { host: ['20.1.0.1', '2a00:1::1'], privateKey, localRecord })
    const subject = { local: { node: localRecord.node, record: localRecord.record } }
    const changes = []
    localRecord.on('change', ({ ip, udp, ip6, udp6 }) => changes.push([ip, udp, ip6, udp6]))
    function voter(seenAs, host?) {
      const peer = new MockPeer(network, subject, { host })
      peer.challenges = true
      peer.on.ping = (request) => peer.pong(request, { seenAs })
      return peer
    }
    const hear = (peer) => network.clock.run(node.ping(peer.record))
    return { network, node, changes, voter, hear }
  }

  test('each family has its pool, and a mapped address counts as IPv4', async () => {
    const { changes, voter, hear } = voters()
    for (const i of [1, 2, 3]) {
      const mapped = voter(undefined)
      const address = i === 1 ? '15000001' : '00000000000000000000ffff15000001'
      const seen = Buffer.from(`01${i === 1 ? '84' : '90'}${address}821f40`, 'hex')
      mapped.on.ping = ({ requestId }) =>
        mapped.sendBytes(Uint8Array.of(2, 0xc9 + seen.length, 0x88, ...requestId, ...seen))
      await hear(mapped)
      await hear(voter({ ip: '2a00:99::1', port: 9000 }, `2a00:${10 + i}::1`))
    }
    expect(changes).toEqual([
      ['21.0.0.1', 8000, '2a00:1::1', 30303],
      ['21.0.0.1', 8000, '2a00:99::1', 9000],
    ])
  })

  test('one peer has one vote, and ports that all differ change nothing', async () => {
    const { changes, voter, hear } = voters()
    const loud = voter({ ip: '21.0.0.1', port: 8000 })
    for (let i = 0; i < 50; i++) await hear(loud)
    for (let i = 1; i <= 20; i++) await hear(voter({ ip: '21.0.0.1', port: 8000 + i }))
    expect(changes).toEqual([])
  })

  test('each new outgoing session is pinged at once, so votes come without asking', async () => {
    const { network, node, changes, voter } = voters()
    for (let i = 0; i < 3; i++) {
      const peer = voter({ ip: '21.0.0.1', port: 8000 })
      peer.on.talkRequest = ({ requestId }) =>
        peer.send({ type: 'talkResponse', payload: none }, requestId)
      for (const _ of [1, 2]) await network.clock.run(node.talk(peer.record, 'p', none))
    }
    await network.clock.advance(100)
    expect([changes.length, node.stats().messagesSent.ping]).toEqual([1, 3])
  })
})
