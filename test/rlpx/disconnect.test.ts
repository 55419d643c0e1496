import { describe, expect, test } from 'vitest'
import { DisconnectReason } from '../../src/rlpx/index.js'
import { coded, expectBytes } from '../support/assertions.js'
import { collect, connected } from '../support/connected.js'
import { Random } from '../support/random.js'
import { afterHello, beforeHello, testProtocol } from '../support/raw-peer.js'

test.each([
  ['c104', 4],
  ['04', 4],
  ['c110', 16],
  ['10', 16],
  ['c180', 0],
  ['80', 0],
  ['c100', 0],
  ['c0', 0],
  ['', 0],
  ['c163', 0x63],
])('the Disconnect body %j is a clean close with reason %i', async (body, reason) => {
  const { raw, peer, stream, clock } = await afterHello({}, { version: 4 })
  raw.send(`01${body}`)
  expect(await peer.closed).toEqual({ reason, remote: true, error: undefined })
  expect([await raw.readAll(), stream.destroyed, clock.pending]).toEqual([[], true, 0])
})

describe.each(['c104', '04', '0204c104', '010004'])('%s means too many peers', (body) => {
  test('before Hello', async () => {
    const { raw, pending } = await beforeHello()
    raw.send(`01${body}`)
    await expect(pending.hello()).rejects.toMatchObject({
      code: 'ERR_DISCONNECTED',
      message: 'the peer disconnected: too many peers',
      cause: { reason: 4, remote: true },
    })
  })

  test('in one chunk with Hello', async () => {
    const { raw, pending } = await beforeHello()
    raw.send(raw.hello(), `01${body}`)
    expect((await (await pending.hello()).closed).reason).toBe(4)
  })

  test('later', async () => {
    const { raw, peer } = await afterHello()
    raw.send('100100c0')
    await peer.use(testProtocol).receive()
    raw.send(`01${body}`)
    expect((await peer.closed).reason).toBe(4)
  })
})

test.each([
  ['an uncompressed Ping', '02c0', 'ERR_SNAPPY_CORRUPT'],
  ['an uncompressed message', '10c104', 'ERR_SNAPPY_CORRUPT'],
  ['a declared size of 4 GiB', '10ffffffff0f00', 'ERR_MESSAGE_TOO_LARGE'],
  ['id 256', '8201000100c0', 'ERR_RLPX_MESSAGE_ID'],
  ['the id after the last', '130100c0', 'ERR_RLPX_MESSAGE_ID'],
  ['a reserved id', '120100c0', 'ERR_RLPX_MESSAGE_ID'],
])('%s drops the peer, after the messages before it', async (_name, frame, code) => {
  const { raw, peer } = await afterHello()
  raw.send('100100c0', frame, '110100c0')
  expect(await peer.closed).toEqual({ reason: 2, remote: false, error: coded(code) })
  expect((await collect(peer.use(testProtocol))).map(({ type }) => type)).toEqual(['a'])
  await expect(peer.use(testProtocol).receive()).rejects.toEqual(coded(code))
  expect(await raw.readAll()).toEqual(['010204c102'])
})

test('a wrong MAC drops the peer', async () => {
  const { raw, peer } = await afterHello()
  raw.stream.write(raw.frames('100100c0').fill(0, 40, 44))
  expect((await peer.closed).error).toEqual(coded('ERR_RLPX_MAC'))
})

test.each(['c28080', 'c180', ''])('the header data %j is ignored', async (data) => {
  const { raw, peer } = await afterHello()
  const header = raw.sealer.cipher.update(Buffer.from(`000004${data}`.padEnd(32, '0'), 'hex'))
  const body = raw.sealer.cipher.update(Buffer.from('110100c0'.padEnd(32, '0'), 'hex'))
  const tags = [raw.sealer.tagBlock(header), raw.sealer.tagBody(body)]
  raw.stream.write(Buffer.concat([header, tags[0], body, tags[1]]))
  expect((await peer.use(testProtocol).receive()).type).toBe('b')
})

test('a second Hello and unassigned base ids are ignored', async () => {
  const { raw, peer } = await afterHello()
  raw.send('800100c0', '0f0100c0', '110100c0')
  expect((await peer.use(testProtocol).receive()).type).toBe('b')
})

test('Ping, Disconnect and a reset together end it once, and nothing is written after', async () => {
  const { raw, peer, stream } = await afterHello()
  const errors = []
  stream.on('error', (error) => errors.push(error.message))
  const channel = peer.use(testProtocol)
  stream.emit('data', raw.frames('020100c0', '010204c108'))
  stream.destroy(new Error('reset'))
  expect(await peer.closed).toEqual({ reason: 8, remote: true, error: undefined })
  expect(channel.send('a', Uint8Array.of(1))).toBe(false)
  await Promise.all([peer.disconnect(), peer.disconnect(3)])
  await expect(channel.drain()).rejects.toEqual(coded('ERR_DISCONNECTED'))
  expect([await raw.readAll(), errors, peer.end.reason]).toEqual([[], [], 8])
})

test('a stream that fails ends it with the cause', async () => {
  const { peer, stream, clock } = await afterHello()
  const cause = new Error('reset')
  stream.destroy(cause)
  expect(await peer.closed).toMatchObject({ reason: 1, error: { code: 'ERR_CONNECTION', cause } })
  expect(clock.pending).toBe(0)
})

test('what was sent before disconnect arrives, large messages too', async () => {
  const { dialler, listener, clock } = await connected({ protocols: [testProtocol] })
  const payloads = [10, 2_000_000, 10, 900_000].map((size) => new Random(size).bytes(size))
  for (const payload of payloads) dialler.use(testProtocol).send('a', payload)
  const released = dialler.disconnect(DisconnectReason.clientQuitting)
  const received = await collect(listener.use(testProtocol))
  expect(received).toHaveLength(4)
  for (const [i, { data }] of received.entries()) expectBytes(data, payloads[i])
  expect(await listener.closed).toEqual({ reason: 8, remote: true, error: undefined })
  await released
  expect(clock.pending).toBe(0)
})

test('a peer that ignores Disconnect is cut off after disconnectTimeout', async () => {
  const { peer, stream, clock } = await afterHello()
  const released = peer.close()
  await clock.advance(1999)
  expect(stream.destroyed).toBe(false)
  await clock.advance(1)
  await released
})

describe('keeping alive', () => {
  const timers = { pingInterval: 1000, pingTimeout: 2500 }

  test('two idle peers stay connected', async () => {
    const { dialler, listener, clock } = await connected(timers)
    await clock.advance(60_000)
    expect([dialler.end, listener.end]).toEqual([undefined, undefined])
  })

  test('a peer that drips a frame is dropped pingTimeout after the first Ping', async () => {
    const { raw, peer, clock } = await afterHello(timers)
    for (const byte of raw.frames('030100c0').subarray(0, 35)) {
      expect(peer.end).toBeUndefined()
      raw.stream.write(Uint8Array.of(byte))
      await clock.advance(100)
    }
    expect(peer.end).toEqual({ reason: 11, remote: false, error: coded('ERR_PING_TIMEOUT') })
    expect(await raw.readAll()).toEqual([...Array(3).fill('020100c0'), '010204c10b'])
  })

  test('a peer is kept while a large message makes headway, and dropped if that stops', async () => {
    const { raw, peer, clock } = await afterHello(timers, { version: 4 })
    const frame = raw.frames(`10${'00'.repeat(1 << 20)}`)
    for (let at = 0; at < 1 << 19; at += 1 << 15) {
      raw.stream.write(frame.subarray(at, at + (1 << 15)))
      await clock.advance(1000)
    }
    expect(peer.end).toBeUndefined()
    await clock.advance(10_000)
    expect(peer.end?.error).toEqual(coded('ERR_PING_TIMEOUT'))
  })

  test('a peer is not blamed for a wait that we spent most of with the socket paused', async () => {
    const { raw, peer, clock } = await afterHello({ ...timers, receiveHighWater: 1 })
    raw.send('100100c0')
    await clock.advance(3499)
    await peer.use(testProtocol).receive()
    await clock.advance(timers.pingTimeout)
    expect(peer.end).toBeUndefined()
  })

  test('a peer is not blamed while we are not reading', async () => {
    const { raw, peer, clock } = await afterHello({ ...timers, receiveHighWater: 1 })
    raw.send('100100c0')
    await clock.advance(60_000)
    expect(peer.end).toBeUndefined()
    await peer.use(testProtocol).receive()
    await clock.advance(4000)
    expect(peer.end?.error).toEqual(coded('ERR_PING_TIMEOUT'))
  })
})
