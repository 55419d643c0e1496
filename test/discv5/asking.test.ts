import { describe, expect, test } from 'vitest'
import { Exchange } from '../../src/discv5/index.js'
import { formatEnode, signRecord } from '../../src/enr/index.js'
import { coded } from '../support/assertions.js'
import {
  bytes,
  createNetwork,
  drops,
  kindFor,
  MockPeer,
  none,
  recordAt,
  startNode,
  text,
  withMock,
} from './support.js'

function withEcho(networkOptions = {}, options = {}) {
  const network = createNetwork(networkOptions)
  const served = []
  const startEcho = (more = {}) => {
    const echo = startNode(network, more)
    echo.handleTalk('echo', (payload) => {
      served.push(text(payload))
      return payload
    })
    return echo
  }
  const [a, b] = [startEcho(), startEcho(options)]
  const say = async (words, from = a, to = b) =>
    text(await from.talk(to.local.record, 'echo', bytes(words)))
  return { network, clock: network.clock, a, b, say, served, startEcho }
}

describe('handshakes', () => {
  test('a challenge that comes twice gets one handshake, and other requests wait for it', async () => {
    const { clock, node, peer } = withMock()
    Object.assign(peer, { challenges: false, on: {} })
    let pings
    const knocks = await peer.answersTo(() => {
      pings = Promise.all([1, 2, 3].map(() => node.raw.ping(peer.record)))
    })
    expect(knocks).toHaveLength(1)
    const handshakes = await peer.answersTo(() => peer.sendRaw(peer.challenge(knocks[0])))
    expect(handshakes.map(({ header }) => header.kind)).toEqual(['handshake'])
    peer.on.ping = peer.pong
    expect(await peer.typesAfter(() => peer.pong(handshakes[0]))).toEqual(['ping', 'ping'])
    expect(await clock.run(pings)).toHaveLength(3)
    expect(node.stats()).toMatchObject({ handshakes: 1, dropped: { unsolicited: 1 } })
  })

  test('a challenge from another address, or to no packet of ours, is ignored', async () => {
    const { network, node, peer } = withMock()
    peer.challenges = false
    const [knock] = await peer.answersTo(() => node.ping(peer.record).catch(() => {}))
    new MockPeer(network, node).challenge(knock)
    expect(
      await peer.typesAfter(() => peer.challenge({ header: { nonce: new Uint8Array(12) } })),
    ).toEqual([])
    expect(drops(node)).toEqual({ unsolicited: 2 })
  })

  test.each([0, 5, 10, 15, 25])('both sides may begin at once, %i ms apart', async (gap) => {
    const { clock, a, b, say, served } = withEcho()
    const first = say('from a')
    await clock.advance(gap)
    expect(await clock.run(Promise.all([first, say('from b', b, a)]))).toEqual(['from a', 'from b'])
    expect(clock.now()).toBeLessThan(100)
    const { handshakes } = a.stats()
    await clock.advance(1000)
    expect(await clock.run(Promise.all([say('c'), say('d', b, a)]))).toEqual(['c', 'd'])
    expect([a.stats().handshakes, served.length]).toEqual([handshakes, 4])
    await clock.advance(60_000)
    expect(await clock.run(Promise.all([say('e'), say('f', b, a)]))).toEqual(['e', 'f'])
    expect(served).toHaveLength(6)
  })

  test('crossed handshakes leave us with the keys of a peer that keeps one pair', async () => {
    const { clock, node, peer } = withMock()
    peer.challenges = false
    let ping
    const [knock, challenge] = await peer.answersTo(() => {
      ping = node.raw.ping(peer.record)
      peer.knock()
    })
    const types = await peer.typesAfter(() => {
      peer.challenge(knock)
      peer.handshake(challenge)
    })
    expect(types.slice(0, 2)).toEqual(['ping', 'pong'])
    expect((await clock.run<any>(ping)).enrSeq).toBe(1n)
  })

  test.each(['message', 'whoareyou', 'handshake'])(
    'a lost %s packet is sent again',
    async (kind) => {
      const { network, clock, a, b, say, served } = withEcho()
      network.intercept = ({ data }) => {
        if (kindFor(a, data) !== kind && kindFor(b, data) !== kind) return true
        network.intercept = undefined
        return false
      }
      expect(await clock.run(say('once'))).toBe('once')
      expect([served, network.intercept]).toEqual([['once'], undefined])
    },
  )

  test('a lost answer to the handshake costs no second handshake', async () => {
    const { network, clock, a, b } = withEcho()
    network.intercept = ({ data }) => clock.now() > 100 || kindFor(a, data) !== 'message'
    await clock.run(a.ping(b.local.record))
    expect([a.stats().handshakes, clock.now() > 500]).toEqual([1, true])
  })

  test('five requests to a peer that has restarted are each replayed once', async () => {
    const identity = { privateKey: new Uint8Array(32).fill(3), host: '20.9.9.9' }
    const { clock, a, b, say, served, startEcho } = withEcho({}, identity)
    await clock.run(say('before'))
    await clock.advance(1000)
    await b.close()
    const restarted = startEcho(identity)
    const words = ['1', '2', '3', '4', '5']
    expect(await clock.run(Promise.all(words.map((word) => say(word))))).toEqual(words)
    expect(served).toEqual(['before', ...words])
    expect([a.stats().handshakes, drops(restarted).undecryptable]).toEqual([2, 5])
  })

  test('a challenge that was meant for our earlier run is outwaited within one call', async () => {
    const network = createNetwork()
    const identity = { privateKey: new Uint8Array(32).fill(3), host: '20.9.9.9' }
    const b = startNode(network)
    const earlier = new MockPeer(network, b, identity)
    await earlier.answersTo(() => earlier.knock())
    await earlier.socket.close()
    const { roundTrip } = await network.clock.run(startNode(network, identity).ping(b.local.record))
    expect(roundTrip).toBe(1040)
  })

  test('the timer restarts at the handshake, so 300 ms each way is no timeout', async () => {
    const network = createNetwork({ latency: [300, 300] })
    const [a, b] = [startNode(network, { timeout: 700, attempts: 1 }), startNode(network)]
    const pings = [a.ping(b.local.record), a.ping(b.local.record)]
    const results = await network.clock.run(Promise.all(pings))
    expect(results.map(({ roundTrip }) => roundTrip)).toEqual([1200, 1800])
  })

  test.each([100, 6000])('a timeout of %i ms holds before there is a session', async (timeout) => {
    const { clock, node, peer } = withMock()
    peer.challenges = false
    await expect(clock.run(node.ping(peer.record, { timeout }))).rejects.toThrow(`in ${timeout} ms`)
    expect([clock.now(), clock.pending]).toEqual([timeout, 0])
  })

  test('a request that joins a failing handshake still has all its time', async () => {
    const { clock, node, peer } = withMock()
    peer.challenges = false
    const early = node.ping(peer.record).catch(({ code }) => code)
    await clock.advance(1400)
    peer.challenges = true
    const late = await clock.run(node.ping(peer.record))
    expect([await early, late.enrSeq]).toEqual(['ERR_TIMEOUT', 1n])
  })

  test('a patient request in a lost handshake holds up no other', async () => {
    const { network, clock, a, b, served } = withEcho()
    network.intercept = ({ data }) => clock.now() > 100 || kindFor(b, data) !== 'handshake'
    const patient = a.talk(b.local.record, 'echo', bytes('once'), { timeout: 60_000 })
    const [, { roundTrip }] = await clock.run(Promise.all([patient, a.ping(b.local.record)]))
    expect([roundTrip, served]).toEqual([560, ['once']])
  })

  test('a request that outlives its session leaves no timer behind', async () => {
    const { clock, node, peer } = withMock({ sessionLifetime: 1000 })
    await peer.connect()
    const open = node.talk(peer.record, 'slow', none, { timeout: 60_000 }).catch(({ code }) => code)
    await clock.advance(1000)
    peer.challenges = false
    const pinged = node.ping(peer.record)
    await clock.advance(100)
    await peer.connect()
    await clock.run(pinged)
    await node.close()
    await clock.advance(100)
    expect([await open, clock.pending]).toEqual(['ERR_CLOSED', 0])
  })

  test('a peer that challenges everything is given up', async () => {
    const { clock, node, peer } = withMock({ attempts: 10, timeout: 5000 })
    peer.on.ping = () => {
      peer.keys = undefined
    }
    await expect(clock.run(node.ping(peer.record))).rejects.toThrow(coded('ERR_HANDSHAKE'))
    expect(node.stats()).toMatchObject({ handshakes: 3, pending: 0 })
  })

  test('requests get through loss and reordering, and none is served twice', async () => {
    const { clock, a, b, served } = withEcho({ loss: 0.1, jitter: 30, seed: 'rough' })
    const words = Array.from({ length: 200 }, (_, i) => String(i))
    const ask = (word, i) => {
      const [from, to] = i % 2 === 0 ? [a, b] : [b, a]
      return from.talk(to.local.record, 'echo', bytes(word)).then(text, ({ code }) => code)
    }
    const answers = await clock.run(Promise.all(words.map(ask)))
    expect(answers.filter((answer, i) => answer !== words[i] && answer !== 'ERR_TIMEOUT')).toEqual(
      [],
    )
    expect(answers.filter((answer) => answer !== 'ERR_TIMEOUT').length).toBeGreaterThan(140)
    expect(new Set(served).size).toBe(served.length)
  })
})

describe('requests', () => {
  test('silence is ERR_TIMEOUT, and leaves nothing behind', async () => {
    const { network, clock, node, peer } = withMock()
    peer.challenges = false
    await expect(clock.run(node.ping(peer.record))).rejects.toThrow(coded('ERR_TIMEOUT'))
    expect([clock.now(), network.sent, clock.pending, node.stats().pending]).toEqual([
      1500, 3, 0, 0,
    ])
  })

  test('only a response of the right type, id and node answers a request', async () => {
    const { network, clock, node, peer } = withMock()
    const other = await new MockPeer(network, node).connect()
    await peer.connect()
    peer.on.ping = (request) => {
      other.pong(request, { enrSeq: 7n })
      peer.nodes(request, [])
      peer.pong({ requestId: request.requestId.subarray(1) }, { enrSeq: 8n })
      peer.pong(request)
    }
    expect((await clock.run(node.raw.ping(peer.record))).enrSeq).toBe(1n)
    expect(drops(node).unsolicited).toBe(3)
  })

  test('abort and close settle a request, and one too many is refused', async () => {
    const { clock, node, peer } = withMock()
    peer.challenges = false
    const controller = new AbortController()
    const aborted = node.ping(peer.record, { signal: controller.signal })
    await clock.advance(1)
    controller.abort()
    await expect(aborted).rejects.toThrow(coded('ERR_ABORTED'))
    expect(clock.pending).toBeLessThanOrEqual(1)
    const all = Array.from({ length: 4097 }, () => node.ping(peer.record).catch(({ code }) => code))
    expect(await all[4096]).toBe('ERR_BUSY')
    await node.close()
    expect(new Set(await Promise.all(all.slice(0, 4096)))).toEqual(new Set(['ERR_CLOSED']))
    await expect(node.ping(peer.record)).rejects.toThrow(coded('ERR_CLOSED'))
  })

  test('a node that cannot be asked is refused with the reason', async () => {
    const { network, node } = withMock({ deny: '21.0.0.0/8' })
    const key = new Uint8Array(32).fill(1)
    for (const [content, code] of [
      [{}, 'ERR_NO_ENDPOINT'],
      [{ ip: '20.1.1.1', tcp: 1 }, 'ERR_NO_ENDPOINT'],
      [{ ip6: '2a00::1', udp: 9000 }, 'ERR_NO_ENDPOINT'],
      [{ ip: '21.1.1.1', udp: 9000 }, 'ERR_DENIED'],
    ] as any) {
      await expect(node.ping(signRecord({ seq: 1, ...content }, key))).rejects.toThrow(coded(code))
    }
    await expect(node.ping(node.local.record)).rejects.toThrow(coded('ERR_DENIED'))
    const other = signRecord({ seq: 1, ip: '20.1.1.1', udp: 9000 }, key)
    await expect(node.raw.findNode(other, [257])).rejects.toThrow(coded('ERR_INVALID_ARGUMENT'))
    expect(network.sent).toBe(0)
  })

  test('a node named by an enode URL and a host name is asked for its record', async () => {
    const network = createNetwork()
    const b = startNode(network)
    const a = startNode(network, { resolveHost: async () => [b.local.node.host] })
    await network.clock.run(a.ping(formatEnode({ ...b.local.node, host: 'boot.test' })))
    await network.clock.advance(100)
    expect(a.table.get(b.local.record.id)?.record?.raw).toEqual(b.local.record.raw)
  })

  test('a record that comes with a node counts only if it is of that node', async () => {
    const { network, clock, a, b } = withEcho()
    const { host: ip, udpPort: udp } = b.local.node
    const record = recordAt(network, a.local.record.id, 256, { seq: 2n ** 63n, ip, udp })
    await clock.run(a.ping({ ...b.local.node, record }))
    await clock.advance(100)
    expect(a.table.contacts().map((node) => node.record?.id)).toEqual([b.local.record.id])
  })

  test('raw requests send one message each, and leave the table and the record alone', async () => {
    const { clock, node, peer } = withMock()
    peer.on.ping = (request) => peer.pong(request, { enrSeq: 9n })
    peer.on.findNode = (request) => peer.nodes(request, [peer.record])
    expect((await clock.run(node.raw.ping(peer.record))).enrSeq).toBe(9n)
    expect(await clock.run(node.raw.findNode(peer.record, [0]))).toEqual([peer.record])
    await clock.advance(5000)
    expect(peer.received.map(({ body }) => body?.type)).toEqual([undefined, 'ping', 'findNode'])
    expect(node.table.size).toBe(0)
  })

  test('an exchange works alone, with a handler of its own', async () => {
    const network = createNetwork()
    const { clock } = network
    const exchange = new Exchange(
      network.bind(),
      { privateKey: network.random.bytes(32), clock },
      {
        onRequest: ({ requestId }, from) =>
          exchange.respond(from, { requestId, body: { type: 'talkResponse', payload: from.id } }),
      },
    )
    const node = startNode(network)
    const { id } = node.local.record
    expect(await clock.run(node.talk(exchange.local.record, 'any', none))).toEqual(id)
    const [{ body }] = await clock.run(
      exchange.request(node.local.node, { type: 'ping', enrSeq: 0n }),
    )
    expect(body.enrSeq).toBe(node.local.record.seq)
    await exchange.close()
  })
})
