import { setImmediate } from 'node:timers/promises'
import { describe, expect, it } from 'vitest'
import { BlockReceipts } from '../../src/block/index.js'
import { keccak256 } from '../../src/crypto/index.js'
import { toHex } from '../../src/io/hex.js'
import { encode, encoded } from '../../src/rlp/index.js'
import { coded } from '../support/assertions.js'
import { asItem, headerFields, randomTransaction, receiptWithLog } from '../support/blocks.js'
import { frame, hashOf, scripted } from '../support/eth.js'
import { Random } from '../support/random.js'

const random = new Random('requests')
const failure = (promise) => promise.then(() => 'resolved').catch((error) => error)
const numbers = (headers) => headers.map(({ number }) => Number(number))

describe('requests', () => {
  it('are matched by id, in whatever order the replies come', async () => {
    const { session, raw, read, clock } = await scripted(72)
    const replies = [1, 2, 3].map((start) => session.getBlockHeaders({ start, limit: 1 }))
    for (const { fields } of [await read(), await read(), await read()].reverse()) {
      raw.send(frame(0x14, [fields[0], [headerFields(fields[1].at(0).number())]]))
    }
    expect((await Promise.all(replies)).map(numbers)).toEqual([[1], [2], [3]])
    expect(clock.pending).toBe(0)
  })

  it('time out, and one late reply is forgiven', async () => {
    const { session, raw, read, clock, peer, answer } = await scripted(72)
    const late = failure(session.getBlockBodies([hashOf(1)], { timeout: 500 }))
    const reply = frame(0x16, [(await read()).fields[0], []])
    await clock.advance(500)
    expect(await late).toEqual(coded('ERR_REQUEST_TIMEOUT'))
    raw.send(reply)
    expect((await Promise.all([session.getBlockBodies([]), answer([])]))[0]).toEqual([])
    raw.send(reply)
    expect((await peer.closed).error).toEqual(coded('ERR_BAD_MESSAGE'))
  })

  it('do not time out behind 127 others that the peer answers steadily', async () => {
    const { session, clock, answer } = await scripted(72)
    const replies = Array.from({ length: 128 }, () => failure(session.getBlockBodies([])))
    for (const reply of replies) {
      await clock.advance(14_000)
      await answer([])
      expect(await reply).toBe('resolved')
    }
    expect(clock.pending).toBe(0)
  })

  it('get more time from a reply to an earlier one, even aborted, and none from a later', async () => {
    const { session, raw, read, clock } = await scripted(72)
    const controller = new AbortController()
    const [, passedOver, last] = [controller, {}, {}].map((options) =>
      failure(session.getBlockBodies([], options)),
    )
    const sent = [await read(), await read(), await read()]
    controller.abort()
    await clock.advance(10_000)
    raw.send(frame(0x16, [sent[0].fields[0], []]))
    await clock.advance(10_000)
    raw.send(frame(0x16, [sent[2].fields[0], []]))
    expect(await last).toBe('resolved')
    expect(await clock.run(passedOver)).toEqual(coded('ERR_REQUEST_TIMEOUT'))
    expect(clock.now()).toBe(25_000)
  })

  it('wait their turn beyond maxInFlight, and can be aborted sent or unsent', async () => {
    const { session, read, answer, clock } = await scripted(72, { maxInFlight: 1 })
    const controllers = [1, 2, 3].map(() => new AbortController())
    const replies = controllers.map(({ signal }, i) =>
      failure(session.getBlockBodies([hashOf(i)], { signal })),
    )
    await read()
    expect(clock.pending).toBe(1)
    controllers[1].abort()
    controllers[0].abort()
    expect((await answer([])).fields[1].at(0).bytes()).toEqual(hashOf(2))
    const aborted = coded('ERR_ABORTED')
    expect(await Promise.all(replies)).toEqual([aborted, aborted, 'resolved'])
    expect(await failure(session.getBlockBodies([], controllers[0]))).toEqual(aborted)
    await Promise.all([session.getBlockBodies([]), answer([])])
  })

  it('all fail when the connection ends, and so do later ones', async () => {
    const { session, raw, clock } = await scripted(72, { maxInFlight: 2 })
    const replies = [1, 2, 3, 4].map(() => failure(session.getBlockBodies([])))
    raw.send('01c104')
    await setImmediate()
    replies.push(failure(session.getBlockBodies([])))
    expect(await Promise.all(replies)).toEqual(new Array(5).fill(coded('ERR_DISCONNECTED')))
    expect(clock.pending).toBe(0)
  })

  it('are rejected, with the peer kept, for bad arguments or a missing message', async () => {
    const { session, peer } = await scripted(70)
    for (const call of [
      session.getBlockHeaders({ start: -1, limit: 1 }),
      session.getBlockHeaders({ start: 2 ** 53, limit: 1 }),
      session.getBlockBodies([new Uint8Array(31)]),
      session.getReceipts(hashOf(1)),
    ].map(failure)) {
      expect(await call).toEqual(coded('ERR_INVALID_ARGUMENT'))
    }
    for (const call of [session.getNodeData([]), session.getBlockAccessLists([])].map(failure)) {
      expect(await call).toEqual(coded('ERR_UNSUPPORTED_MESSAGE'))
    }
    expect([session.has('GetCells'), session.has('Receipts'), peer.end]).toEqual([
      false,
      true,
      undefined,
    ])
  })

  it('give the bytes of a reply undecoded, if asked', async () => {
    const { session, answer } = await scripted(72)
    const [payload] = await Promise.all([
      session.requestRaw('GetBlockBodies', { hashes: [] }),
      answer([1, 2]),
    ])
    expect(toHex(payload)).toBe('c401c20102')
  })
})

describe('a bad reply drops the peer', () => {
  const tiny = encoded(new Uint8Array(10_000_000).fill(1))
  let nested = Buffer.alloc(0)
  for (let i = 0; i < 10_000; i++) nested = Buffer.from(encode([encoded(nested)]))

  it.each([
    ['more items than were asked for', [new Array(3).fill([[], []])], /more than 2 items/],
    ['ten million tiny items', [[tiny]], /more than 2 items/],
    ['ten million tiny transactions', [[[[tiny], []]]], /more than 131072 items/],
    ['10,000 nested lists', [[[encoded(nested), []]]], /transaction\.nonce/],
    ['a child longer than its parent', [[encoded(Buffer.from('c2b840', 'hex'))]], /longer than/],
    ['a field too many', [[], 1], /end of the list/],
  ])('with %s', async (_, fields, problem) => {
    const { session, answer, peer } = await scripted(72)
    const reply = failure(session.getBlockBodies([hashOf(1), hashOf(2)]))
    await answer(...fields)
    expect(await reply).toEqual(coded('ERR_BAD_MESSAGE'))
    expect((await peer.closed).error.message).toMatch(problem)
  })

  it('that nobody asked for, or that is of another type', async () => {
    for (const bad of [frame(0x16, [99, []]), frame(0x14, [1, []])]) {
      const { session, raw } = await scripted(72)
      const reply = failure(session.getBlockBodies([]))
      raw.send(bad)
      expect((await reply).message).toMatch(/no such request has the id/)
    }
  })

  it('above 10 MiB', async () => {
    const { session, answer } = await scripted(66)
    const [error] = await Promise.all([
      failure(session.getNodeData([hashOf(1)])),
      answer([new Uint8Array(10 << 20)]),
    ])
    expect(error).toEqual(coded('ERR_MESSAGE_TOO_LARGE'))
  })

  it.each([68, 69])('with receipts in the form that eth/%i does not use', async (version) => {
    const { session, answer } = await scripted(version)
    const receipts = new BlockReceipts(encode([receiptWithLog(random, 2, 5)]))
    const wrong = encoded(version === 68 ? receipts.raw : receipts.withBlooms())
    const [error] = await Promise.all([failure(session.getReceipts([hashOf(1)])), answer([wrong])])
    expect(error.message).toMatch(/bloom/)
  })

  const mask = (first: number) => new Uint8Array(16).fill(first, 0, 1)
  it.each([
    ['do not fit its mask', hashOf(1), mask(3), /1 cells, with 2 to a blob/],
    ['have another index', hashOf(1), mask(4), /cells that were not asked for/],
    ['are of another transaction', hashOf(2), mask(1), /0202 was not asked for/],
  ])('with cells that %s', async (_, hash, cellMask, problem) => {
    const { session, answer, peer } = await scripted(72)
    const reply = failure(session.getCells({ hashes: [hashOf(1)], cellMask: mask(3) }))
    await answer([hash], [[new Uint8Array(2048)]], cellMask)
    expect((await reply).message).toMatch(problem)
    expect((await peer.closed).error).toEqual(coded('ERR_BAD_MESSAGE'))
  })
})

describe('a reply that is not what was asked for fails only that request', () => {
  it.each([
    [{ start: 5, limit: 3 }, [6]],
    [{ start: 5, limit: 3 }, [5, 7]],
    [{ start: 5, limit: 3, skip: 1, reverse: true }, [5, 4]],
    [{ start: 5, limit: 3, reverse: true }, [3, 2]],
    [{ start: hashOf(1), limit: 3 }, [5]],
  ])('for %o with blocks %o', async (query, sent) => {
    const { session, answer, peer } = await scripted(72)
    const reply = failure(session.getBlockHeaders(query))
    await answer(sent.map((number) => headerFields(number)))
    expect([await reply, peer.end]).toEqual([coded('ERR_WRONG_REPLY'), undefined])
  })

  it('for another transaction', async () => {
    const { session, answer } = await scripted(72)
    const [wanted, other] = [randomTransaction(random), randomTransaction(random)]
    const reply = failure(session.getPooledTransactions([keccak256(wanted)]))
    await answer([asItem(other)])
    expect(await reply).toEqual(coded('ERR_WRONG_REPLY'))
  })
})

describe('receipts that a reply cuts short', () => {
  const [a, b, c, d] = [0, 1, 2, 3].map((type) => receiptWithLog(random, type, 5))
  const hashes = [hashOf(1), hashOf(2), hashOf(3)]

  it('are fetched to their end', async () => {
    const { session, answer } = await scripted(70)
    const reply = session.getReceipts(hashes)
    await answer(1, [[a], [a, b]])
    const asked = [await answer(1, [[c]]), await answer(0, [[d]])]
    expect(asked.map(({ fields }) => [fields[1].number(), fields[2].raw])).toEqual([
      [2, encode([hashes[1]])],
      [3, encode([hashes[1]])],
    ])
    expect((await reply).map(({ raw }) => raw)).toEqual([encode([a]), encode([a, b, c, d])])
  })

  it('are left out if the peer then lacks them', async () => {
    const { session, answer } = await scripted(70)
    const reply = session.getReceipts(hashes)
    await answer(1, [[a], [b]])
    await answer(0, [])
    expect((await reply).map(({ raw }) => raw)).toEqual([encode([a])])
  })

  it.each([
    ['makes no progress', [[]], 2, 'ERR_WRONG_REPLY'],
    ['never ends', [[a]], 65, 'ERR_WRONG_REPLY'],
    ['has no block', [], 1, 'ERR_BAD_MESSAGE'],
  ])('fail if the peer %s', async (_, lists, rounds, code) => {
    const { session, answer } = await scripted(70)
    const reply = failure(session.getReceipts(hashes))
    for (let round = 0; round < rounds; round++) await answer(1, lists)
    expect(await reply).toEqual(coded(code))
  })
})

it('an empty list in the place of a body ends the reply, and the peer is kept', async () => {
  const { session, answer, peer } = await scripted(68)
  const bodies = session.getBlockBodies([1, 2, 3].map(hashOf))
  await answer([[[], []], [], [[], []]])
  expect([(await bodies).length, peer.end]).toEqual([1, undefined])
})

it('asks for no more headers or receipts at once than Nethermind takes', async () => {
  const { session, answer } = await scripted(68)
  const headers = session.getBlockHeaders({ start: 0, limit: 5000 })
  expect((await answer([])).fields[1].at(1).number()).toBe(1024)
  const receipts = session.getReceipts(new Array(600).fill(hashOf(1)))
  expect((await answer([])).fields[1].count()).toBe(512)
  await Promise.all([headers, receipts])
})
