import { describe, expect, onTestFinished, test } from 'vitest'
import { BlockBody, BlockHeader, BlockReceipts } from '../../src/block/index.js'
import { mainnet } from '../../src/chains/index.js'
import { createDiscv5 } from '../../src/discv5/index.js'
import { historyContentId, historyKey, MemoryStore, Portal } from '../../src/portal/index.js'
import { decode, encode } from '../../src/rlp/index.js'
import { coded, expectBytes } from '../support/assertions.js'
import { hasChainData, realBlocks } from '../support/chain-data.js'
import { Random } from '../support/random.js'
import { headersOf } from './support.js'

const blocks = realBlocks()
const random = new Random('history')

async function historyNode({ capacity = 1 << 30, headers = headersOf(blocks) } = {}) {
  const options = {
    privateKey: random.bytes(32),
    host: '127.0.0.1',
    maintain: false,
    timeout: 20_000,
  }
  const discv5 = await createDiscv5(options)
  const portal = new Portal(discv5, { chain: mainnet })
  const close = () => portal.close().then(() => discv5.close())
  onTestFinished(close)
  const store = new MemoryStore({ localId: discv5.local.record.id, capacity })
  const history = portal.joinHistory({ headers, store, maintain: false, timeout: 5000 })
  return { history, store, close, record: discv5.local.record }
}

describe.skipIf(!hasChainData)('real blocks', () => {
  test('20 nodes on loopback, seeded at one, each return all seven blocks, also after it has left', {
    timeout: 180_000,
  }, async () => {
    // Half of them store nothing, so that each of their answers comes over the network, both times.
    const capacityOf = (i) => (i % 2 === 0 ? 1 << 30 : 0)
    const nodes = await Promise.all(
      Array.from({ length: 20 }, (_, i) => historyNode({ capacity: capacityOf(i) })),
    )
    const [seeder, ...others] = nodes
    for (const { history } of others) await history.bootstrap([seeder.record])
    for (const { number, body, receipts } of blocks) {
      const results = [
        await seeder.history.putBody(number, new BlockBody(body)),
        await seeder.history.putReceipts(number, new BlockReceipts(receipts)),
      ]
      for (const { stored, holders } of results) expect(stored && holders > 0).toBe(true)
    }
    const fetchAll = async ({ history }) => {
      for (const { number, body, receipts } of blocks) {
        expectBytes((await history.getBody(number)).raw, body)
        expectBytes((await history.getReceipts(number)).raw, receipts)
      }
    }
    for (const node of nodes) await fetchAll(node)
    await seeder.close()
    await Promise.all(others.map(fetchAll))
    expect(others.map(({ history }) => history.stats().invalid)).toEqual(others.map(() => 0))
    expect(others.filter(({ store }) => store.usage().count === 0)).toHaveLength(10)
  })

  test('only the exact bytes of a part pass', async () => {
    const { history, store } = await historyNode()
    const [{ number, body, receipts }, other] = blocks
    const withBlooms = new BlockReceipts(receipts).withBlooms()
    const [transactions, uncles] = decode(body) as any[]
    const wrapped = transactions.map((one) => (Array.isArray(one) ? encode(one) : one))
    const wrong = {
      body: [
        other.body,
        receipts,
        encode([transactions, uncles, []]),
        encode([wrapped, uncles]),
        Buffer.concat([body, Buffer.of(0)]),
      ],
      receipts: [
        other.receipts,
        body,
        withBlooms,
        new Uint8Array(),
        encode((decode(receipts) as any[]).map((one) => [...one, 0])),
      ],
    }
    for (let i = 0; i < 150; i++) {
      wrong.body.push(random.mutate(body))
      wrong.receipts.push(random.mutate(receipts))
    }
    for (const part of ['body', 'receipts'] as const) {
      for (const content of wrong[part]) {
        await expect(history.put(historyKey(part, number), content)).rejects.toThrow(
          coded('ERR_INVALID_CONTENT'),
        )
      }
    }
    expect(store.usage().count).toBe(0)
    await history.putReceipts(number, new BlockReceipts(withBlooms))
    expectBytes(store.get(historyContentId(historyKey('receipts', number))!), receipts)
  })

  test('a block with no header is declined, and a source that gives the wrong one is named', async () => {
    const [{ number, header, body }] = blocks
    const [full, bare] = [await historyNode(), await historyNode({ headers: headersOf([]) })]
    const item = { key: historyKey('body', number), content: body }
    expect(await full.history.offer(bare.record, [item])).toEqual([6])
    await expect(bare.history.getBody(number)).rejects.toThrow(coded('ERR_UNVERIFIABLE'))
    const confused = await historyNode({ headers: { getHeader: () => new BlockHeader(header) } })
    await expect(confused.history.getBody(1)).rejects.toThrow(`gave block ${number} for 1`)
  })
})
