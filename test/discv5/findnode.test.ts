import { describe, expect, test } from 'vitest'
import { nodeFromRecord } from '../../src/enr/index.js'
import { MockPeer, recordAt, setUp, withMock } from './support.js'

describe('FINDNODE', () => {
  async function ask(peer, distances) {
    const answers = await peer.answersTo(() => peer.send({ type: 'findNode', distances }))
    return answers.map(({ body }) => body)
  }
  function seat(network, node, distance, content = {}, verified = true) {
    const record = recordAt(network, node.local.record.id, distance, content)
    node.table.add(nodeFromRecord(record), { verified })
    return record.raw
  }
  const unlisted = { content: { udp: undefined } }

  test('repeated distances count once, and impossible ones not at all', async () => {
    const { network, node, peer } = setUp({}, unlisted)
    await peer.connect()
    const [far] = [seat(network, node, 256), seat(network, node, 255)]
    expect(await ask(peer, [256, 256, 0, 257, 0, 2n ** 63n])).toEqual([
      { type: 'nodes', total: 1, records: [far, node.local.record.raw] },
    ])
  })

  test('an empty bucket gives one empty message', async () => {
    const peer = await setUp().peer.connect()
    for (const distances of [[200], []]) {
      expect(await ask(peer, distances)).toEqual([{ type: 'nodes', total: 1, records: [] }])
    }
  })

  test('at most 16 records are sent, packed by size', async () => {
    const { network, node, peer } = setUp({}, unlisted)
    await peer.connect()
    const padded = { entries: { z: new Uint8Array(162) } }
    const records = Array.from({ length: 20 }, (_, i) => seat(network, node, 256 - (i % 2), padded))
    expect(records[0].length).toBe(300)
    const answers = await ask(peer, [256, 255, 0])
    expect(answers.map(({ total, records }) => [total, records.length])).toEqual(
      [3, 3, 3, 3, 3, 1].map((count) => [6, count]),
    )
  })

  test('records that fill a message to the byte still fit a datagram', async () => {
    const { network, node, peer } = setUp({}, unlisted)
    await peer.connect()
    for (let i = 0; i < 4; i++) seat(network, node, 256, { entries: { z: new Uint8Array(156) } })
    const request = { type: 'findNode', distances: [256] }
    const answers = await peer.answersTo(() => peer.send(request, new Uint8Array(8)))
    expect(answers.map(({ data }) => data.length)).toEqual([1280])
  })

  test('unproven nodes, private addresses and the asker itself are not passed on', async () => {
    const { network, node, peer } = setUp()
    await peer.connect()
    const silent = new MockPeer(network, node)
    silent.on.ping = () => {}
    await silent.connect()
    seat(network, node, 256, { ip: '10.0.0.1' })
    const listed = seat(network, node, 256)
    expect(node.table.counts()).toMatchObject({ verified: 3, unverified: 1 })
    const all = Array.from({ length: 20 }, (_, i) => 256 - i)
    expect((await ask(peer, all))[0].records).toEqual([listed])
  })
})

describe('NODES', () => {
  async function answered(answer, distances = [256]) {
    const { network, clock, node, peer } = withMock()
    await peer.connect()
    const records = Array.from({ length: 20 }, () => recordAt(network, peer.id, 256))
    peer.on.findNode = (request) => answer(peer, request, records)
    const startedAt = clock.now()
    const found = await clock.run(node.raw.findNode(peer.record, distances))
    return { node, peer, clock, records, found, took: clock.now() - startedAt }
  }

  test.each([
    [0, 1, 1, 20],
    [9, 9, 9, 20],
    [9, 8, 8, 520],
    [255, 20, 16, 20],
    [255, 15, 15, 520],
  ])('a total of %i in %i messages gives %i records', async (total, sent, count, took) => {
    const result = await answered((peer, request, records) => {
      for (const record of records.slice(0, sent)) peer.nodes(request, [record], total)
    })
    expect(result).toMatchObject({ found: result.records.slice(0, count), took })
  })

  test('a message that comes twice does not end the answer early', async () => {
    const { found, records } = await answered((peer, request, [first, second]) => {
      for (const record of [first, first, second]) peer.nodes(request, [record], 2)
    })
    expect(found).toEqual(records.slice(0, 2))
  })

  test('a message that is repeated again and again does not keep the request open', async () => {
    const { found, records, took } = await answered((peer, request, [first]) => {
      for (let i = 0; i < 50; i++) {
        peer.network.clock.setTimer(400 * i, () => peer.nodes(request, [first], 2))
      }
    })
    expect([found, took]).toEqual([records.slice(0, 1), 520])
  })

  test('a peer that makes us ask for its record cannot have many others verified', async () => {
    const { network, node, peer } = withMock()
    await peer.connect()
    const records = Array.from({ length: 16 }, () => recordAt(network, peer.id, 256))
    peer.on.findNode = (request) => {
      for (const record of records) peer.nodes(request, [record], 16)
    }
    const before = node.stats().recordsVerified
    await peer.answersTo(() => peer.send({ type: 'ping', enrSeq: 2n }))
    const { recordsVerified, droppedRecords } = node.stats()
    expect([recordsVerified - before, droppedRecords.surplus]).toEqual([2, 14])
  })

  test('a forged record, a repeat and one at another distance are each dropped alone', async () => {
    const { node, found, records } = await answered((peer, request, [first, second, { raw }]) => {
      const near = recordAt(peer.network, peer.id, 255)
      const forged = raw.with(9, ~raw[9])
      peer.nodes(request, [first, forged, near, peer.record, first, Uint8Array.of(5), second])
    })
    expect(found).toEqual(records.slice(0, 2))
    expect(node.stats().droppedRecords).toEqual({ invalid: 2, wrongDistance: 2, surplus: 1 })
  })

  test('a record is verified once, and a forged copy of it is still refused', async () => {
    const { node, peer, clock, records } = await answered((peer, request, records) =>
      peer.nodes(request, records.slice(0, 5)),
    )
    const { recordsVerified } = node.stats()
    const { raw } = records[0]
    peer.on.findNode = (request) =>
      peer.nodes(request, [raw.with(-1, raw.at(-1)! ^ 1), ...records.slice(1, 6)])
    expect(await clock.run(node.raw.findNode(peer.record, [256]))).toEqual(records.slice(1, 6))
    expect(node.stats().recordsVerified).toBe(recordsVerified + 2)
  })

  test('a lookup sends nothing to addresses that a public peer must not name', async () => {
    const { network, clock, node, peer } = withMock()
    const at = (content) => recordAt(network, peer.id, 256, content)
    const fair = at({})
    const unfit = [
      ...['10.0.0.1', '100.64.0.1', '127.0.0.1', '224.0.0.1'].map((ip) => at({ ip })),
      at({ udp: 53 }),
      at({ udp: undefined }),
      at({ ip: undefined, ip6: '2a00::1' }),
    ]
    peer.on.findNode = (request) => peer.nodes(request, [...unfit, fair])
    node.table.add(nodeFromRecord(peer.record))
    const targets = new Set()
    network.intercept = ({ from, to }) => from.ip !== node.local.node.host || targets.add(to.ip)
    await clock.run(node.lookup(fair.id))
    expect(targets).toEqual(new Set([peer.record.ip, fair.ip]))
  })
})
