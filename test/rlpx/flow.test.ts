import { describe, expect, test } from 'vitest'
import { broadcast, bytesMessage, defineProtocol, MAX_MESSAGE_SIZE } from '../../src/rlpx/index.js'
import { coded, expectBytes } from '../support/assertions.js'
import { atOffset } from '../support/backends.js'
import { collect, connected } from '../support/connected.js'
import { pipe } from '../support/pipe.js'
import { Random } from '../support/random.js'
import { afterHello, testProtocol } from '../support/raw-peer.js'

const protocols = [testProtocol]

async function channels(options = {}, streams = pipe()) {
  const setup = await connected({ protocols, ...options }, undefined, streams)
  return { ...setup, out: setup.dialler.use(testProtocol), into: setup.listener.use(testProtocol) }
}

test.each([4, 5])('version %i carries any mix of sizes in order', async (p2pVersion) => {
  const random = new Random(p2pVersion)
  const streams = pipe()
  streams[0].cut = (bytes) => random.split(bytes, 200_000)
  const { dialler, out, into, listener } = await channels({ p2pVersion }, streams)
  const payloads = Array.from({ length: 300 }, () => random.compressible(random.size(1_500_000)))
  const received = collect(into)
  for (const payload of payloads) {
    const reused = atOffset(payload)
    const room = out.send('a', reused)
    reused.fill(0)
    if (!room) await out.drain()
  }
  dialler.close()
  const messages = await received
  expect([messages.length, listener.end.error]).toEqual([300, undefined])
  for (const [i, { data }] of messages.entries()) expectBytes(data, payloads[i])
})

test('the largest message passes; one that cannot fit is refused and harms nothing', async () => {
  const { out, into } = await channels()
  for (const payload of [new Uint8Array(2 ** 24), new Random(1).bytes(MAX_MESSAGE_SIZE)]) {
    expect(() => out.send('a', payload)).toThrow(coded('ERR_MESSAGE_TOO_LARGE'))
  }
  const largest = new Uint8Array(MAX_MESSAGE_SIZE).fill(3)
  out.send('a', largest)
  expectBytes((await into.receive()).data, largest)
})

test('the messages of one tick leave in one write, and a lone one needs no timer', async () => {
  const { out, into, streams } = await channels()
  let writes = 0
  streams[0].cut = (bytes) => {
    writes++
    return [bytes]
  }
  for (let i = 0; i < 100; i++) out.send('a', Uint8Array.of(i))
  for (let i = 0; i < 100; i++) expect((await into.receive()).data[0]).toBe(i)
  out.send('b', new Uint8Array(0))
  expect([(await into.receive()).type, writes]).toEqual(['b', 2])
})

describe('back-pressure', () => {
  const limits = { sendHighWater: 50_000, receiveHighWater: 100_000, maxSendQueue: 400_000 }

  test.each([0, 1000])('a slow reader stops a sender of %i-byte messages', async (size) => {
    const { out, into, streams, clock } = await channels(limits)
    const payload = new Random(1).bytes(size)
    let sent = 0
    const sending = (async () => {
      while (sent < 5000) {
        sent++
        if (!out.send('a', payload)) await out.drain()
      }
    })()
    for (let turn = 0; turn < 200; turn++) await clock.advance(1)
    expect(streams[1].isPaused()).toBe(true)
    expect(sent * (size + 64)).toBeLessThan(300_000)
    for (let i = 0; i < 5000; i++) expectBytes((await into.receive()).data, payload)
    await sending
  })

  test('an unread message counts as the whole batch that it keeps alive', async () => {
    const other = defineProtocol({ name: 'other', version: 1, messages: { a: bytesMessage(0) } })
    const setup = await channels({ ...limits, protocols: [testProtocol, other] })
    setup.into.listen(() => {})
    for (let i = 0; i < 4; i++) {
      setup.dialler.use(other).send('a', Uint8Array.of(i))
      setup.out.send('a', new Uint8Array(40_000))
      await setup.clock.advance(1)
    }
    expect(setup.streams[1].isPaused()).toBe(true)
  })

  test('a wait for drain can be aborted, and fails when the connection ends', async () => {
    const { raw, peer } = await afterHello(limits)
    raw.stream.pause()
    const channel = peer.use(testProtocol)
    expect(channel.send('a', new Random(2).bytes(100_000))).toBe(false)
    await expect(channel.drain({ signal: AbortSignal.abort() })).rejects.toEqual(
      coded('ERR_ABORTED'),
    )
    const waiting = channel.drain()
    raw.send('01c108')
    await expect(waiting).rejects.toEqual(coded('ERR_DISCONNECTED'))
  })

  test('a peer that floods Pings gets only a few Pongs past the high water', async () => {
    const { raw, peer, clock } = await afterHello({ sendHighWater: 6500 })
    raw.send(...Array(1000).fill('020100c0'))
    await clock.advance(0)
    peer.close()
    expect(await raw.readAll()).toEqual([...Array(104).fill('030100c0'), '010204c180'])
  })

  test('a peer that reads nothing is dropped after writeTimeout, though we are paused too', async () => {
    const { raw, peer, clock } = await afterHello({ receiveHighWater: 1, sendHighWater: 1000 })
    raw.stream.pause()
    raw.send('100100c0')
    const channel = peer.use(testProtocol)
    channel.send('a', new Random(5).bytes(100_000))
    const waiting = channel.drain().catch((error) => error)
    await clock.advance(74_999)
    expect(peer.end).toBeUndefined()
    await clock.advance(1)
    expect(await waiting).toEqual(coded('ERR_WRITE_TIMEOUT'))
  })

  test('the end of a stream is noticed though its messages are unread', async () => {
    const { raw, peer, stream, clock } = await afterHello({ receiveHighWater: 1 })
    raw.send('100100c0')
    await clock.advance(0)
    stream.destroy()
    expect((await peer.closed).error).toEqual(coded('ERR_CONNECTION'))
    expect(await collect(peer.use(testProtocol))).toHaveLength(1)
  })
})

describe('a broadcast', () => {
  test('reaches each peer in order with its other messages, whatever was negotiated', async () => {
    const before = defineProtocol({ name: 'aaa', version: 1, messages: { x: bytesMessage(0) } })
    const kinds = [{}, {}, {}, { p2pVersion: 4 }, { protocols: [before, testProtocol] }]
    const pairs = await Promise.all([...kinds, ...kinds, ...kinds].map((kind) => channels(kind)))
    const outs = pairs.map(({ out }) => out)
    const random = new Random(3)
    const expected = pairs.map(() => [])
    for (const size of [10, 5000, 100_000, 600_000, 5000, 0]) {
      const lone = random.bytes(size)
      const chosen = random.below(pairs.length)
      outs[chosen].send('a', lone)
      expected[chosen].push(lone)
      const shared = random.compressible(size)
      expect(broadcast([...outs, outs[0]], 'b', shared)).toBe(pairs.length)
      for (const list of expected) list.push(shared)
    }
    for (const [i, { into }] of pairs.entries()) {
      for (const payload of expected[i]) expectBytes((await into.receive()).data, payload)
    }
  })

  test('drops only the peer that has stopped reading', async () => {
    const healthy = await channels({ maxSendQueue: 100_000 })
    const stuck = await afterHello({ maxSendQueue: 100_000 })
    stuck.raw.stream.pause()
    const payload = new Random(4).bytes(30_000)
    const counts = []
    for (let i = 0; i < 6; i++) {
      counts.push(broadcast([stuck.peer.use(testProtocol), healthy.out], 'a', payload))
      expectBytes((await healthy.into.receive()).data, payload)
    }
    expect(counts).toEqual([2, 2, 2, 2, 1, 1])
    expect(stuck.peer.end.error).toEqual(coded('ERR_SEND_QUEUE_FULL'))
  })
})
