import { describe, expect, it } from 'vitest'
import { HashIndex } from '../../src/archive/hash-index.js'
import { fetchBlocks, serveArchive } from '../../src/archive/index.js'
import { defineChain } from '../../src/chains/index.js'
import { coded } from '../support/assertions.js'
import { collect } from '../support/connected.js'
import { served } from '../support/eth.js'
import { makeChain, opened, parseRecords, patched, written } from './support.js'

const blocks = makeChain(12, { merge: 9 })
const hashes = blocks.map(({ header }) => header.hash)
const chain = defineChain({ networkId: 7, genesisHash: hashes[0] })
const raws = (items) => items.map(({ raw }) => raw)

async function clientOf(source, version = 69, handlers = (_own) => ({}), options = {}) {
  const service = await serveArchive(await opened(source), options)
  const server = {
    chain,
    ...service,
    handlers: { ...service.handlers, ...handlers(service.handlers) },
  }
  return (await served(version, server, { chain })).client
}

describe.each([
  ['era1', 68],
  ['era1', 72],
  ['ere', 66],
  ['ere', 70],
])('%s over eth/%i', (format, version) => {
  it('serves headers by number and by hash, bodies and receipts', async () => {
    const client = await clientOf((await written(blocks.slice(2), format)).path, version)
    expect(client.status.latestHash).toEqual(hashes[11])
    if (version >= 69)
      expect(client.blockRange).toMatchObject({ earliestBlock: 2n, latestBlock: 11n })
    else expect(client.status.totalDifficulty).toBe(blocks[11].totalDifficulty)
    const numbers = async (query) => (await client.getBlockHeaders(query)).map((h) => h.number)
    expect(await numbers({ start: 9, limit: 9 })).toEqual([9n, 10n, 11n])
    expect(await numbers({ start: hashes[7], limit: 9, skip: 1, reverse: true })).toEqual([
      7n,
      5n,
      3n,
    ])
    expect(await numbers({ start: hashes[1], limit: 1 })).toEqual([])
    const asked = [hashes[10], hashes[3], hashes[0], hashes[4]]
    expect(raws(await client.getBlockBodies(asked))).toEqual(
      raws([blocks[10].body, blocks[3].body]),
    )
    const receipts = (await client.getReceipts(asked)).map((each) => each.withoutBlooms())
    expect(receipts).toEqual(raws([blocks[10].receipts, blocks[3].receipts]))
  })
})

it('serves nothing for a hash that only starts like a known one', async () => {
  const client = await clientOf((await written(blocks, 'era1')).path)
  expect(await client.getBlockBodies([patched(hashes[3], 31, [hashes[3][31] ^ 1])])).toEqual([])
  const index = new HashIndex(3)
  for (const hash of [hashes[0], hashes[1], hashes[0]]) index.add(hash)
  expect([0, 1, 2].map((i) => index.candidates(hashes[i]))).toEqual([[0, 2], [1], []])
})

it('reports a damaged block to its owner, and keeps the peer', async () => {
  const { bytes } = await written(blocks, 'era1')
  const { offset } = parseRecords(bytes).filter(({ type }) => type === '0400')[1]
  const errors: unknown[] = []
  const options = { onError: (error) => errors.push(error) }
  const client = await clientOf(patched(bytes, offset + 22, [0, 0, 0, 0]), 69, undefined, options)
  expect((await client.getBlockBodies(hashes)).length).toBe(1)
  expect(errors).toMatchObject([{ code: 'ERR_ARCHIVE_RECORD', block: 1n, offset }])
  expect((await client.getBlockBodies(hashes.slice(2))).length).toBe(10)
})

describe('fetching', () => {
  const fetched = async (options, handlers?) =>
    collect(fetchBlocks(await clientOf((await written(blocks, 'ere')).path, 69, handlers), options))
  const totals = (some) => some.map(({ totalDifficulty }) => totalDifficulty)

  it('goes on after short replies of any length', async () => {
    const got = await fetched({ from: 0, count: 12 }, (own) => ({
      getBlockHeaders: (query) =>
        own.getBlockHeaders({ ...query, limit: Math.min(query.limit, 7) }),
      getBlockBodies: (asked) => own.getBlockBodies(asked.slice(0, 3)),
      getReceipts: (asked) => own.getReceipts(asked.slice(0, 2)),
    }))
    expect(raws(got.map(({ body }) => body))).toEqual(raws(blocks.map(({ body }) => body)))
    expect(totals(got)).toEqual(totals(blocks))
  })

  it('finds the total difficulty from genesis, unless it is given or not needed', async () => {
    expect(totals(await fetched({ from: 5, count: 2 }))).toEqual(totals(blocks.slice(5, 7)))
    expect(totals(await fetched({ from: 5, count: 1, parentTotalDifficulty: 1n }))).toEqual([1006n])
    expect(totals(await fetched({ from: 10, count: 1 }))).toEqual([undefined])
  })

  it('names the block that the peer lacks or gets wrong', async () => {
    const lacking = { code: 'ERR_BLOCK_UNAVAILABLE', block: 12n }
    await expect(fetched({ from: 10, count: 5 })).rejects.toMatchObject(lacking)
    const all = { from: 0, count: 12 }
    await expect(fetched(all, () => ({ getReceipts: () => [] }))).rejects.toThrow(/its receipts/)
    const swapped = () => ({ getBlockBodies: () => [blocks[0].body, blocks[2].body] })
    await expect(fetched(all, swapped)).rejects.toThrow(/block 1: the header's transactionsRoot/)
    const other = makeChain(3, { seed: 'other' }).map(({ header }) => header)
    const foreign = () => ({ getBlockHeaders: () => other })
    await expect(fetched(all, foreign)).rejects.toThrow(/not the chain's genesis block/)
    const elsewhere = fetched({ from: 5, count: 1, parentHash: hashes[3] })
    await expect(elsewhere).rejects.toThrow(coded('ERR_ARCHIVE_MISMATCH'))
  })
})
