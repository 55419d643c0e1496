import { describe, expect, onTestFinished, test } from 'vitest'
import { Discv5, maxTalkRequestSize } from '../../src/discv5/index.js'
import { signRecord, toNodeInfo } from '../../src/enr/index.js'
import { fromHex, toHex } from '../../src/io/hex.js'
import { bindUdp, EthwireError } from '../../src/io/index.js'
import {
  decodeMessage,
  decodePingPayload,
  encodeMessage,
  MAX_INLINE_CONTENT_SIZE,
  MAX_RADIUS,
  Portal,
} from '../../src/portal/index.js'
import { Utp } from '../../src/utp/index.js'
import { coded, expectBytes } from '../support/assertions.js'
import { MemoryNetwork } from '../support/memory-network.js'
import { Random } from '../support/random.js'
import { memoryDiscv5, readAll } from '../utp/support.js'
import { blob, blobs, joinBlobs, memoryPortal } from './support.js'

function pair(first = {}, second = {}) {
  const network = new MemoryNetwork()
  const [a, b] = [memoryPortal(network, first), memoryPortal(network, second)]
  const run = <Result>(promise: Promise<Result>) => network.clock.run(promise)
  const talk = (bytes) => run<Uint8Array>(a.discv5.talk(b.record, blobs.protocol, bytes))
  return { network, a, b, run, talk }
}

describe('sizes', () => {
  test('content goes inline up to a datagram of 1,280 bytes, and over uTP from one byte more', async () => {
    const random = new Random('datagrams')
    const sizes: number[] = []
    const start = async () => {
      const socket = await bindUdp({ host: '127.0.0.1' })
      const send = socket.send.bind(socket)
      socket.send = (data, to) => sizes.push(data.length) && send(data, to)
      const discv5 = new Discv5(socket, { privateKey: random.bytes(32), maintain: false })
      onTestFinished(() => discv5.close())
      return joinBlobs(discv5, { timeout: 20_000 })
    }
    const [a, b] = [await start(), await start()]
    expect(MAX_INLINE_CONTENT_SIZE).toBe(1175)
    for (const [size, viaUtp] of [
      [1175, false],
      [1176, true],
    ] as const) {
      const { key, content } = blob(size)
      b.store.put(key, content)
      expect(await a.net.findContent(b.record, key)).toEqual({ content, viaUtp })
      expect(Math.max(...sizes)).toBe(1280)
    }
  })

  test('of 32 large records, as many are sent as fit a packet', async () => {
    const { network, b, talk } = pair()
    for (let i = 0; b.net.overlay.table.size < 32; i++) {
      const content = {
        seq: 1,
        ip: `30.0.${i}.1`,
        udp: 9000,
        entries: { p: [2, 2, 1], z: new Uint8Array(150) },
      }
      const record = signRecord(content, network.random.bytes(32))
      expect(record.raw.length).toBeGreaterThan(290)
      b.net.overlay.table.add({ id: record.id, node: toNodeInfo(record) }, { verified: true })
    }
    const distances = Array.from({ length: 256 }, (_, i) => 256 - i)
    const requests = [
      { type: 'findNodes', distances },
      { type: 'findContent', key: blob(1).key },
    ] as const
    for (const request of requests) {
      expect(decodeMessage(await talk(encodeMessage(request)))).toHaveProperty('records.length', 3)
    }
  })

  test('a full-size OFFER with no session fits, handshake and all', async () => {
    const definition = { contentId: undefined, validate: () => true }
    const { network, a, b, run } = pair({ definition }, { definition })
    const sizes: number[] = []
    network.intercept = ({ data }) => void sizes.push(data.length)
    const room = maxTalkRequestSize(blobs.protocol) - 5 - 2 * 4
    const keys = [1000, room - 1000, 1].map((size) => new Uint8Array(size))
    const items = keys.map((key) => ({ key, content: Uint8Array.of(1) }))
    expect(await run(a.net.offer(b.record, items))).toEqual([0, 0, 0])
    expect(Math.max(...sizes)).toBe(1280)
  })
})

describe('versions', () => {
  test('the record has the range and the chain, until the node closes', async () => {
    const { a, b } = pair({}, { chain: { chainId: 11_155_111n }, minVersion: 2 })
    expect([a, b].map(({ record }) => toHex(record.get('p').raw))).toEqual([
      'c3010201',
      'c6020283aa36a7',
    ])
    expect([a, b].map(({ record }) => record.get('pv')?.bytes())).toEqual([
      fromHex('0102'),
      undefined,
    ])
    await a.portal.close()
    expect(a.discv5.local.record.get('p')).toBeUndefined()
  })

  test.each([
    [{ p: [2, 9, 1, 7, [7]] }, 2],
    [{ p: [0, 1, 1] }, 1],
    [{ pv: fromHex('0001') }, 1],
    [{}, 0],
    [{ p: [3, 4, 1] }, 'ERR_INCOMPATIBLE'],
    [{ p: [2, 2, 5], pv: fromHex('01') }, 'ERR_INCOMPATIBLE'],
    [{ p: [2, 2] }, 'ERR_INCOMPATIBLE'],
    [{ p: fromHex('020201') }, 'ERR_INCOMPATIBLE'],
  ])('a record with %o gives %s', async (entries, expected) => {
    const { a, b, run } = pair({ minVersion: 0 }, { minVersion: 0 })
    b.discv5.local.update({ p: undefined, pv: undefined, ...entries })
    const pinging = a.net.ping(b.discv5.local.record)
    expect(
      await run(
        pinging.then(
          ({ version }) => version,
          ({ code }) => code,
        ),
      ),
    ).toBe(expected)
  })

  test('a node of another chain gets empty responses, and no place in the table', async () => {
    const { b, talk } = pair({ chain: { chainId: 5 } })
    expect(await talk(encodeMessage({ type: 'findNodes', distances: [0] }))).toHaveLength(0)
    expect(b.net.stats().nodes).toBe(0)
  })

  test('a record from before the node joined is replaced, on both sides', async () => {
    const network = new MemoryNetwork()
    const [first, second] = [memoryDiscv5(network), memoryDiscv5(network)]
    const early = second.local.record
    await network.clock.run(first.ping(early))
    const [a, b] = [first, second].map((discv5) => joinBlobs(discv5, { clock: network.clock }))
    expect(await network.clock.run(a.net.ping(early))).toMatchObject({ version: 2 })
    expect(b.net.overlay.table.get(a.record.id)?.node.record?.seq).toBe(a.record.seq)
  })

  test.each([
    [0, '', '0600000005'],
    [1, '8827', '060000000002'],
  ])('a peer of version %i gets its own encoding', async (version, prefix, acceptTail) => {
    const network = new MemoryNetwork()
    const { clock } = network
    const server = memoryPortal(network, { minVersion: 0 })
    const peer = memoryDiscv5(network)
    if (version > 0) peer.local.update({ pv: Uint8Array.of(0, 1) })
    const utp = new Utp(peer, { clock })
    const talk = (message) =>
      clock.run(peer.talk(server.record, blobs.protocol, encodeMessage(message)))
    const { key, content } = blob(5000)
    server.store.put(key, content)
    const { connectionId }: any = decodeMessage(await talk({ type: 'findContent', key }))
    const sent = await clock.run(readAll(utp.connect(server.record, connectionId)))
    expectBytes(sent, Buffer.concat([fromHex(prefix), content]))
    expect(toHex((await talk({ type: 'offer', keys: [blob(1).key, key] })).subarray(3))).toBe(
      acceptTail,
    )
  })

  test.each([0, 1, 2])('content goes both ways with a node of version %i', async (version) => {
    const { a, b, run, network } = pair(
      { minVersion: 0 },
      { minVersion: version, maxVersion: version },
    )
    for (const [from, to] of [
      [a, b],
      [b, a],
    ]) {
      const [held, offered] = [1, 2].map((n) => blob(5000, `${n}${from === a}`))
      from.store.put(held.key, held.content)
      expectBytes((await run(to.net.findContent(from.record, held.key))).content, held.content)
      expect(await run(from.net.offer(to.record, [offered]))).toEqual([0])
      await network.clock.advance(100)
      expectBytes(to.store.get(offered.key) as Uint8Array, offered.content)
    }
  })
})

describe('pings', () => {
  test('the first is of type 0, and later ones carry the radius alone', async () => {
    const { a, b, run } = pair({}, { clientInfo: '' })
    const types = []
    for (let i = 0; i < 2; i++) types.push((await run(a.net.overlay.ping(b.record))).payloadType)
    expect(types).toEqual([0, 1])
    const capabilities = [0, 1, 2, 65_535]
    expect(await run(a.net.ping(b.record))).toMatchObject({
      clientInfo: '',
      capabilities,
      radius: MAX_RADIUS,
    })
    expect(b.net.infoOf(a.record.id)?.clientInfo).toMatch(/^ethwire\/v[^/]+\/[^/]+\/node/)
    expect(
      () => new Portal(a.discv5, { chain: { chainId: 1 }, clientInfo: 'é'.repeat(101) }),
    ).toThrow('200 bytes')
  })

  const SEQ = '000100000000000000'
  const RADIUS = 'ff'.repeat(32)
  test.each([
    ['34 bytes of type 2', `${SEQ}02000e000000${RADIUS}0100`, { type: 2, ephemeralHeaderCount: 0 }],
    ['34 bytes of type 1', `${SEQ}01000e000000${RADIUS}0100`, { type: 65_535, code: 2 }],
    [
      '34 bytes and no type, as before extensions',
      `${SEQ}0c000000${RADIUS}0100`,
      { type: 65_535, code: 2 },
    ],
    ['an empty payload of type 0', `${SEQ}00000e000000`, { type: 65_535, code: 2 }],
    ['an unknown type', `${SEQ}e8030e000000`, { type: 65_535, code: 0 }],
    ['the error type', `${SEQ}ffff0e000000020006000000`, { type: 65_535, code: 0 }],
  ])('a ping with %s gets the right pong', async (_name, hex, expected) => {
    const pong: any = decodeMessage(await pair().talk(fromHex(hex)))
    expect(decodePingPayload(pong)).toMatchObject(expected)
  })

  test('an extension of the user is listed and answers, and its failures become error codes', async () => {
    const { a, b, run } = pair()
    const warnings: string[] = []
    b.net.on('warning', ({ message }) => warnings.push(message))
    const remove = b.net.handlePing(20_000, async ([how]) => {
      if (how === 2) throw new EthwireError('ERR_INVALID_MESSAGE', 'what?')
      if (how === 3) throw new Error('a secret')
      return how === 1 ? undefined : new Uint8Array(how === 0 ? 1100 : 1101)
    })
    const ask = (how) => run(a.net.pingWith(b.record, 20_000, Uint8Array.of(how)))
    expect(await ask(0)).toHaveLength(1100)
    expect(a.net.infoOf(b.record.id)?.capabilities).toContain(20_000)
    for (const [how, code] of [
      [1, 1],
      [2, 2],
      [3, 3],
      [4, 3],
    ]) {
      await expect(ask(how)).rejects.toMatchObject({ code: 'ERR_PING_REFUSED', cause: { code } })
    }
    expect(warnings).toEqual(['a secret', expect.stringContaining('1100')])
    expect(() => b.net.handlePing(1, () => undefined)).toThrow('is taken')
    remove()
    await expect(ask(0)).rejects.toMatchObject({ cause: { code: 0 } })
  })
})

test.each([
  '',
  '08',
  'ff00',
  '030105000000',
  '05000102',
  '0204',
  '04',
  '040400000001',
  '0605000000',
])('the unsupported or malformed request "%s" gets an empty response', async (hex) => {
  const { b, talk } = pair()
  b.discv5.on('talkError', (error) => expect.unreachable(error.message))
  expect(await talk(fromHex(hex))).toHaveLength(0)
})

test('a node without the sub-network is told apart from one that is silent', async () => {
  const { a, b, run } = pair()
  await b.net.close()
  await expect(run(a.net.ping(b.record))).rejects.toThrow(coded('ERR_UNSUPPORTED'))
  await b.discv5.close()
  await expect(run(a.net.ping(b.record))).rejects.toThrow(coded('ERR_TIMEOUT'))
})
