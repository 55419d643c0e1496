import { createCustomCommon, Mainnet } from '@ethereumjs/common'
import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest'
import { forkIdAt, mainnet } from '../../../src/chains/index.js'
import { ethMessages } from '../../../src/eth/index.js'
import { encode } from '../../../src/rlp/index.js'
import {
  connect,
  detached,
  hashOf,
  mainnetAt,
  ours,
  same,
  samePairs,
  startRlpx,
  status,
  tried,
} from './support.js'

const codes = Array.from({ length: 17 }, (_, code) => code)
const payloads = [
  [1, 0, 255n, 2n ** 70n, 2 ** 60, null, undefined, 'dog', '0x0102', '0x102', '0x', '', 'é'],
  [[], [[]], [new Uint8Array(0), Uint8Array.of(0), Buffer.alloc(56, 1)]],
  new Uint8Array(70_000).fill(7),
  'alone',
]

/** What `ours` makes of the Status that `theirs` sends. */
function verdict(ours, theirs, own = status, other = own) {
  ours.protocol.sendStatus(own)
  theirs.protocol.sendStatus(other)
  const [[, fields]] = theirs.journal.all('sent')
  return tried(() => ours.protocol._handleMessage(0, encode(fields))) ?? ours.journal.entries
}

describe('over a connection', () => {
  for (const version of [62, 63, 64, 65, 66, 67, 68]) {
    samePairs(`eth/${version} exchanges Status and every message`, async (libA, libB) => {
      const a = await startRlpx(libA, 1, { capabilities: [libA.ETH[`eth${version}`]] })
      const b = await startRlpx(libB, 2, { capabilities: [libB.ETH[`eth${version}`]] })
      const [near, far] = await connect(a, b)
      for (const { protocol } of [near, far, near]) protocol.sendStatus(status)
      const results = codes.map((code) => tried(() => near.protocol.sendMessage(code, [code])))
      // Status is a message too.
      await b.journal.until('message', 1 + results.filter((error) => !error).length)
      await a.journal.until('status')
      return [results, a.journal.entries, b.journal.entries]
    })
  }

  samePairs('snap carries every kind of payload, in memory of its own', async (libA, libB) => {
    const a = await startRlpx(libA, 1, { capabilities: [libA.ETH.eth68, libA.SNAP.snap] })
    const b = await startRlpx(libB, 2, { capabilities: [libB.ETH.eth68, libB.SNAP.snap] })
    const snap = (await connect(a, b))[0].peer.getProtocols()[1]
    for (const [code, payload] of payloads.entries()) snap.sendMessage(code, payload)
    await b.journal.until('message', payloads.length)
    const leaves = b.journal.all('message').flatMap(([, payload]) => [payload].flat(9))
    const spare = leaves.map((bytes) => bytes.buffer.byteLength - bytes.length)
    const errors = [tried(() => snap.sendStatus()), tried(() => snap.sendMessage(8, []))]
    return [b.journal.entries, spare, errors, snap.getMsgPrefix(7)]
  })

  samePairs('a peer on another chain is dropped', async (libA, libB) => {
    const [a, b] = [await startRlpx(libA, 1), await startRlpx(libB, 2)]
    const [near, far] = await connect(a, b)
    far.protocol.sendStatus(status)
    near.protocol.sendStatus({ ...status, genesisHash: hashOf(3) })
    return [await b.journal.until('peer:error'), (await b.journal.until('peer:removed'))[1]]
  })
})

describe('with no connection', () => {
  beforeEach(() => void vi.useFakeTimers())
  afterEach(() => void vi.useRealTimers())

  same('fork ids are judged alike between all forks', (lib) => {
    const forks = ['chainstart', 'byzantium', 'berlin', 'london', 'paris', 'shanghai', 'cancun']
    const node = (fork) => detached(lib, 68, mainnetAt(fork))
    return forks.flatMap((own) => forks.map((other) => verdict(node(own), node(other))))
  })

  same('a bad Status is refused in the same words', (lib) => {
    const { td, bestHash, genesisHash } = status
    const [london, berlin] = ['b715077d', '0eb440f6'].map((hex) => Buffer.from(hex, 'hex'))
    const good = [68, 1, td, bestHash, genesisHash, [london, 0]]
    const changes = [
      [0, 67],
      [1, 5],
      [4, hashOf(9)],
      [5, [london, 0, 0]],
      [5, [hashOf(1).subarray(0, 4), 0]],
      [5, [Uint8Array.of(0, ...london), 0]],
      [5, [london, 12_965_000]],
      [5, [berlin, 0]],
      [5, [berlin, 12_965_000]],
    ]
    return changes.map(([at, value]) => {
      const { protocol } = detached(lib, 68)
      protocol.sendStatus(status)
      const receive = () => protocol._handleMessage(0, encode(good.with(at, value)))
      return [tried(receive), tried(receive)?.message.split(':')[0]]
    })
  })

  same('a program can set the fork id that it announces', (lib) => {
    const { protocol, journal } = detached(lib, 68)
    const fields = [protocol._hardfork, protocol._forkHash, protocol._nextForkBlock]
    Object.assign(protocol, { _forkHash: '0x01020304', _nextForkBlock: 7n }).sendStatus(status)
    return [fields, journal.entries]
  })

  same('latestBlock is checked against the hardfork', (lib) => {
    const { protocol } = detached(lib, 68)
    return tried(() => protocol.sendStatus({ ...status, latestBlock: Uint8Array.of(1) }))
  })

  same("a custom chain is announced from the program's Common", (lib) => {
    const node = () => detached(lib, 66, createCustomCommon({ chainId: 70_000 }, Mainnet))
    return verdict(node(), node())
  })

  same('messages of other versions are ignored, and early ones are not', (lib) =>
    [62, 64, 66, 68].map((version) => {
      const { protocol, journal } = detached(lib, version)
      for (const code of codes.slice(1)) protocol._handleMessage(code, new Uint8Array(0))
      return [journal.entries, codes.map((code) => protocol.getMsgPrefix(code))]
    }),
  )

  same('a peer with no Status is dropped after five seconds', (lib) => {
    const [silent, answered] = [detached(lib, 68), detached(lib, 68)]
    const snap = detached(lib, 1, mainnetAt(), 'SNAP')
    verdict(answered, detached(lib, 68))
    const seen = () => [silent, answered, snap].map(({ journal }) => journal.all('disconnect'))
    vi.advanceTimersByTime(4990)
    const before = seen()
    vi.advanceTimersByTime(20)
    return [before, seen()]
  })

  describe.each([
    [69, 18],
    [70, 18],
    [71, 20],
    [72, 22],
  ])('eth/%i', (version, length) => {
    const latestBlock = Uint8Array.of(1, 0, 0, 0)
    const { bestHash, genesisHash } = status

    it('has its own codes, and a Status with a block range', () => {
      const [a, b] = [detached(ours, version), detached(ours, version)]
      verdict(a, b, status, { ...status, latestBlock, earliestBlock: Uint8Array.of(0, 5) })
      const [[seen]] = a.journal.all('status')
      const range = { earliestBlock: Uint8Array.of(5), latestBlock, td: new Uint8Array(0) }
      expect(seen).toMatchObject({ bestHash, genesisHash, chainId: Uint8Array.of(1), ...range })
      expect(ours.ETH[`eth${version}`].length).toBe(length)
      const isAllowed = (code) => code === 0 || !tried(() => a.protocol.sendMessage(code, []))
      const ids = Object.values<any>(ethMessages[version]).map(({ id }) => id)
      expect(new Set([...Array(24).keys()].filter(isAllowed))).toEqual(new Set(ids))
    })

    it('refuses an impossible range', () => {
      const other = { ...status, earliestBlock: Uint8Array.of(1) }
      const error = verdict(detached(ours, version), detached(ours, version), status, other)
      expect(error.message).toMatch(/^Invalid block range/)
    })
  })

  it('eth/69 knows the forks of mainnet that came after the Common', () => {
    const now = forkIdAt(mainnet, { number: 30_000_000n, timestamp: 2n ** 40n })
    const { genesisHash } = mainnet
    const receive = (forkId, common = mainnetAt('cancun')) => {
      const { protocol, journal } = detached(ours, 69, common)
      protocol.sendStatus({ ...status, genesisHash })
      const theirs = encode([69, 1, genesisHash, [forkId.hash, forkId.next], 0, 1, hashOf(1)])
      return tried(() => protocol._handleMessage(0, theirs))?.message ?? journal.entries
    }
    expect(mainnetAt().hardforkForForkHash(`0x${Buffer.from(now.hash).toString('hex')}`)).toBe(null)
    const [[, , sent], [event]] = receive(now)
    // Cancun's hash, and the time of Prague.
    expect(sent[3].map((bytes) => Buffer.from(bytes).toString('hex'))).toEqual([
      '9f3d2254',
      (1_746_612_311).toString(16),
    ])
    expect(event).toBe('status')
    expect(receive({ hash: new Uint8Array(4), next: 0n })).toBe('Unknown fork hash')
    expect(receive({ hash: Buffer.from('dce96c2d', 'hex'), next: 0n })).toMatch(/^Outdated fork/)

    const hardforks = mainnetAt().hardforks().slice(0, -1)
    hardforks.push({ name: 'osaka', block: null, timestamp: '1900000000', forkHash: '0x01020304' })
    const shadow = createCustomCommon({ hardforks }, Mainnet, { hardfork: 'cancun' })
    expect(receive(now, shadow)).toBe('Unknown fork hash')
  })
})
