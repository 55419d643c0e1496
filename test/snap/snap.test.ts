import { setImmediate } from 'node:timers/promises'
import { describe, expect, it } from 'vitest'
import { keccak256 } from '../../src/crypto/index.js'
import { eth } from '../../src/eth/index.js'
import { toHex } from '../../src/io/hex.js'
import { encode } from '../../src/rlp/index.js'
import { Account, snap, snapMessages } from '../../src/snap/index.js'
import { coded } from '../support/assertions.js'
import { connected } from '../support/connected.js'
import { frame, greeted, hashOf, scripted, statusFields, testChain } from '../support/eth.js'
import { ManualClock } from '../support/manual-clock.js'
import { rangeSource } from '../support/tries.js'

const NONE = new Uint8Array(0)
const SNAP = 0x26
const root = hashOf(7)
const fills = [0x10, 0x20, 0x30, 0x40]
const accounts = rangeSource(
  fills.map((fill) => new Account(hashOf(fill), encode([fill, 2n ** 200n, NONE, NONE]))),
  (account) => account.full(),
)
const storage = rangeSource(
  fills.map((fill) => ({ hash: hashOf(fill), value: encode(2n ** 100n) })),
  ({ value }) => value,
)
const code = Uint8Array.of(0x60, 0)
const handlers = {
  getAccountRange: (asked) => (asked[0] === 7 ? accounts : undefined),
  getStorageRanges: async (query) => (query.root[0] === 7 ? storage : undefined),
  getByteCodes: (hashes) => hashes.map((hash) => (hash[0] === 1 ? undefined : code)),
  getTrieNodes: ({ paths }) => paths.flat().map((path) => (path[0] === 0 ? undefined : code)),
}
const firstBytes = (entries) => entries.map(({ hash }) => hash[0])

async function client(version = 1) {
  const protocol = snap({ versions: [version as 1], handlers, clock: new ManualClock() })
  const { dialler } = await connected({ protocols: [eth({ chain: testChain }), protocol] })
  return dialler.use(protocol) as any
}

async function against(options = {}) {
  const protocol = snap({ clock: new ManualClock(), ...options })
  const setup = await scripted(72, {}, [protocol])
  return { ...setup, session: setup.peer.use(protocol) as any }
}

describe('an account', () => {
  it('leaves out empty hashes in its slim form only', () => {
    const [account] = accounts.entries
    const hashes = [keccak256(encode(NONE)), keccak256(NONE)]
    expect([account.storageRoot, account.codeHash]).toEqual(hashes)
    expect(account.full()).toEqual(encode([0x10, 2n ** 200n, ...hashes]))
    expect(new Account(account.hash, account.full()).slim()).toEqual(
      encode([0x10, 2n ** 200n, NONE, NONE]),
    )
  })
})

describe('a range of accounts', () => {
  it.each([
    ['is open by default', {}, fills],
    ['ends at a limit that exists', { limit: hashOf(0x20) }, [0x10, 0x20]],
    [
      'with none in it has the one past the limit',
      { origin: hashOf(0x21), limit: hashOf(0x22) },
      [0x30],
    ],
    ['has one account however small the size', { responseBytes: 0 }, [0x10]],
    ['stops once it is over the size', { responseBytes: 100 }, [0x10, 0x20]],
    ['after the last account is empty', { origin: hashOf(0x41) }, []],
  ])('%s, and proves both ends', async (_, query: any, expected) => {
    const range = await (await client()).getAccountRange({ root, ...query })
    expect(firstBytes(range.accounts)).toEqual(expected)
    const ends = [query.origin ?? hashOf(0), ...expected.slice(-1).map(hashOf)]
    expect(range.proof.map(toHex)).toEqual([...new Set(ends.flatMap(accounts.prove).map(toHex))])
  })
})

describe('ranges of storage', () => {
  const two = [hashOf(1), hashOf(2)]

  it.each([
    ['need no proof when whole', {}, [fills, fills], false],
    ['are proved when the last is cut', { responseBytes: 200 }, [fills, [0x10]], true],
    ['run a little over, to stay whole', { responseBytes: 130 }, [fills], false],
    ['are proved from an origin', { origin: hashOf(0x25) }, [[0x30, 0x40]], true],
    ['are proved up to a limit', { limit: hashOf(0x15) }, [[0x10, 0x20]], true],
    ['prove that nothing follows an origin', { origin: hashOf(0x41) }, [], true],
  ])('%s', async (_, query, expected, isProved) => {
    const { slots, proof } = await (await client()).getStorageRanges({
      root,
      accounts: two,
      ...query,
    })
    expect([slots.map(firstBytes), proof.length > 0]).toEqual([expected, isProved])
  })

  it('have bounds of any length, of which an empty one is open', async () => {
    const codec = snapMessages[1].GetStorageRanges
    const open = encode([1, root, two, NONE, NONE, 500])
    expect(codec.encode({ requestId: 1n, root, accounts: two, responseBytes: 500 })).toEqual(open)
    const { raw, read } = await against({ handlers })
    raw.send(frame(SNAP + 2, toHex(open)))
    expect((await read()).fields[1].items().map((list) => list.count())).toEqual([4, 4])
    const short = codec.decode(encode([1, root, two, Uint8Array.of(5), NONE, 500]))
    expect([short.origin, short.limit]).toEqual([hashOf(0).fill(5, 31), undefined])
  })
})

describe('a server', () => {
  const unknown = hashOf(9)
  it.each([
    ['an unknown root', handlers],
    ['no handler', {}],
  ])('gives a well-formed empty reply for %s', async (_, handlers) => {
    const { raw } = await against({ handlers })
    raw.send(frame(SNAP, [1, unknown, hashOf(0), hashOf(0xff), 500]))
    raw.send(frame(SNAP + 2, [2, unknown, [unknown], NONE, NONE, 500]))
    raw.send(frame(SNAP + 4, [3, [hashOf(1)], 500]))
    raw.send(frame(SNAP + 8, [4, [unknown], 500]))
    const replies = [await raw.read(), await raw.read(), await raw.read(), await raw.read()]
    expect(replies).toEqual(['27c301c0c0', '29c302c0c0', '2bc203c0', '2fc304c180'])
  })

  it('serves codes by hash and trie nodes by position', async () => {
    const session = await client()
    const hashes = [hashOf(1), keccak256(code)]
    expect(await session.getByteCodes({ hashes })).toEqual([undefined, code])
    const paths = [[Uint8Array.of(0)], [Uint8Array.of(0x11)]]
    expect(await session.getTrieNodes({ root, paths })).toEqual([undefined, code])
    const many = [[hashOf(1), ...new Array(5000).fill(Uint8Array.of(0x11))]]
    expect(await session.getTrieNodes({ root, paths: many })).toHaveLength(1024)
  })

  it('has trie nodes only in snap/1, and access lists only in snap/2', async () => {
    const unsupported = coded('ERR_UNSUPPORTED_MESSAGE')
    await expect((await client(2)).getTrieNodes({ root, paths: [] })).rejects.toThrow(unsupported)
    await expect((await client(1)).getBlockAccessLists({ hashes: [] })).rejects.toThrow(unsupported)
    const { raw, peer } = await against()
    raw.send(frame(SNAP + 6, [1, root, [], 500]))
    expect((await peer.closed).error).toEqual(coded('ERR_RLPX_MESSAGE_ID'))
  })

  it('is useless without eth', async () => {
    await expect(connected({ protocols: [snap()] })).rejects.toThrow(coded('ERR_USELESS_PEER'))
  })
})

describe('a reply', () => {
  const entry = (fill: number) => [hashOf(fill), [1, 1, NONE, NONE]]

  it.each([
    [
      'far larger than was asked for',
      Array.from({ length: 200 }, (_, i) => entry(i)),
      [],
      /asked for/,
    ],
    ['out of order', [entry(6), entry(5)], [], /do not rise/],
    ['with a malformed account', [[hashOf(5), [1, 1, 1, NONE]]], [], /account\.storageRoot/],
    ['with a million proof nodes', [], new Array(1_000_000).fill(1), /more than 128/],
    ['that starts before the origin', [entry(1)], [], /before the origin/],
  ])('%s is refused', async (_, entries, proof, problem) => {
    const { session, answer } = await against()
    const reply = session.getAccountRange({ root, origin: hashOf(2), responseBytes: 1000 })
    await Promise.all([expect(reply).rejects.toThrow(problem), answer(entries, proof)])
  })

  it('with code that was not asked for is refused', async () => {
    const { session, answer } = await against()
    const reply = session.getByteCodes({ hashes: [hashOf(1)] })
    await Promise.all([expect(reply).rejects.toThrow(coded('ERR_WRONG_REPLY')), answer([code])])
  })
})

it('a request waits until the Status of its peer has been accepted', async () => {
  const asked = []
  const getByteCodes = (hashes) => (asked.push(hashes) ? [] : [])
  const protocol = snap({ handlers: { getByteCodes } })
  const request = frame(SNAP + 4, [1, [root], 100])
  const { raw, connecting } = await greeted(72, {}, [request], [protocol])
  for (let turn = 0; turn < 10; turn++) await setImmediate()
  expect(asked).toHaveLength(0)
  raw.send(frame(0x10, statusFields(72)))
  await connecting
  await expect.poll(() => asked).toHaveLength(1)
})
