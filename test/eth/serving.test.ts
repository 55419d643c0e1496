import { setImmediate } from 'node:timers/promises'
import { describe, expect, it } from 'vitest'
import { BlockHeader, BlockReceipts, Transaction } from '../../src/block/index.js'
import { lookUpHeaders } from '../../src/eth/index.js'
import { toHex } from '../../src/io/hex.js'
import { encode, encoded } from '../../src/rlp/index.js'
import { coded, expectBytes } from '../support/assertions.js'
import { headerFields, join, randomTransaction, receiptWithLog } from '../support/blocks.js'
import { frame, hashOf, scripted, served } from '../support/eth.js'
import { Random } from '../support/random.js'

const random = new Random('serving')
const hashes = (count: number) => new Array(count).fill(hashOf(1))
const bodyOf = (size: number) => encode([[new Uint8Array(size).fill(0x7e)], []])

async function turns(count: number) {
  for (let turn = 0; turn < count; turn++) await setImmediate()
}

describe('a request with no handler', () => {
  const mask = new Uint8Array(16).fill(1)
  it.each([
    [72, 0x13, [[1, 5, 0, 0]], [[]]],
    [72, 0x15, [hashes(1)], [[]]],
    [72, 0x19, [hashes(1)], [[]]],
    [66, 0x1d, [hashes(1)], [[]]],
    [69, 0x1f, [hashes(1)], [[]]],
    [70, 0x1f, [4, hashes(1)], [0, []]],
    [71, 0x22, [hashes(2)], [[0, 0]]],
    [72, 0x24, [hashes(1), mask], [[], [], mask]],
  ])('of eth/%i, with wire id %i, gets a valid empty reply', async (version, id, query, empty) => {
    const { raw } = await scripted(version)
    raw.send(frame(id, [9, ...query]))
    expect(await raw.read()).toBe(frame(id + 1, [9, ...empty]))
  })
})

describe('replies', () => {
  it('stop at the soft limit, and take no more from a generator', async () => {
    const log: string[] = []
    async function* getBlockBodies() {
      try {
        for (;;) yield log.push('body') ? bodyOf(800_000) : undefined
      } finally {
        log.push('closed')
      }
    }
    const { client } = await served(72, { handlers: { getBlockBodies } })
    expect(await client.getBlockBodies(hashes(9))).toHaveLength(3)
    expect(log).toEqual(['body', 'body', 'body', 'closed'])
  })

  it('stop before the hard limit, at a gap, and at the number asked for', async () => {
    const small = bodyOf(10)
    const supplies = [
      () => [bodyOf(1 << 20), bodyOf(9 << 20)],
      () => [Promise.resolve(small), undefined, Promise.reject(new Error('never awaited'))],
      () => [small, small, small, small],
    ]
    const { client } = await served(72, { handlers: { getBlockBodies: () => supplies.shift()!() } })
    const replies = await Promise.all([1, 2, 3].map(() => client.getBlockBodies(hashes(3))))
    expect(replies.map(({ length }) => length)).toEqual([1, 1, 3])
  })

  it('look up at most 1,024 blocks', async () => {
    const asked: number[] = []
    const handlers = {
      getBlockBodies: ({ length }) => asked.push(length) && [],
      getBlockHeaders: ({ limit }) => asked.push(limit) && [],
    }
    const { client } = await served(72, { handlers })
    await client.getBlockBodies(hashes(5000))
    await client.getBlockHeaders({ start: 0, limit: 2n ** 64n - 1n })
    expect(asked).toEqual([1024, 1024])
  })

  it.each([68, 69, 70])('put receipts in the form of eth/%i', async (version) => {
    const slim = new BlockReceipts(encode([0, 2].map((type) => receiptWithLog(random, type, 9))))
    const { client } = await served(version, {
      handlers: { getReceipts: () => [slim, slim.withBlooms()] },
    })
    const expected = version === 68 ? slim.withBlooms() : slim.raw
    expect((await client.getReceipts(hashes(2))).map(({ raw }) => raw)).toEqual([
      expected,
      expected,
    ])
  })

  it('split receipts above the hard limit from eth/70 on, and leave them out before', async () => {
    const large = encode(Array.from({ length: 7 }, () => receiptWithLog(random, 2, 3 << 20)))
    const getReceipts = (asked) => asked.map(([first]) => (first === 1 ? encode([]) : large))
    const fetch = async (version) =>
      (await served(version, { handlers: { getReceipts } })).client.getReceipts([
        hashOf(1),
        hashOf(2),
      ])
    expectBytes((await fetch(70))[1]?.raw, large)
    expect(await fetch(69)).toHaveLength(1)
  })

  it.each([
    [71, 1],
    [72, 0],
  ])('on eth/%i carry %i blobs, as many bytes as were announced', async (version, blobs) => {
    const inner = encoded(randomTransaction(random, 3).subarray(1))
    const sidecar = [1, [new Uint8Array(131_072)], [random.bytes(48)], [random.bytes(48)]]
    const transaction = new Transaction(join([3], encode([inner, ...sidecar])))
    const handlers = { getPooledTransactions: () => [undefined, transaction] }
    const { client, server } = await served(version, { handlers })
    server.announce('NewPooledTransactionHashes', { transactions: [transaction] })
    const { data } = (await client.announcements().next()).value
    const [pooled] = await client.getPooledTransactions([hashOf(1), ...data.hashes])
    expect([pooled.sidecar.blobs.length, [pooled.bytes.length]]).toEqual([blobs, data.sizes])
  })

  it('carry node data, access lists and cells', async () => {
    const [node, list, cells] = [Uint8Array.of(1), encode([]), [random.bytes(2048)]]
    const handlers = {
      getNodeData: () => [undefined, node],
      getBlockAccessLists: () => [undefined, list],
      getCells: () => [undefined, cells],
    }
    const asked = [hashOf(1), hashOf(2)]
    expect(await (await served(66, { handlers })).client.getNodeData(asked)).toEqual([node])
    const { client } = await served(72, { handlers })
    expect(await client.getBlockAccessLists(asked)).toEqual([undefined, list])
    const cellMask = new Uint8Array(16).fill(4, 15)
    const transactions = [{ hash: asked[1], cells }]
    expect(await client.getCells({ hashes: asked, cellMask })).toEqual({ transactions, cellMask })
  })
})

describe('looking up headers', () => {
  const chain = [new BlockHeader(encode(headerFields(0)))]
  for (let i = 1; i < 10; i++)
    chain.push(new BlockHeader(encode(headerFields(i, chain[i - 1].hash))))
  const side = new BlockHeader(encode(headerFields(4, chain[3].hash).with(12, 9)))
  const source = {
    byNumber: async (number) => chain[Number(number)],
    byHash: (hash) => [...chain, side].find((header) => toHex(header.hash) === toHex(hash)),
  }

  it.each([
    [{ start: 7, limit: 5 }, [7, 8, 9]],
    [{ start: 7, limit: 0 }, []],
    [{ start: 5, limit: 9, skip: 1, reverse: true }, [5, 3, 1]],
    [{ start: 1, limit: 9, skip: 2n ** 64n - 1n }, [1]],
    [{ start: chain[2].hash, limit: 2, skip: 2 }, [2, 5]],
    [{ start: side.hash, limit: 3 }, [4]],
    [{ start: side.hash, limit: 3, reverse: true }, [4, 3, 2]],
    [{ start: hashOf(1), limit: 3 }, []],
  ])('answers query %#', async (query, expected) => {
    const getBlockHeaders = (received) => lookUpHeaders(source, received)
    const { client } = await served(72, { handlers: { getBlockHeaders } })
    expect((await client.getBlockHeaders(query)).map(({ number }) => Number(number))).toEqual(
      expected,
    )
  })
})

describe('a server', () => {
  it('drops only the peer whose handler threw', async () => {
    const cause = new Error('the disk is gone')
    const getBlockBodies = ([hash]) => (hash[0] === 1 ? [Promise.reject(cause)] : [bodyOf(10)])
    const [one, other] = await Promise.all(
      [1, 2].map(() => served(72, { handlers: { getBlockBodies } })),
    )
    await expect(one.client.getBlockBodies([hashOf(1)])).rejects.toThrow(coded('ERR_DISCONNECTED'))
    expect((await one.server.peer.closed).error).toMatchObject({ code: 'ERR_CALLBACK', cause })
    expect(await other.client.getBlockBodies([hashOf(2)])).toHaveLength(1)
  })

  it('refuses a request of a million tiny items', async () => {
    const { raw, peer } = await scripted(72)
    raw.send(frame(0x15, [1, [encoded(new Uint8Array(1_000_000).fill(1))]]))
    expect((await peer.closed).error).toEqual(coded('ERR_BAD_MESSAGE'))
  })

  it('stops reading a flood of requests, and later answers them all in order', async () => {
    let release
    const gate = new Promise((resolve) => {
      release = () => resolve([])
    })
    const { raw, read, stream } = await scripted(72, { handlers: { getBlockBodies: () => gate } })
    const count = 600
    for (let id = 0; id < count; id++) {
      raw.send(frame(0x15, [id, hashes(1000)]))
      await turns(1)
    }
    expect(stream.isPaused()).toBe(true)
    expect(raw.stream.writableLength + stream.readableLength).toBeGreaterThan(1 << 20)
    release()
    for (let id = 0; id < count; id++) expect((await read()).fields[0].number()).toBe(id)
  })

  it('builds no more replies for a peer that does not read, and drops it in the end', async () => {
    let built = 0
    const getBlockBodies = () => [bodyOf(400_000 + ++built)]
    const { raw, peer, clock } = await scripted(72, { handlers: { getBlockBodies } })
    raw.stream.pause()
    raw.send(...Array.from({ length: 2000 }, (_, id) => frame(0x15, [id, hashes(1)])))
    await turns(50)
    expect([built < 8, peer.end]).toEqual([true, undefined])
    await clock.advance(60_000)
    expect((await peer.closed).error).toEqual(coded('ERR_SEND_QUEUE_FULL'))
    await turns(5)
    expect(built).toBeLessThan(8)
  })

  it('and its peer can both flood each other without a deadlock', async () => {
    const body = encode([[join([0x7e], random.bytes(30_000))], []])
    const options = { handlers: { getBlockBodies: () => [body] } }
    const sessions = Object.values(await served(72, options, options))
    const replies = sessions.flatMap((session) =>
      Array.from({ length: 1500 }, () =>
        session.getBlockBodies(hashes(1)).then(({ length }) => length),
      ),
    )
    expect(new Set(await Promise.all(replies))).toEqual(new Set([1]))
  })
})

it('a request for nothing leaves no failure of its handler unheard', async () => {
  const getBlockHeaders = () => [Promise.reject(new Error('no such block'))]
  const { client } = await served(72, { handlers: { getBlockHeaders } })
  // An unhandled rejection fails the run.
  expect(await client.getBlockHeaders({ start: 1, limit: 0 })).toEqual([])
  await turns(2)
})

it('two of us that ask each other for much at once both get their replies', async () => {
  const transaction = join([0x7e], random.bytes(100_000))
  const options = { handlers: { getPooledTransactions: () => [transaction] } }
  const { client, server } = await served(72, options, options)
  const query = { hashes: hashes(4096) }
  const ask = (session) =>
    Array.from({ length: 128 }, () => session.requestRaw('GetPooledTransactions', query))
  expect(await Promise.all([client, server].flatMap(ask))).toHaveLength(256)
})

it('a blob transaction without its blobs is neither served nor announced before eth/72', async () => {
  const inner = encoded(randomTransaction(random, 3).subarray(1))
  const bare = new Transaction(join([3], encode([inner, 1, [], [random.bytes(48)], []])))
  for (const [version, count] of [
    [71, 0],
    [72, 1],
  ]) {
    const { client, server } = await served(version, {
      handlers: { getPooledTransactions: () => [bare] },
    })
    expect(await client.getPooledTransactions([bare.hash])).toHaveLength(count)
    server.announce('NewPooledTransactionHashes', {
      transactions: [bare],
      cellMask: new Uint8Array(16).fill(1),
    })
    expect((await client.announcements().next()).value.data.hashes).toHaveLength(count)
  }
})
