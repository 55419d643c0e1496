import { describe, expect, it } from 'vitest'
import { BlockHeader, BlockReceipts, verifyBlock } from '../../src/block/index.js'
import { ethMessages } from '../../src/eth/index.js'
import { encode, encoded } from '../../src/rlp/index.js'
import { coded } from '../support/assertions.js'
import { headerFields } from '../support/blocks.js'
import { hashOf, scripted } from '../support/eth.js'

function many(item, count: number) {
  const raw = encode(item)
  return encode([encoded(Buffer.alloc(raw.length * count, raw))])
}

it('refuses more receipts than the gas of the header pays for, before it builds a root', () => {
  const header = new BlockHeader(encode(headerFields(1)))
  const receipts = new BlockReceipts(many([0, 0, 0, []], 2000))
  expect(() => verifyBlock({ header, receipts })).toThrow(/2000 receipts do not fit/)
})

it('refuses a NewBlock of too many tiny transactions that are well formed', () => {
  const transactions = encoded(many(new Array(9).fill(0), 131_073))
  const payload = encode([[headerFields(1), transactions, []], 1])
  expect(() => ethMessages[68].NewBlock.decode(payload)).toThrow(/more than 131072/)
})

describe.each([
  ['getReceipts', (count) => encoded(many([0, 0, 0, []], count)), 500_000],
  ['getBlockBodies', (count) => [encoded(many(new Array(9).fill(0), count)), []], 250_000],
])('a full reply to %s of tiny items that are well formed', (method, block, quarter) => {
  async function ask(blocks) {
    const { session, answer, peer } = await scripted(69)
    const reply = session[method](blocks.map((_, i) => hashOf(i))).catch((error) => error)
    await answer(blocks)
    return { reply: await reply, peer }
  }

  it('drops the peer if a block has more than a real one can', async () => {
    const { reply, peer } = await ask(new Array(4).fill(block(quarter)))
    expect(reply.message).toMatch(/more than 131072 items/)
    expect((await peer.closed).error).toEqual(coded('ERR_BAD_MESSAGE'))
  })

  it('is read only as far as one block could go if they are spread over many', async () => {
    const { reply, peer } = await ask(new Array(100).fill(block(quarter / 25)))
    expect([reply.length, peer.end]).toEqual([Math.floor(131_072 / (quarter / 25)), undefined])
  })
})

it('does not take the last block that it reads for the one that the peer cut short', () => {
  const blocks = [1, 131_072].map((count) => encoded(many([0, 0, 0, []], count)))
  const { receipts, incomplete } = ethMessages[70].Receipts.decode(encode([1, 1, blocks]))
  expect([receipts.length, incomplete]).toEqual([1, false])
})
