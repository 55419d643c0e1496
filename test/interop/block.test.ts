import { describe, expect, it } from 'vitest'
import { BlockBody, BlockHeader, recoverSenders, Transaction } from '../../src/block/index.js'
import { encode } from '../../src/rlp/index.js'
import { outcome } from '../support/assertions.js'
import { asItem, headerFields, randomTransaction } from '../support/blocks.js'
import { hasChainData, realBlocks } from '../support/chain-data.js'
import { Random } from '../support/random.js'
import { asGethJson, askGo } from './support/oracle.js'

const OUR_NAMES = { sha3Uncles: 'unclesHash', miner: 'coinbase', gas: 'gasLimit', input: 'data' }

/** Every field of geth's JSON, read from our view. */
function fieldsLike(geth: object, view: object) {
  const read = (name: string) => view[name === 'yParity' ? 'v' : (OUR_NAMES[name] ?? name)]
  const numbersAsBigints = (value) => {
    if (Array.isArray(value)) return value.map(numbersAsBigints)
    if (value?.yParity !== undefined) return { ...value, yParity: BigInt(value.yParity) }
    return typeof value === 'number' ? BigInt(value) : (value ?? null)
  }
  const names = Object.keys(geth)
  return asGethJson(Object.fromEntries(names.map((name) => [name, numbersAsBigints(read(name))])))
}

async function expectSameAsGeth(raw: { header: Uint8Array; body: Uint8Array }) {
  const [geth] = await askGo('block-facts', { header: raw.header, body: raw.body })
  const body = new BlockBody(raw.body).validate()
  expect(fieldsLike(geth.header, new BlockHeader(raw.header).validate())).toEqual(geth.header)
  Transaction.hashAll(body.transactions)
  for (const part of ['transactions', 'withdrawals']) {
    const ours = body[part]?.map((view, i) => fieldsLike(geth[part][i], view))
    expect(ours ?? null).toEqual(geth[part])
  }
  expect(asGethJson(recoverSenders(body.transactions, { chainId: 1n }))).toEqual(geth.senders)
  expect(asGethJson(body.transactionsRoot())).toBe(geth.transactionsRoot)
  return geth.senders
}

describe('blocks, against geth', () => {
  it.skipIf(!hasChainData)('the real ones have the same fields, hashes and senders', async () => {
    const senders: unknown[] = []
    for (const block of realBlocks()) senders.push(...(await expectSameAsGeth(block)))
    expect(senders.filter((sender) => sender !== null)).toHaveLength(1038)
  })

  it('so have transactions of every type, damaged or not, under the newest header', async () => {
    const random = new Random('against geth')
    const isWellFormed = (bytes) => {
      const fields = outcome(() => new Transaction(bytes).validate().unknownFields)
      return Array.isArray(fields) && fields.length === 0
    }
    const transactions = Array.from({ length: 1200 }, (_, i) => {
      const bytes = randomTransaction(random, i % 5, i % 7 ? 1n : 5n)
      return i % 2 ? random.mutate(bytes) : bytes
    }).filter(isWellFormed)
    const hash = () => random.bytes(32)
    const header = encode([...headerFields(9), 7, hash(), 1, 2, hash(), hash(), hash(), 3])
    const senders = await expectSameAsGeth({ header, body: encode([transactions.map(asItem), []]) })
    expect(senders.filter((sender) => sender === null).length).toBeGreaterThan(50)
  })
})
