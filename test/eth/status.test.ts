import { describe, expect, it } from 'vitest'
import { defineChain, encodeForkId, forkIdAt } from '../../src/chains/index.js'
import { eth, ethMessages, StatusError } from '../../src/eth/index.js'
import { fromHex, toHex } from '../../src/io/hex.js'
import { encode, view } from '../../src/rlp/index.js'
import { bytesMessage, defineProtocol } from '../../src/rlpx/index.js'
import { snap } from '../../src/snap/index.js'
import { coded } from '../support/assertions.js'
import {
  frame,
  greeted,
  hashOf,
  scripted,
  served,
  statusFields,
  testChain,
} from '../support/eth.js'

const head = { number: 25, timestamp: 100, hash: hashOf(1), earliestBlock: 3, totalDifficulty: 9n }
const failure = async (version, options, ...first) =>
  (await greeted(version, options, first)).connecting.catch((error) => error)

describe('Status', () => {
  it.each([66, 67, 68, 69, 70, 71, 72])('of eth/%i describes the head', async (version) => {
    const { client } = await served(version, { head: () => head })
    expect(client.status).toEqual({
      version,
      networkId: 7n,
      genesisHash: testChain.genesisHash,
      forkId: forkIdAt(testChain, head),
      latestHash: head.hash,
      ...(version < 69 ? { totalDifficulty: 9n } : { earliestBlock: 3n, latestBlock: 25n }),
    })
  })

  it.each([68, 69])('of eth/%i is that of the genesis block by default', async (version) => {
    const { raw } = await greeted(version, {}, [frame(0x10, statusFields(version))])
    await raw.read()
    expect(await raw.read()).toBe(frame(0x10, statusFields(version)))
  })

  const stale = [statusFields(69)[3].raw.subarray(2, 6), 0]
  it.each([
    ['version', 0, 68, /version is 68, and ours is 69/],
    ['networkId', 1, 2n ** 53n + 1n, /networkId is 9007199254740993, and ours is 7/],
    ['genesisHash', 2, hashOf(0xbb), /genesisHash is 0xb{64}, and ours is 0xa{64}/],
    ['forkId', 3, [fromHex('01020304'), 5], /forkId is 0x01020304 \(next 5\), and ours is 0x/],
    ['forkId', 3, stale, /\(next 0\), and ours is .*: it needs an update/],
    ['earliestBlock', 4, 9, /earliestBlock 9 is after latestBlock 0/],
    ['latestHash', 6, hashOf(0), /latestHash is zero/],
  ])('with a wrong %s is refused by name', async (field, index, value, message) => {
    const error = await failure(69, { head }, frame(0x10, statusFields(69).with(index, value)))
    expect(error).toBeInstanceOf(StatusError)
    expect([error.code, error.field, error.ours.latestBlock]).toEqual([
      'ERR_STATUS_REFUSED',
      field,
      25n,
    ])
    expect(error.message).toMatch(message)
  })

  it('must be well formed, come first, and come once', async () => {
    expect(await failure(69, {}, frame(0x10, statusFields(68)))).toEqual(coded('ERR_BAD_MESSAGE'))
    expect((await failure(69, {}, frame(0x12, []))).message).toMatch(/Status must come first/)
    const { raw, peer } = await scripted(69)
    raw.send(frame(0x10, statusFields(69)))
    expect((await peer.closed).error).toEqual(coded('ERR_BAD_MESSAGE'))
  })

  it('may have fields of its own at the end', async () => {
    const { connecting, protocol } = await greeted(69, {}, [frame(0x10, [...statusFields(69), 1])])
    expect((await connecting).use(protocol).status.networkId).toBe(7n)
  })

  it.each([
    [0n, '80'],
    [5n, '05'],
    [256n, '820100'],
    [2n ** 53n + 1n, '8720000000000001'],
    [2n ** 64n - 1n, '88ffffffffffffffff'],
  ])('and replies carry %i exactly, as network id and request id', async (value, hex) => {
    const chain = defineChain({ ...testChain, networkId: value })
    const { status } = (await served(69, { chain }, { chain })).client
    expect(status.networkId).toBe(value)
    expect(toHex(view(ethMessages[69].Status.encode(status)).at(1).raw)).toBe(hex)
    const { raw, read } = await scripted(69)
    raw.send(frame(0x15, [value, []]))
    expect((await read()).hex.slice(2)).toBe(`${hex}c0`)
  })
})

describe('a round after Status', () => {
  // As BSC's UpgradeStatus.
  const afterStatus = (flag: number) => async (round) => {
    round.send(0x0b, encode([[flag]]))
    return view(await round.receive(0x0b))
      .at(0)
      .at(0)
      .number()
  }

  it('runs before anything else, and its result is kept', async () => {
    const { client, server } = await served(
      68,
      { afterStatus: afterStatus(1) },
      { afterStatus: afterStatus(0) },
    )
    expect([client.extension, server.extension]).toEqual([1, 0])
    expect(await client.getBlockBodies([hashOf(1)])).toEqual([])
  })

  it('drops a peer that skips it, or sends its message later', async () => {
    const [options, status] = [{ afterStatus: afterStatus(0) }, frame(0x10, statusFields(68))]
    expect((await failure(68, options, status, frame(0x12, []))).message).toMatch(/0x0b must come/)
    const { raw, connecting } = await greeted(68, options, [status, frame(0x1b, [[1]])])
    const peer = await connecting
    raw.send(frame(0x1b, [[1]]))
    expect((await peer.closed).error).toEqual(coded('ERR_BAD_MESSAGE'))
  })
})

describe('wire ids', () => {
  const getAccountRange = [1, hashOf(1), hashOf(0), hashOf(0xff), 100]
  const before = defineProtocol({ name: 'aaa', version: 1, messages: { x: bytesMessage(2) } })

  describe.each([
    ['alone', [], 0],
    ['after another protocol', [before], 3],
  ])('of eth and snap %s', (_, others, shift) => {
    it.each([
      [68, 0x21],
      [69, 0x22],
      [70, 0x22],
      [71, 0x24],
      [72, 0x26],
    ])('put snap, beside eth/%i, at %i', async (version, id) => {
      const { raw, read, session } = await scripted(version, {}, [snap(), ...others], 0x10 + shift)
      if (version >= 69) raw.send(frame(0x21 + shift, [1, 2, hashOf(3)]))
      raw.send(frame(id + shift, getAccountRange))
      expect(await read()).toMatchObject({ id: id + shift + 1, hex: 'c301c0c0' })
      expect(session.blockRange?.latestBlock).toBe(version >= 69 ? 2n : undefined)
    })
  })
})

describe('the record entry', () => {
  it('follows the head, and filters candidates by fork id', () => {
    let position = { ...head, number: 0 }
    const { discovery } = eth({ chain: testChain, head: () => position })
    const accepts = (value) =>
      discovery.accepts((key) => (key === 'eth' && value ? view(encode(value)) : undefined))
    const early = forkIdAt(testChain, position)
    expect(accepts([[early.hash, 0]])).toBe(true)
    position = head
    const entry = view(encode(discovery.recordEntries().eth))
    expect(entry.items().map(({ raw }) => raw)).toEqual([encodeForkId(forkIdAt(testChain, head))])
    const candidates = [[[early.hash, 20], 1], [[early.hash, 0]], undefined, [], entry.raw]
    expect(candidates.map(accepts)).toEqual([true, false, false, false, false])
  })
})

it.each([
  { chain: undefined },
  { versions: [65] },
  { versions: [] },
  { head: { number: 1, timestamp: 1, hash: new Uint8Array(3) } },
  { handlers: { getHeaders() {} } },
  { requestTimeout: 0 },
])('eth refuses the options %o', (options) => {
  expect(() => eth({ chain: testChain, ...options } as any)).toThrow(coded('ERR_INVALID_ARGUMENT'))
})

it('refuses a head that serves blocks from after itself', () => {
  const head = { number: 5n, timestamp: 0n, hash: hashOf(1), earliestBlock: 6n }
  expect(() => eth({ chain: testChain, head })).toThrow('earliestBlock 6 is after latestBlock 5')
})
