import { describe, expect, test } from 'vitest'
import { encode, view } from '../../src/rlp/index.js'
import { bytesMessage, combineProtocols, defineProtocol } from '../../src/rlpx/index.js'
import { coded } from '../support/assertions.js'
import { collect, connected } from '../support/connected.js'
import { afterHello, beforeHello, testProtocol } from '../support/raw-peer.js'

const number = (id) => ({ id, encode, decode: (payload) => view(payload).number() })

function counter(name, version, rest = {}) {
  return defineProtocol({ name, version, messages: { count: number(0) }, ...rest })
}

test('offsets follow the names and lengths of the negotiated versions', async () => {
  const eth = combineProtocols([
    counter('eth', 68, { length: 17 }),
    counter('eth', 69, { length: 18 }),
  ])
  const snap = counter('snap', 1)
  const protocols = [snap, eth, counter('Zed', 1, { length: 5 }), counter('bzz', 1)]
  for (const [capabilities, id] of [
    [['snap/1', 'eth/68'], '21'],
    [['eth/68', 'eth/69', 'eth/70', 'snap/1'], '22'],
    [['snap/1', 'eth/69', 'Zed/1', 'bzz/2'], '27'],
  ]) {
    const { raw, peer } = await afterHello({ protocols }, { capabilities, version: 4 })
    peer.use(snap).send('count', 5)
    expect(await raw.read()).toBe(`${id}05`)
    raw.send(`${id}06`)
    expect((await peer.use(snap).receive()).data).toBe(6)
    expect(peer.use(eth).version).toBe(id === '21' ? 68 : 69)
  }
})

test('each protocol has its own handshake and its own messages', async () => {
  const greeting = (name, value) =>
    counter(name, 1, {
      async handshake(channel) {
        channel.send('count', value)
        return { channel, theirs: (await channel.receive()).data }
      },
    })
  const ours = [greeting('a', 1), greeting('b', 2), greeting('c', 3)]
  const theirs = [greeting('b', 20), greeting('a', 10)]
  const { dialler, listener } = await connected({ protocols: ours }, { protocols: theirs })
  expect([dialler.use(ours[0]).theirs, dialler.use(ours[1]).theirs]).toEqual([10, 20])
  expect(ours.map((protocol) => dialler.has(protocol))).toEqual([true, true, false])
  expect(() => dialler.use(ours[2])).toThrow(coded('ERR_PROTOCOL_NOT_SHARED'))

  for (let i = 0; i < 6; i++) dialler.use(ours[i % 2]).channel.send('count', i)
  await dialler.close()
  const read = async (protocol) =>
    (await collect(listener.use(protocol).channel)).map((m) => m.data)
  expect(await Promise.all(theirs.map(read))).toEqual([
    [1, 3, 5],
    [0, 2, 4],
  ])
})

test("a handshake's own error wins over the Disconnect right behind its message", async () => {
  const handshake = async (channel) => {
    throw new Error(`wrong network ${(await channel.receive()).data}`)
  }
  const { raw, pending } = await beforeHello({ protocols: [counter('test', 1, { handshake })] })
  raw.send(raw.hello({ version: 4 }), '1007', '01c110')
  await expect(pending.hello()).rejects.toMatchObject({
    code: 'ERR_CALLBACK',
    message: 'wrong network 7',
  })
})

describe('a channel', () => {
  const protocol = counter('test', 1, { maxMessageSize: 4 })
  const setUp = async () => {
    const setup = await afterHello({ protocols: [protocol] }, { version: 4 })
    return { ...setup, channel: setup.peer.use(protocol) }
  }

  test('drops a peer whose message does not decode, and gives nothing after it', async () => {
    const { raw, peer, channel } = await setUp()
    raw.send('1001', '10c0', '1003')
    expect(await collect(channel)).toEqual([{ type: 'count', data: 1, raw: Uint8Array.of(1) }])
    expect(peer.end).toMatchObject({ reason: 2, error: { code: 'ERR_BAD_MESSAGE' } })
    expect(peer.end.error.message).toContain('bad count message in test/1')
  })

  test("keeps to the protocol's size limit both ways", async () => {
    const { raw, peer, channel } = await setUp()
    expect(() => channel.send('count', 2 ** 24)).toThrow(coded('ERR_MESSAGE_TOO_LARGE'))
    expect(() => channel.send('other', 1)).toThrow('test/1 has no message other')
    channel.send('count', 2 ** 24 - 1)
    expect(await raw.read()).toBe('1083ffffff')
    raw.send('108401000000')
    expect((await peer.closed).error).toEqual(coded('ERR_MESSAGE_TOO_LARGE'))
  })

  test('loses nothing to an aborted receive or to leaving a loop', async () => {
    const { raw, channel } = await setUp()
    const controller = new AbortController()
    const aborted = channel.receive({ signal: controller.signal })
    controller.abort()
    await expect(aborted).rejects.toEqual(coded('ERR_ABORTED'))
    raw.send('1001', '1002')
    for await (const _ of channel) break
    expect((await channel.receive()).data).toBe(2)
  })

  test('gives a listener what waited, and holds the rest while paused', async () => {
    const { raw, channel, clock } = await setUp()
    const seen = []
    raw.send('1001', '1002', '1003')
    await clock.advance(0)
    channel.listen(({ data }) => {
      seen.push(data)
      if (data === 2) channel.pause()
    })
    raw.send('1004')
    await clock.advance(0)
    expect(seen).toEqual([1, 2])
    channel.resume()
    expect(seen).toEqual([1, 2, 3, 4])
  })

  const cause = new Error('no')
  test.each([
    [
      'throws',
      () => {
        throw cause
      },
    ],
    ['rejects', () => Promise.reject(cause)],
  ])('drops the peer when its listener %s', async (_name, listener) => {
    const { raw, peer, channel } = await setUp()
    channel.listen(listener)
    raw.send('1001')
    expect(await peer.closed).toMatchObject({ reason: 16, error: { code: 'ERR_CALLBACK', cause } })
  })
})

test.each([
  [() => counter('', 1), 'printable ASCII'],
  [() => counter('a', -1), 'version must be'],
  [() => counter('a', 1, { length: 0 }), 'length must be'],
  [() => counter('a', 1, { messages: { x: bytesMessage(0), y: bytesMessage(0) } }), 'both x and y'],
  [() => combineProtocols([counter('a', 1), testProtocol]), 'versions of one protocol'],
])('a wrong definition is named (%#)', (define, problem) => {
  expect(define).toThrow(problem)
})
