import { once } from 'node:events'
import { finished } from 'node:stream/promises'
import { describe, expect, test } from 'vitest'
import { coded, expectBytes } from '../support/assertions.js'
import { Random } from '../support/random.js'
import { Pair, readAll, transfer } from './support.js'

const data = new Random('stream').bytes((1 << 20) + 1)
const small = data.subarray(0, 10_000)
const from65530 = { randomBytes: () => Uint8Array.of(0xff, 0xfa) }

function resetFor(packet) {
  return { ...packet, type: 'reset', selectiveAck: undefined, payload: new Uint8Array() }
}

describe('opening', () => {
  test('a lost first STATE is repeated with its original number', async () => {
    const pair = new Pair()
    pair.drop(({ type }) => type === 'state', 2)
    const { acceptor, initiator } = pair.open()
    expectBytes(await pair.clock.run(transfer(acceptor, initiator, small)), small)
    const first = pair.sent('a', 'data')[0].seq
    expect(
      pair
        .sent('a', 'state')
        .slice(0, 3)
        .map(({ seq }) => seq),
    ).toEqual([first, first, first])
  })

  test('DATA that overtakes the first STATE is kept', async () => {
    const pair = new Pair()
    pair.route = ({ type }, from) => [type === 'state' && from === 'a' ? 50 : 10]
    const { acceptor, initiator } = pair.open()
    expectBytes(await pair.clock.run(transfer(acceptor, initiator, small)), small)
    const numbers = pair.sent('a', 'data').map(({ seq }) => seq)
    expect(new Set(numbers).size).toBe(numbers.length)
  })

  test("the initiator acks the STATE's number minus one, and the ids are those of BEP 29", async () => {
    const pair = new Pair()
    const { acceptor, initiator } = pair.open({ connectionId: 0xffff })
    expectBytes(await pair.clock.run(transfer(initiator, acceptor, small)), small)
    const [syn, state, first] = pair.log
    expect(syn).toMatchObject({ type: 'syn', connectionId: 0xffff, timestampDifference: 0 })
    expect(state).toMatchObject({ type: 'state', connectionId: 0xffff, ack: syn.seq })
    expect(first).toMatchObject({ connectionId: 0, seq: syn.seq + 1, ack: state.seq - 1 })
  })

  test('an id that is never used expires, and so does a SYN that nobody answers', async () => {
    const pair = new Pair()
    const streams = [pair.a.accept(pair.nodes.b), pair.b.connect(pair.nodes.a, 7)]
    await pair.clock.advance(9999)
    expect([pair.a.stats().streams, pair.b.stats().streams]).toEqual([1, 1])
    await pair.clock.advance(11)
    expect(streams.map(({ errored }) => errored)).toEqual([
      coded('ERR_TIMEOUT'),
      coded('ERR_TIMEOUT'),
    ])
    expect([pair.a.stats().streams, pair.b.stats().streams, pair.clock.pending]).toEqual([0, 0, 0])
  })

  test('streams are limited in number, and an id serves one', async () => {
    const pair = new Pair({ maxStreamsPerPeer: 2 })
    const first = pair.a.accept(pair.nodes.b, { connectionId: 5 })
    expect(() => pair.a.connect(pair.nodes.b, 6)).toThrow('is in use')
    pair.a.accept(pair.nodes.b)
    expect(() => pair.a.accept(pair.nodes.b)).toThrow(coded('ERR_BUSY'))
    first.destroy()
    pair.a.accept(pair.nodes.b)
    expect(pair.a.stats().streams).toBe(2)
  })
})

describe('sequence numbers', () => {
  test.each([65_535, 0])(
    'a loss at %i, where they wrap, is mended without a timeout',
    async (lost) => {
      const pair = new Pair(from65530)
      pair.drop(({ type, seq }) => type === 'data' && seq === lost)
      const { acceptor, initiator } = pair.open()
      const sent = data.subarray(0, 50_000)
      expectBytes(await pair.clock.run(transfer(acceptor, initiator, sent), 499), sent)
      const numbers = pair.sent('a', 'data').map(({ seq }) => seq)
      expect(numbers.filter((seq, i) => numbers.indexOf(seq) !== i)).toEqual([lost])
    },
  )

  test('a large write is split, and old DATA that is replayed changes nothing', async () => {
    const pair = new Pair(from65530)
    pair.route = ({ type }) => (type === 'data' ? [10, 75] : [10])
    const { acceptor, initiator } = pair.open()
    expectBytes(await pair.clock.run(transfer(initiator, acceptor, data)), data)
    expect(Math.max(...pair.log.map(({ payload }) => payload.length))).toBe(1153)
  })

  test('a stream outlasts 65,536 packets', { timeout: 120_000 }, async () => {
    const pair = new Pair()
    // A timer for each of so many packets would take most of the test's time.
    pair.route = (packet, from) => {
      process.nextTick(() => pair.inject(from, packet))
      return []
    }
    const { acceptor, initiator } = pair.open()
    const sent = data.subarray(0, 70_000)
    const writing = async () => {
      for (let i = 0; i < sent.length; i++) {
        await new Promise((resolve) => initiator.write(sent.subarray(i, i + 1), resolve))
      }
      initiator.end()
    }
    const [received] = await pair.clock.run(Promise.all([readAll(acceptor), writing()]))
    expectBytes(received, sent)
    expect(pair.sent('b', 'data').length).toBe(70_000)
  })

  test('the ack mask is bounded, and a long one comes with a short one', async () => {
    const pair = new Pair()
    const { initiator } = pair.open()
    initiator.write('x')
    await pair.clock.advance(100)
    const [first] = pair.sent('b', 'data')
    for (const ahead of [2, 1024, 1025, 30_000]) {
      pair.inject('b', { ...first, seq: (first.seq + ahead) & 0xffff })
    }
    await pair.clock.advance(1)
    const [short, long] = pair
      .sent('a', 'state')
      .slice(-2)
      .map(({ selectiveAck }) => selectiveAck!)
    expect([...short]).toEqual([1, 0, 0, 0])
    expect([...long]).toEqual([1, ...new Array(126).fill(0), 0x40])
  })
})

describe('closing', () => {
  test('a FIN ahead of the last two DATA does not end the stream', async () => {
    const pair = new Pair()
    const { acceptor, initiator } = pair.open()
    const reading = readAll(acceptor)
    initiator.write('a')
    await pair.clock.advance(100)
    const [first] = pair.sent('b', 'data')
    const forge = (type, ahead, text) =>
      pair.inject('b', { ...first, type, seq: first.seq + ahead, payload: Buffer.from(text) })
    forge('data', 4, 'beyond')
    forge('fin', 3, '')
    forge('data', 2, 'c')
    await pair.clock.advance(1)
    expect(acceptor.readableEnded).toBe(false)
    forge('data', 1, 'b')
    expect(String(await pair.clock.run(reading))).toBe('abc')
    expect(pair.sent('a', 'state').at(-1)!.ack).toBe(first.seq + 3)
  })

  test('whichever one or two packets are lost, both sides close cleanly', async () => {
    for (let first = 0; first < 12; first++) {
      for (let second = first; second < 14; second++) {
        const pair = new Pair()
        pair.route = () => ([first, second].includes(pair.log.length - 1) ? [] : [10])
        const { acceptor, initiator } = pair.open()
        const sent = small.subarray(0, 3000)
        expectBytes(await pair.clock.run(transfer(acceptor, initiator, sent), 9000), sent)
        await pair.clock.advance(9000)
        expect(pair.a.stats().streams + pair.b.stats().streams + pair.clock.pending).toBe(0)
      }
    }
  })

  test('a repeated FIN or DATA is acknowledged after the stream has closed', async () => {
    const pair = new Pair()
    const { acceptor, initiator } = pair.open()
    await pair.clock.run(transfer(initiator, acceptor, small))
    await pair.clock.advance(100)
    const [fin] = pair.sent('b', 'fin')
    for (const packet of [fin, pair.sent('b', 'data')[0]]) {
      pair.log.length = 0
      pair.inject('b', packet)
      expect(pair.log).toMatchObject([{ from: 'a', type: 'state', ack: fin.seq }])
    }
  })

  test('a FIN that is never acknowledged is repeated for a while, and costs the writer nothing', async () => {
    const pair = new Pair()
    pair.drop(({ type }) => type === 'fin', 99)
    const { initiator } = pair.open()
    await pair.clock.run(once(initiator.end(small), 'finish'), 1000)
    initiator.destroy()
    await pair.clock.advance(9000)
    expect([
      pair.sent('b', 'fin').length,
      pair.sent('b', 'reset').length,
      pair.b.stats().streams,
    ]).toEqual([6, 0, 0])
  })

  test('a RESET in answer to FIN is a clean close', async () => {
    const pair = new Pair()
    pair.drop(({ type }) => type === 'fin', 9)
    const { initiator } = pair.open()
    initiator.resume().end(small)
    await pair.clock.advance(100)
    pair.inject('a', resetFor(pair.sent('b', 'fin')[0]))
    await pair.clock.run(finished(initiator), 1)
    expect(initiator.writableFinished).toBe(true)
  })

  test.each([
    ['with its FIN', true],
    ['without its FIN', false],
  ])('content that was delivered %s survives a late RESET', async (_name, hasFin) => {
    const pair = new Pair()
    const { acceptor, initiator } = pair.open()
    const sent = data.subarray(0, 100_000)
    initiator[hasFin ? 'end' : 'write'](sent)
    await pair.clock.advance(1000)
    pair.inject('b', resetFor(pair.sent('b', 'data')[0]))
    await pair.clock.advance(1000)
    const chunks: Uint8Array[] = []
    const reading = async () => {
      for await (const chunk of acceptor) chunks.push(chunk)
    }
    const ending = await pair.clock.run(reading().catch(({ code }) => code))
    expectBytes(Buffer.concat(chunks), sent)
    expect(ending).toBe(hasFin ? undefined : 'ERR_STREAM_RESET')
  })

  test('half a message is never taken for a whole one', async () => {
    const pair = new Pair()
    const { acceptor, initiator } = pair.open()
    acceptor.end()
    initiator.write(small)
    await pair.clock.advance(1000)
    initiator.destroy()
    await expect(pair.clock.run(readAll(acceptor))).rejects.toThrow(coded('ERR_STREAM_RESET'))
  })

  test('a reader that waits for more than has come learns of a RESET', async () => {
    const pair = new Pair()
    const { acceptor, initiator } = pair.open()
    acceptor.on('readable', () => acceptor.read(20_000))
    initiator.write(small)
    await pair.clock.advance(1000)
    initiator.destroy()
    await expect(pair.clock.run(finished(acceptor))).rejects.toThrow(coded('ERR_STREAM_RESET'))
  })

  test('a reader that leaves early, a signal and close all fail the writer', async () => {
    for (const [how, code] of [
      ['reader', 'ERR_STREAM_RESET'],
      ['signal', 'ERR_ABORTED'],
      ['close', 'ERR_CLOSED'],
    ]) {
      const pair = new Pair()
      const controller = new AbortController()
      const { acceptor, initiator } = pair.open({ signal: controller.signal })
      const writing = new Promise((resolve) => initiator.write(data, resolve))
      await pair.clock.run(once(acceptor, 'data'))
      if (how === 'reader') acceptor.destroy()
      else if (how === 'signal') controller.abort()
      else await pair.b.close()
      expect(await pair.clock.run(writing)).toEqual(coded(code))
      await pair.clock.advance(100)
      expect(pair.clock.pending).toBe(0)
    }
  })

  test('for await reads to the end and closes cleanly', async () => {
    const pair = new Pair()
    const { acceptor, initiator } = pair.open()
    initiator.resume().end(small)
    const [chunks] = await pair.clock.run(Promise.all([acceptor.toArray(), finished(initiator)]))
    expectBytes(Buffer.concat(chunks), small)
    expect(pair.sent('a', 'reset')).toEqual([])
  })

  test('a quiet stream stays open, and one whose peer is gone does not', async () => {
    const pair = new Pair()
    const { acceptor, initiator } = pair.open()
    await pair.clock.advance(300_000)
    expect([acceptor.destroyed, initiator.destroyed]).toEqual([false, false])
    pair.route = () => []
    await expect(pair.clock.run(finished(acceptor), 30_010)).rejects.toThrow('has gone silent')
  })
})

describe('flow', () => {
  test('a half-open stream carries a request and then its answer', async () => {
    const pair = new Pair()
    const { acceptor, initiator } = pair.open({ allowHalfOpen: true })
    initiator.end(small)
    void readAll(acceptor).then((request) => acceptor.end(Buffer.concat([request, data])))
    expectBytes(await pair.clock.run(readAll(initiator)), Buffer.concat([small, data]))
  })

  test('a reader that pauses stops the writer, even if word of the new room is lost', async () => {
    const pair = new Pair({ receiveBufferSize: 65_536 })
    const { acceptor, initiator } = pair.open()
    initiator.end(data)
    await pair.clock.advance(100_000)
    const sizes = new Map(pair.sent('b', 'data').map(({ seq, payload }) => [seq, payload.length]))
    expect([...sizes.values()].reduce((a, b) => a + b)).toBe(65_536 + 1)
    pair.drop((_packet, from) => from === 'a', 2)
    expectBytes(await pair.clock.run(readAll(acceptor)), data)
  })

  test('data beyond the advertised window is not kept', async () => {
    const pair = new Pair({ receiveBufferSize: 65_536 })
    const { initiator } = pair.open()
    initiator.write(data.subarray(0, 1024))
    await pair.clock.advance(100)
    const [first] = pair.sent('b', 'data')
    for (let i = 1; i < 500; i++) pair.inject('b', { ...first, seq: (first.seq + i) & 0xffff })
    await pair.clock.advance(1)
    const last = pair.sent('a', 'state').at(-1)
    expect(last).toMatchObject({ ack: first.seq + 63, windowSize: 0, selectiveAck: undefined })
  })

  test('three repeated acks bring a packet again from a peer with no selective acks', async () => {
    const pair = new Pair()
    pair.drop(({ type }) => type === 'data', 4)
    pair.open().initiator.write(small)
    await pair.clock.advance(25)
    const [state] = pair.sent('a', 'state')
    const repeats = async () => {
      pair.inject('a', state)
      await pair.clock.advance(1)
      return pair
        .sent('b', 'data')
        .slice(4)
        .map(({ seq }) => seq - state.ack)
    }
    expect([await repeats(), await repeats(), await repeats()]).toEqual([[], [], [1]])
  })

  test('LEDBAT fills a slow link and keeps its queue near 100 ms', async () => {
    const pair = new Pair()
    const waits: number[] = []
    let freeAt = 0
    pair.route = ({ type }) => {
      if (type !== 'data') return [10]
      const now = pair.clock.now()
      waits.push(Math.max(0, freeAt - now))
      freeAt = Math.max(freeAt, now) + 10
      return [freeAt - now]
    }
    const { acceptor, initiator } = pair.open()
    expectBytes(await pair.clock.run(transfer(initiator, acceptor, data)), data)
    expect(pair.clock.now()).toBeLessThan(1.05 * 10 * (data.length / 1153))
    expect(Math.max(...waits)).toBeLessThan(200)
    for (const wait of waits.slice(300, 900)) expect(Math.abs(wait - 100)).toBeLessThan(25)
  })

  test('noise is counted, and DATA of no stream is answered with RESET', async () => {
    const pair = new Pair()
    pair.inject('b', Uint8Array.of(1, 2, 3))
    const header = {
      connectionId: 9,
      timestamp: 1,
      timestampDifference: 1,
      windowSize: 1,
      seq: 5,
      ack: 1,
    }
    for (const type of ['data', 'state', 'syn', 'reset'] as const) {
      pair.inject('b', { ...header, type, payload: Uint8Array.of(1) })
    }
    expect(pair.log).toMatchObject([{ type: 'reset', connectionId: 9, ack: 5 }])
    expect(pair.a.stats()).toMatchObject({ malformed: 1, stray: 4, streams: 0 })
  })
})
