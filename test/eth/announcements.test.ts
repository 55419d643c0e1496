import { describe, expect, it, vi } from 'vitest'
import { BlockBody, BlockHeader } from '../../src/block/index.js'
import { announceToAll, ethMessages } from '../../src/eth/index.js'
import { fromHex, toHex } from '../../src/io/hex.js'
import { kernels } from '../../src/kernels/index.js'
import { encode, encoded } from '../../src/rlp/index.js'
import { coded } from '../support/assertions.js'
import { asItem, headerFields, join, randomTransaction } from '../support/blocks.js'
import { collect } from '../support/connected.js'
import { frame, hashOf, scripted, served } from '../support/eth.js'
import { Random } from '../support/random.js'

const random = new Random('announcements')
const next = async (session) => (await session.announcements().next()).value

describe('transaction hashes of eth/68', () => {
  const codec = ethMessages[68].NewPooledTransactionHashes
  const message = (types: string, sizes, count: number) =>
    encode([encoded(fromHex(types)), sizes, new Array(count).fill(hashOf(1))])

  it.each([
    ['02', [2]],
    ['00', [0]],
    ['83000203', [0, 2, 3]],
  ])('have types %s as bytes', (hex, types) => {
    const payload = message(
      hex,
      types.map(() => 104),
      types.length,
    )
    expect([...codec.decode(payload).types]).toEqual(types)
    expect(codec.encode(codec.decode(payload))).toEqual(payload)
  })

  it.each([
    ['no type for a hash', message('80', [104], 1)],
    ['a size too many', message('02', [104, 104], 1)],
    ['a hash too many', message('02', [104], 2)],
    ['a padded size', message('02', [fromHex('00000068')], 1)],
  ])('drop the peer with %s, though nobody reads them', async (_, payload) => {
    const { raw, peer } = await scripted(68)
    raw.send(frame(0x18, toHex(payload)))
    expect((await peer.closed).error).toEqual(coded('ERR_BAD_MESSAGE'))
  })
})

describe('the cell mask of eth/72', () => {
  const codec = ethMessages[72].NewPooledTransactionHashes
  const maskOf = (input) => toHex(codec.decode(codec.encode(input)).cellMask)
  const inner = encoded(randomTransaction(random, 3).subarray(1))
  const withBlobs = (blobs) => join([3], encode([inner, 1, blobs, [random.bytes(48)], []]))
  const fields = (type) => ({ types: Uint8Array.of(type), sizes: [104], hashes: [hashOf(1)] })
  const plain = randomTransaction(random, 2)

  it('is full by default beside a blob transaction, and zero without one', () => {
    const whole = withBlobs([new Uint8Array(131_072)])
    const inputs = [
      { transactions: [plain, whole] },
      fields(3),
      { transactions: [plain] },
      fields(2),
    ]
    expect(inputs.map(maskOf)).toEqual(['ff', 'ff', '00', '00'].map((byte) => byte.repeat(16)))
  })

  it('must be given for a transaction that lacks its blobs', () => {
    const transactions = [withBlobs([])]
    expect(() => maskOf({ transactions })).toThrow(/needs a cellMask/)
    expect(maskOf({ transactions, cellMask: new Uint8Array(16).fill(5) })).toBe('05'.repeat(16))
  })

  it('may come empty only if no blob is announced', () => {
    const read = (type) => codec.decode(encode([...Object.values(fields(type)), 0]))
    expect(read(2).cellMask).toEqual(new Uint8Array(16))
    expect(() => read(3)).toThrow(/expected 16 bytes/)
  })
})

describe('announcements', () => {
  it('of every type arrive in order, until the connection ends', async () => {
    const { client, server } = await served(72)
    const transactions = [0, 2].map((type) => randomTransaction(random, type))
    const header = new BlockHeader(encode(headerFields(4)))
    const body = new BlockBody(encode([transactions.map(asItem), []]))
    const range = { earliestBlock: 1n, latestBlock: 4n, latestHash: header.hash }
    server.announce('NewBlockHashes', [header])
    server.announce('Transactions', transactions)
    server.announce('NewBlock', { header, body, totalDifficulty: 2n ** 80n })
    server.announce('BlockRangeUpdate', range)
    void server.peer.close()
    const [hashes, whole, block, update] = await collect(client.announcements())
    expect(hashes).toMatchObject({
      type: 'NewBlockHashes',
      data: [{ hash: header.hash, number: 4n }],
    })
    expect(whole.data.map(({ bytes }) => bytes)).toEqual(transactions)
    expect(block.raw).toEqual(encode([[header, transactions.map(asItem), []], 2n ** 80n]))
    expect([block.data.body.raw, block.data.totalDifficulty]).toEqual([body.raw, 2n ** 80n])
    expect([update.data, client.blockRange]).toEqual([range, range])
  })

  it('that nobody reads neither stall requests nor pile up', async () => {
    const { client, server } = await served(72)
    for (let i = 0; i < 200; i++) {
      if (!server.announce('Transactions', [new Uint8Array(100_000).fill(0x7e).fill(i, 1)]))
        await server.drain()
    }
    expect(await client.getBlockBodies([])).toEqual([])
    expect(client.droppedAnnouncements).toBe(198)
    expect((await next(client)).data[0].bytes[1]).toBe(198)
  })

  it('wait for a reader who is busy with a request', async () => {
    const { client, server } = await served(72)
    const reader = client.announcements()
    const first = reader.next()
    for (let i = 0; i < 60; i++)
      server.announce('Transactions', [new Uint8Array(100_000).fill(0x7e)])
    await first
    await client.getBlockBodies([])
    await expect(next(client)).rejects.toThrow(/one reader at a time/)
    void client.peer.close()
    expect([(await collect(reader)).length, client.droppedAnnouncements]).toEqual([59, 0])
  })

  it('can be aborted, and read again', async () => {
    const { client, server } = await served(66)
    const controller = new AbortController()
    const reading = client.announcements(controller).next()
    controller.abort()
    await expect(reading).rejects.toThrow(coded('ERR_ABORTED'))
    server.announce('NewPooledTransactionHashes', { hashes: [hashOf(1)] })
    expect((await next(client)).data).toEqual({ hashes: [hashOf(1)] })
  })

  it('reach onAnnouncement, whose failure drops that peer', async () => {
    const seen: unknown[] = []
    const onAnnouncement = async ({ type }, session) => {
      if (seen.push([type, session]) === 2) throw new Error('enough')
    }
    const { client, server } = await served(72, {}, { onAnnouncement })
    server.announce('Transactions', [])
    server.announce('NewBlockHashes', [])
    expect((await client.peer.closed).error).toEqual(coded('ERR_CALLBACK'))
    expect(seen).toEqual([
      ['Transactions', client],
      ['NewBlockHashes', client],
    ])
  })

  it.each([
    ['a million tiny transactions', 0x12, [encoded(new Uint8Array(1_000_000).fill(1))]],
    ['a million tiny block hashes', 0x11, [encoded(new Uint8Array(1_000_000).fill(0xc0))]],
    ['a transaction with no fields', 0x12, [[]]],
    ['a range that ends before it starts', 0x21, [10, 8, hashOf(1)]],
  ])('with %s drop the peer', async (_, id, value) => {
    const { raw, peer } = await scripted(72)
    raw.send(frame(id, value))
    expect((await peer.closed).error).toEqual(coded('ERR_BAD_MESSAGE'))
  })

  it('that would get us dropped are not sent', async () => {
    const { client } = await served(68)
    const hashes = new Array(4097).fill({ hash: hashOf(1), number: 1n })
    expect(() => client.announce('NewBlockHashes', hashes)).toThrow(/at most 4096/)
    expect(() => client.announce('NewPooledTransactionHashes', { hashes: [hashOf(1)] })).toThrow(
      /types/,
    )
    expect(() => client.announce('Transactions', [randomTransaction(random, 3)])).toThrow(/blob/)
    for (const type of ['BlockRangeUpdate', 'Status', 'BlockBodies']) {
      expect(() => client.announce(type, {})).toThrow(coded('ERR_UNSUPPORTED_MESSAGE'))
    }
  })
})

it('an announcement to all is compressed once for each form, and skips who lacks it', async () => {
  const pairs = await Promise.all([66, 68, 69, 71, 72, 72].map((version) => served(version)))
  const servers = pairs.map(({ server }) => server)
  const transactions = Array.from({ length: 40 }, () => randomTransaction(random, 2))
  const compressions = vi.spyOn(kernels, 'encodeFrameForEach')
  expect(announceToAll(servers, 'NewPooledTransactionHashes', { transactions })).toBe(6)
  expect(compressions.mock.calls.map(([codecs]) => codecs.length)).toEqual([1, 3, 2])
  compressions.mockRestore()
  const received = await Promise.all(pairs.map(({ client }) => next(client)))
  expect(received.map(({ data }) => Object.keys(data).length)).toEqual([1, 3, 3, 3, 4, 4])
  const range = { earliestBlock: 0n, latestBlock: 1n, latestHash: hashOf(1) }
  expect(announceToAll(servers, 'BlockRangeUpdate', range)).toBe(4)
})
