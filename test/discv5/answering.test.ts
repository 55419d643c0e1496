import { describe, expect, test } from 'vitest'
import { signRecord } from '../../src/enr/index.js'
import { fromHex } from '../../src/io/index.js'
import { concatBytes } from '../../src/kernels/bytes.js'
import { encode } from '../../src/rlp/index.js'
import { drops, MockPeer, none, setUp } from './support.js'

const ping = { type: 'ping', enrSeq: 1n }
const talk = { type: 'talkRequest', protocol: fromHex('01'), payload: none }

describe('request ids', () => {
  test.each(['00000001', '01', '00', '', '0102030405060708'])('"%s" is echoed', async (hex) => {
    const peer = await setUp().peer.connect()
    for (const body of [ping, talk]) {
      const answers = await peer.answersTo(() => peer.send(body, fromHex(hex)))
      expect(answers.map(({ requestId }) => requestId)).toEqual([fromHex(hex)])
    }
  })

  test('ids that differ only in leading zeros stay apart while both are open', async () => {
    const { node, peer } = setUp()
    await peer.connect()
    node.handleTalk(talk.protocol, async (payload) => payload)
    const ids = ['01', '00000001'].map(fromHex)
    const answers = await peer.answersTo(() => {
      for (const id of ids) peer.send({ ...talk, payload: id }, id)
    })
    expect(answers.map(({ requestId, body }) => [requestId, body.payload])).toEqual(
      ids.map((id) => [id, id]),
    )
  })

  test('one of nine bytes is dropped and counted', async () => {
    const { node, peer } = setUp()
    await peer.connect()
    const id = new Uint8Array(9)
    const answers = await peer.answersTo(() => {
      peer.sendBytes(concatBytes([Uint8Array.of(1), encode([id, 1])]))
      peer.sendBytes(concatBytes([Uint8Array.of(5), encode([id, none, none])]))
    })
    expect([answers, drops(node).longRequestId]).toEqual([[], 2])
  })
})

describe('challenges', () => {
  test('an open challenge is repeated, and can still be answered', async () => {
    const { peer } = setUp()
    let nonce
    const [first, second] = await peer.answersTo(() => {
      nonce = peer.knock()
      peer.knock()
    })
    expect(first.header).toMatchObject({ kind: 'whoareyou', nonce, enrSeq: 0n })
    expect(second.data).toEqual(first.data)
    expect(await peer.typesAfter(() => peer.handshake(first))).toContain('pong')
  })

  test('after a second only a copy of the same packet gets the same challenge', async () => {
    const { network, peer } = setUp()
    const [first] = await peer.answersTo(() => peer.knock())
    await network.clock.advance(700)
    expect((await peer.answersTo(() => peer.knock()))[0].data).toEqual(first.data)
    await network.clock.advance(200)
    const copy = { kind: 'message', nonce: first.header.nonce, sourceId: peer.id }
    const [repeated] = await peer.answersTo(() => peer.sendPacket(copy, new Uint8Array(20)))
    expect(repeated.data).toEqual(first.data)
    expect((await peer.answersTo(() => peer.knock()))[0].head).not.toEqual(first.head)
  })

  test.each([
    [3500, 1],
    [4000, 0],
  ])('a challenge that is answered after %i ms makes %i sessions', async (ms, count) => {
    const { network, node, peer } = setUp()
    const [challenge] = await peer.answersTo(() => peer.knock())
    await network.clock.advance(ms)
    expect(node.stats().challenges).toBe(count)
    await peer.answersTo(() => peer.handshake(challenge))
    expect(node.stats()).toMatchObject({ sessions: count, challenges: 0 })
  })

  test('a known peer is told its seq, and may leave its record out', async () => {
    const peer = await setUp({}, { content: { seq: 2n ** 64n - 1n } }).peer.connect()
    const [challenge] = await peer.answersTo(() => peer.knock())
    expect(challenge.header.enrSeq).toBe(2n ** 64n - 1n)
    expect(await peer.typesAfter(() => peer.handshake(challenge, { record: none }))).toEqual([
      'pong',
    ])
  })

  test('a replayed handshake is dropped and counted, even against a new challenge', async () => {
    const { node, peer } = setUp({}, { content: { udp: undefined } })
    const [challenge] = await peer.answersTo(() => peer.knock())
    const handshake = peer.handshake(challenge)
    expect(await peer.typesAfter(() => peer.sendRaw(handshake))).toEqual(['pong'])
    await peer.answersTo(() => peer.knock())
    expect(await peer.typesAfter(() => peer.sendRaw(handshake))).toEqual([])
    expect(drops(node)).toEqual({ undecryptable: 2, unsolicited: 1, badHandshake: 1 })
    expect(await peer.typesAfter(() => peer.send(ping))).toEqual(['pong'])
  })

  const stranger = signRecord({ seq: 1 }, new Uint8Array(32).fill(1))
  test.each<any>([
    ['no record', () => ({ record: none })],
    ["another node's record", () => ({ record: stranger.raw })],
    ['a forged record', ({ raw }) => ({ record: raw.with(9, ~raw[9]) })],
    ['a wrong signature', ({ signature }) => ({ signature })],
    ['a short signature', () => ({ signature: new Uint8Array(63) })],
    ['a key off the curve', () => ({ ephemeralKey: new Uint8Array(33) })],
  ])('a handshake with %s makes no session', async (_, spoil) => {
    const { node, peer } = setUp()
    const [challenge] = await peer.answersTo(() => peer.knock())
    expect(await peer.typesAfter(() => peer.handshake(challenge, spoil(peer.record)))).toEqual([])
    expect(node.stats()).toMatchObject({ sessions: 0, nodes: 0, dropped: { badHandshake: 1 } })
  })

  test('a session and a challenge hold for one endpoint only', async () => {
    const { network, node, peer } = setUp()
    await peer.connect()
    const elsewhere = new MockPeer(network, node, { privateKey: peer.privateKey })
    expect(await elsewhere.typesAfter(() => elsewhere.send(ping, none, peer.keys))).toEqual([
      'whoareyou',
    ])
    const third = new MockPeer(network, node, { privateKey: peer.privateKey })
    const [challenge] = await peer.answersTo(() => peer.knock())
    expect(await third.typesAfter(() => third.handshake(challenge))).toEqual([])
  })

  test('two nodes behind one endpoint each keep a session, and cannot use the other', async () => {
    const { network, node, peer } = setUp({}, { host: '20.9.9.9' })
    await peer.connect()
    await peer.socket.close()
    const next = await new MockPeer(network, node, { host: '20.9.9.9' }).connect()
    const { record, keys } = next
    Object.assign(next, { record: peer.record })
    expect(await next.typesAfter(() => next.send(ping, none, keys))).toEqual(['whoareyou'])
    Object.assign(next, { keys: peer.keys })
    expect(await next.typesAfter(() => next.send(ping))).toEqual(['pong'])
    Object.assign(next, { record, keys })
    expect(await next.typesAfter(() => next.send(ping))).toEqual(['pong'])
  })

  test('the previous keys are read for a short time after a new handshake', async () => {
    const { network, peer } = setUp()
    const { keys: earlier } = await peer.connect()
    const { keys: later } = await peer.connect()
    for (const keys of [earlier, later]) {
      peer.keys = keys
      expect(await peer.typesAfter(() => peer.send(ping))).toEqual(['pong'])
    }
    await network.clock.advance(10_000)
    expect(await peer.typesAfter(() => peer.send(ping, none, earlier))).toEqual(['whoareyou'])
  })
})

describe('bounds', () => {
  test('a flood of strangers takes bounded room, and ends no session', async () => {
    const { network, node, peer } = setUp({ rateLimit: false })
    await peer.connect()
    await peer.answersTo(() => {
      for (let i = 0; i < 5000; i++) peer.knock(network.random.bytes(32))
      peer.knock()
    })
    expect(node.stats()).toMatchObject({ challenges: 4096, sessions: 1 })
    expect(await peer.typesAfter(() => peer.send(ping))).toEqual(['pong'])
  })

  test('the session that was used longest ago makes room, and an old one ends', async () => {
    const { network, node, peer } = setUp({ maxSessions: 2, sessionLifetime: 60_000 })
    const [, idle] = [await peer.connect(), await new MockPeer(network, node).connect()]
    await peer.answersTo(() => peer.send(ping))
    await new MockPeer(network, node).connect()
    expect(await idle.typesAfter(() => idle.send(ping))).toEqual(['whoareyou'])
    expect(await peer.typesAfter(() => peer.send(ping))).toEqual(['pong'])
    await network.clock.advance(60_000)
    expect(await peer.typesAfter(() => peer.send(ping))).toEqual(['whoareyou'])
  })

  test('rate limits are on by default, apart for strangers, queries and talk', async () => {
    const { network, node, peer } = setUp()
    await peer.connect()
    await network.clock.advance(1000)
    const count = async (send) =>
      (await peer.answersTo(() => Array.from({ length: 700 }, send))).length
    expect(await count(() => peer.knock())).toBe(500)
    expect(await count(() => peer.send(ping))).toBe(500)
    expect(await count(() => peer.send(talk))).toBe(700)
    expect(drops(node).rateLimited).toBe(400)
    const other = await new MockPeer(network, node).connect()
    expect(await other.typesAfter(() => other.send(ping))).toEqual(['pong'])
  })

  test('handshakes have one limit for all addresses, and talk has its own', async () => {
    const slow = { perSecond: 0.01, burst: 2 }
    const { network, node, peer } = setUp({ handshakeRateLimit: slow, talkRateLimit: slow })
    await peer.connect()
    for (let i = 0; i < 3; i++) await new MockPeer(network, node).connect()
    expect(node.stats()).toMatchObject({ sessions: 2, dropped: { rateLimited: 2 } })
    expect(await peer.answersTo(() => [1, 2, 3].map(() => peer.send(talk)))).toHaveLength(2)
  })

  test('handshakes from forged addresses leave that limit to those who are there', async () => {
    const { network, node, peer } = setUp({ handshakeRateLimit: { perSecond: 0.01, burst: 2 } })
    for (let i = 0; i < 5; i++) {
      const forger = new MockPeer(network, node)
      await forger.answersTo(() => forger.knock())
      // The challenge went to the address that was forged, so the forger has to guess it.
      await forger.answersTo(() => forger.handshake({ head: network.random.bytes(63) }))
    }
    await peer.connect()
    expect(node.stats()).toMatchObject({
      sessions: 1,
      dropped: { badHandshake: 5, rateLimited: 0 },
    })
  })

  test('a handshake that the limit held back can be sent again', async () => {
    const { network, node, peer } = setUp({ handshakeRateLimit: { perSecond: 1, burst: 1 } })
    await new MockPeer(network, node).connect()
    const [challenge] = await peer.answersTo(() => peer.knock())
    const handshake = peer.handshake(challenge)
    await network.clock.advance(1000)
    expect(drops(node).rateLimited).toBe(1)
    expect(await peer.typesAfter(() => peer.sendRaw(handshake))).toContain('pong')
  })

  test('a node or an address that is ruled out gets nothing', async () => {
    const acceptNode = ({ host }) => host !== '22.0.0.1'
    const { network, node } = setUp({ deny: '21.0.0.0/8', acceptNode })
    for (const host of ['21.0.0.1', '22.0.0.1']) {
      const peer = new MockPeer(network, node, { host })
      expect(await peer.typesAfter(() => peer.knock())).toEqual([])
    }
    expect(drops(node)).toEqual({ denied: 2 })
  })

  test('noise is counted, and changed messages never stop the node', async () => {
    const { network, node, peer } = setUp({ queryRateLimit: false })
    await peer.connect()
    await peer.answersTo(() => {
      peer.sendRaw(none)
      peer.sendRaw(network.random.bytes(100))
      peer.sendBytes(Uint8Array.of(9, 0xc0))
      peer.sendBytes(Uint8Array.of(1, 0xc1))
      peer.send({ type: 'talkResponse', payload: none })
    })
    expect(drops(node)).toMatchObject({ foreign: 2, unknownType: 1, malformed: 1, unsolicited: 1 })
    const samples = ['01c20101', '02c90101841400000182765f', '03c601c482010001', '05c3010102']
    await peer.answersTo(() => {
      for (let i = 0; i < 2000; i++) peer.sendBytes(network.random.mutate(fromHex(samples[i % 4])))
    })
    expect(await peer.typesAfter(() => peer.send(ping))).toEqual(['pong'])
  })
})

describe('a peer that is not where its record says', () => {
  test.each([
    ['another port', { udp: 9 }],
    ['no address', { ip: undefined, udp: undefined }],
  ])('with %s, it is answered at its source and kept out of the table', async (_, content) => {
    const { node, peer } = setUp({}, { content })
    const senders = []
    node.handleTalk(talk.protocol, (_, from) => void senders.push(from))
    await peer.connect()
    peer.record = signRecord({ seq: 2, ip: peer.record.ip, ...content }, peer.privateKey)
    peer.on.findNode = (request) => peer.nodes(request, [peer.record])
    const [pong, findNode] = await peer.answersTo(() => peer.send({ type: 'ping', enrSeq: 2n }))
    const [source] = peer.socket.addresses
    expect([pong.body.seenAs, findNode.body.distances]).toEqual([source, [0]])
    expect(await peer.typesAfter(() => peer.send(talk))).toEqual(['talkResponse'])
    expect(senders).toMatchObject([{ host: source.ip, udpPort: source.port, record: { seq: 2n } }])
    expect(await peer.typesAfter(() => peer.send({ type: 'ping', enrSeq: 2n }))).toEqual(['pong'])
    expect(node.table.size).toBe(0)
  })

  test('it enters the table once its record names its address, and leaves when that ends', async () => {
    const { node, peer } = setUp({}, { content: { udp: 9 } })
    await peer.connect()
    peer.on.findNode = (request) => peer.nodes(request, [peer.record])
    for (const [seq, udp, entry] of [
      [2n, 30303, { udpPort: 30303, verified: true }],
      [3n, 30304, { udpPort: 30304, verified: false }],
      [4n, undefined, { udpPort: undefined, verified: false }],
    ] as any) {
      peer.record = signRecord({ seq, ip: peer.record.ip, udp }, peer.privateKey)
      await peer.answersTo(() => peer.send({ type: 'ping', enrSeq: seq }))
      const verified = node.table.isVerified(peer.id)
      expect({ udpPort: node.table.get(peer.id)?.udpPort, verified }).toEqual(entry)
    }
  })
})
