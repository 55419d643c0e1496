// Version 1 of the messenger's wire format, and the overlay's own PING. Released nodes speak exactly
// these bytes: a change needs a new protocol id.
import { describe, expect, test } from 'vitest'
import { fromHex, toHex } from '../../src/io/hex.js'
import { decodeBody, encodeBody } from '../../src/overlay/body.js'
import { Utp } from '../../src/utp/index.js'
import { coded } from '../support/assertions.js'
import { MemoryNetwork } from '../support/memory-network.js'
import { memoryDiscv5, readAll } from '../utp/support.js'
import { messenger, next } from './support.js'

const PROTOCOL = fromHex('6d7367312f6d61696e')
const ID = '0102030405060708'
// After the type byte and the id: kind, size, two offsets, type, body.
const NOTICE = '00 05000000 15000000 17000000 6869 81a1619101'
const REQUEST = '01 01000000 15000000 16000000 71 07'
const REPLY = '02 03000000 15000000 15000000 a26f6b'
const REJECTION = '03 03000000 15000000 15000000 a26e6f'
const ANNOUNCEMENT = '00 d3070000 15000000 17000000 6869'
const STREAMED = `d30f c507d0 ${'00'.repeat(2000)}`

function bytes(spaced: string): Uint8Array {
  return fromHex(spaced.replaceAll(' ', ''))
}

/** A messenger, and a bare discv5 node that takes each of its messages with `response`. */
async function withPeer(options = {}) {
  const network = new MemoryNetwork()
  const [ours, peer] = [messenger(network, options), memoryDiscv5(network)]
  const run = <Result>(promise: Promise<Result>) => network.clock.run(promise)
  const script = { heard: [] as Uint8Array[], response: '00' }
  peer.handleTalk(PROTOCOL, (message) => {
    if (message[0] !== 4) return bytes('01 0000000000000000 0000 0e000000')
    script.heard.push(message)
    return bytes(script.response)
  })
  await run(ours.overlay.ping(peer.local.record))
  const { record } = ours.discv5.local
  const talk = async (hex) => toHex(await run<Uint8Array>(peer.talk(record, PROTOCOL, bytes(hex))))
  const utp = new Utp(peer, { clock: network.clock })
  return { ours, run, talk, utp, record, script, network, address: peer.local.record.id.slice(12) }
}

function withoutId(message: Uint8Array): Uint8Array {
  return new Uint8Array(message.subarray(9))
}

test('a PING with no payload gets a PONG with none', async () => {
  const { talk, record } = await withPeer()
  const seq = toHex(new Uint8Array(BigUint64Array.of(record.seq).buffer))
  expect(await talk('00 0100000000000000 0000 0e000000')).toBe(`01${seq}00000e000000`)
})

describe('a messenger reads', () => {
  test('a message', async () => {
    const { ours, talk } = await withPeer()
    expect(await talk(`04 ${ID} ${NOTICE}`)).toBe('00')
    expect(await next(ours)).toMatchObject({ type: 'hi', body: { a: [1] }, isRequest: false })
  })

  test('a request, and answers under its id', async () => {
    const { ours, talk, run, script } = await withPeer()
    expect(await talk(`04 ${ID} ${REQUEST}`)).toBe('00')
    const request = await next(ours)
    expect(request).toMatchObject({ type: 'q', body: 7, isRequest: true })
    await run(request.reply('ok'))
    await run(request.reject('no'))
    expect(script.heard.map(toHex)).toEqual(
      [REPLY, REJECTION].map((hex) => toHex(bytes(`04 ${ID} ${hex}`))),
    )
  })

  test('a body that follows over uTP', async () => {
    const { ours, talk, run, utp, record } = await withPeer()
    const response = await talk(`04 ${ID} ${ANNOUNCEMENT}`)
    expect(response).toMatch(/^01.{4}$/)
    const stream = utp.connect(record, Number.parseInt(response.slice(2), 16))
    stream.write(bytes(STREAMED))
    expect(toHex(await run(readAll(stream)))).toBe('0100')
    expect((await next(ours)).body).toHaveLength(2000)
  })

  test('and refuses with a status', async () => {
    const { talk } = await withPeer({ inboxSize: 1, maxBodySize: 2000 })
    const unreadable = '00 01000000 15000000 15000000 c1'
    const statuses: string[] = []
    for (const hex of [ANNOUNCEMENT, unreadable, REPLY, NOTICE, REQUEST])
      statuses.push(await talk(`04 ${ID} ${hex}`))
    expect(statuses).toEqual(['03', '04', '05', '00', '02'])
  })
})

describe('a messenger writes', () => {
  test('a message', async () => {
    const { ours, run, script, address } = await withPeer()
    await run(ours.send(address, 'hi', { a: [1] }))
    expect(script.heard.map(withoutId)).toEqual([bytes(NOTICE)])
  })

  test.each([
    [REPLY, 'ok'],
    [REJECTION, coded('ERR_REJECTED')],
  ])('a request, and takes the answer %s', async (answer, expected) => {
    const { ours, talk, script, address, network } = await withPeer()
    const asking = ours.request(address, 'q', 7).catch((error) => error)
    await network.clock.advance(100)
    expect(script.heard.map(withoutId)).toEqual([bytes(REQUEST)])
    expect(await talk(toHex(script.heard[0].subarray(0, 9)) + answer)).toBe('00')
    expect(await asking).toEqual(expected)
  })

  test('a body that follows over uTP', async () => {
    const { ours, run, utp, record, script, address } = await withPeer()
    script.response = '01 1234'
    const stream = utp.accept(record, { connectionId: 0x1234, allowHalfOpen: true })
    const sending = ours.send(address, 'hi', new Uint8Array(2000))
    expect(toHex(await run(readAll(stream)))).toBe(toHex(bytes(STREAMED)))
    stream.end(bytes('01 00'))
    await run(sending)
    expect(script.heard.map(withoutId)).toEqual([bytes(ANNOUNCEMENT)])
  })
})

test.each(
  [
    [[null, true, false], '93 c0 c3 c2'],
    [undefined, 'd4 00 00'],
    [[1, -1, 300, -1.5], '94 01 ff cd012c cb bff8000000000000'],
    [-5n, 'd3 fffffffffffffffb'],
    [2n ** 64n - 1n, 'cf ffffffffffffffff'],
    [2n ** 70n, 'd8 42 0000000000000040 0000000000000000'],
    [-(2n ** 70n), 'd8 42 ffffffffffffffc0 0000000000000000'],
    ['é', 'a2 c3a9'],
    [Uint8Array.of(1, 2), 'c4 02 0102'],
    [new Date(1e12), 'd6 ff 3b9aca00'],
    [new Date(1e12 + 1), 'd7 ff 003d0900 3b9aca00'],
    [{ a: {} }, '81 a161 80'],
  ].map(([body, hex]) => ({ body, hex })) as any[],
)('the body $hex', ({ body, hex }) => {
  expect(toHex(encodeBody(body))).toBe(toHex(bytes(hex)))
  expect(decodeBody(bytes(hex))).toEqual(body)
})
