import { expect, test } from 'vitest'
import { MAX_TALK_RESPONSE_SIZE, maxTalkRequestSize } from '../../src/discv5/index.js'
import { LocalRecord } from '../../src/enr/index.js'
import { sleep } from '../../src/io/sleep.js'
import { coded } from '../support/assertions.js'
import { atOffset } from '../support/backends.js'
import { bytes, createNetwork, drops, MockPeer, none, startNode, text } from './support.js'

function pair(networkOptions = {}, options = {}) {
  const network = createNetwork(networkOptions)
  const [a, b] = [startNode(network), startNode(network, options)]
  return { network, clock: network.clock, a, b, to: b.local.record }
}

test('each protocol has its handler, and an unknown one gets an empty response', async () => {
  const { clock, a, b, to } = pair()
  const remove = b.handleTalk('one', (_, from) => from.id)
  b.handleTalk(Uint8Array.of(0x50, 0), async (payload) => payload.toReversed())
  const ask = (protocol) => clock.run(a.talk(to, protocol, bytes('abc')))
  expect(await ask(bytes('one'))).toEqual(a.local.record.id)
  expect(text(await ask('P\0'))).toBe('cba')
  expect(await ask('two')).toEqual(none)
  expect(() => b.handleTalk('one', () => {})).toThrow(coded('ERR_DUPLICATE_PROTOCOL'))
  remove()
  expect(await ask('one')).toEqual(none)
})

test('a handler that fails is reported, and the peer gets an empty response', async () => {
  const { clock, a, b, to } = pair()
  const codes = []
  b.on('talkError', ({ code }) => codes.push(code))
  const handlers: any[] = [
    () => JSON.parse('{'),
    async () => JSON.parse('{'),
    () => new Uint8Array(MAX_TALK_RESPONSE_SIZE + 1),
    async () => 'text',
  ]
  for (const [i, handler] of handlers.entries()) {
    b.handleTalk(String(i), handler)
    expect(await clock.run(a.talk(to, String(i), none))).toEqual(none)
  }
  expect(codes).toEqual([
    'ERR_CALLBACK',
    'ERR_CALLBACK',
    'ERR_MESSAGE_TOO_LARGE',
    'ERR_INVALID_ARGUMENT',
  ])
})

test('full-size payloads get through with no session and the largest record', async () => {
  const network = createNetwork()
  const { clock, random } = network
  const privateKey = random.bytes(32)
  const localRecord = new LocalRecord({ privateKey, clock, entries: { z: new Uint8Array(156) } })
  const [a, b] = [startNode(network, { privateKey, localRecord }), startNode(network)]
  expect(localRecord.record.raw.length).toBe(300)
  const [request, response] = [random.bytes(maxTalkRequestSize('utp')), random.bytes(1177)]
  b.handleTalk('utp', (payload) => (Buffer.compare(payload, request) === 0 ? response : none))
  expect(await clock.run(a.talk(b.local.record, 'utp', request))).toEqual(response)
  expect(network.seen.largest).toBe(1280)
  const over = new Uint8Array(request.length + 1)
  await expect(a.talk(b.local.record, 'utp', over)).rejects.toThrow(coded('ERR_MESSAGE_TOO_LARGE'))
})

test.each([
  [0, 2],
  [1, 3],
])('a first payload %i over what a handshake holds takes %i round trips', async (over, trips) => {
  const { network, clock, a, to } = pair()
  // The handshake's header has two sizes, a signature, a key and the record.
  const room = maxTalkRequestSize('p') - (2 + 64 + 33 + a.local.record.raw.length)
  await clock.run(a.talk(to, 'p', new Uint8Array(room + over)))
  expect([clock.now() / 20, network.seen.largest === 1280]).toEqual([trips, over === 0])
})

test('2,000 requests to one peer and a PING among them take one round trip', async () => {
  const { clock, a, b, to } = pair({ latency: [50, 50] })
  b.handleTalk('echo', (payload) => payload)
  await clock.run(a.ping(to))
  const startedAt = clock.now()
  const words = Array.from({ length: 2000 }, (_, i) => String(i))
  const talks = Promise.all(words.map((word) => a.talk(to, 'echo', bytes(word)).then(text)))
  expect((await clock.run(a.ping(to))).roundTrip).toBe(100)
  expect([await clock.run(talks), clock.now() - startedAt]).toEqual([words, 100])
})

test('a slow handler of the first request holds up no other, and is called once', async () => {
  const { clock, a, b, to } = pair()
  let calls = 0
  b.handleTalk('slow', () => sleep(clock, 4000, undefined).then(() => Uint8Array.of(++calls)))
  const slow = a.talk(to, 'slow', none, { timeout: 5000 })
  expect((await clock.run(a.ping(to))).roundTrip).toBeLessThan(100)
  expect(await clock.run(slow)).toEqual(Uint8Array.of(1))
  await clock.advance(10_000)
  expect(calls).toBe(1)
})

test('a request is sent once, unless more attempts are asked for', async () => {
  const { network, clock, a } = pair()
  const peer = await new MockPeer(network, a).connect()
  for (const attempts of [undefined, 4]) {
    const asked = a.talk(peer.record, 'p', none, { attempts })
    await expect(clock.run(asked)).rejects.toThrow(coded('ERR_TIMEOUT'))
    expect(peer.received.splice(0)).toHaveLength(attempts ?? 1)
  }
})

test('sendTalk neither waits nor retries, even to a peer that never responds', async () => {
  const { network, clock, a } = pair()
  const peer = new MockPeer(network, a)
  const payloads = []
  Object.assign(peer, { challenges: true })
  peer.on = { ping: peer.pong, talkRequest: ({ body }) => payloads.push(text(body.payload)) }
  const words = Array.from({ length: 300 }, (_, i) => String(i))
  for (const word of words.slice(0, 100)) a.sendTalk(peer.record, 'utp', bytes(word))
  await clock.advance(100)
  for (const word of words.slice(100)) a.sendTalk(peer.record, 'utp', bytes(word))
  await clock.advance(10)
  expect([a.stats().pending, clock.pending]).toEqual([0, 0])
  await clock.advance(10_000)
  expect(payloads).toEqual(words)
})

test('sendTalk makes a new session with a peer that has restarted', async () => {
  const identity = { privateKey: new Uint8Array(32).fill(3), host: '20.9.9.9' }
  const { network, clock, a, b, to } = pair({}, identity)
  a.sendTalk(to, 'utp', none)
  await clock.advance(1000)
  expect([b.stats().messagesSent.talkResponse, drops(a)]).toEqual([1, {}])
  await b.close()
  const heard = []
  startNode(network, identity).handleTalk('utp', (payload) => void heard.push(payload[0]))
  for (let i = 0; i < 6; i++) {
    a.sendTalk(to, 'utp', Uint8Array.of(i))
    await clock.advance(8)
  }
  await clock.advance(1000)
  expect(heard).toEqual([3, 4, 5])
})

test('a handler can talk back to a peer that has no address in its record', async () => {
  const { clock, a, b, to } = pair()
  a.local.setEndpoint({ ip: a.local.node.host, udpPort: 0 })
  b.handleTalk('call', (_, from) => b.talk(from, 'back', none))
  a.handleTalk('back', () => bytes('here'))
  expect(text(await clock.run(a.talk(to, 'call', none)))).toBe('here')
  await clock.advance(1000)
  expect(b.table.size).toBe(0)
})

test('payloads are copied when sent, and stay as they were when received', async () => {
  const { clock, a, b, to } = pair()
  const kept = []
  b.handleTalk('keep', (payload) => void kept.push(payload))
  const payload = atOffset(bytes('first'))
  const asked = a.talk(to, 'keep', payload)
  payload.set(bytes('again'))
  a.sendTalk(to, 'keep', payload)
  payload.fill(0)
  await clock.run(asked)
  await clock.run(a.talk(to, 'keep', bytes('third')))
  expect(kept.map(text)).toEqual(['first', 'again', 'third'])
})

test('one peer cannot keep more than its share of handlers at work', async () => {
  const { network, clock, a, b, to } = pair()
  let started = 0
  b.handleTalk('slow', () => {
    started++
    return sleep(clock, 1000, undefined)
  })
  await clock.run(a.ping(to))
  for (let i = 0; i < 300; i++) a.sendTalk(to, 'slow', none)
  await clock.advance(100)
  expect([started, b.stats().talkOverflow]).toEqual([256, 44])
  await clock.run(startNode(network).talk(to, 'slow', none))
  await clock.run(a.talk(to, 'slow', none))
  expect(started).toBe(258)
})
