import { expect, it } from 'vitest'
import { BlockHeader, BlockReceipts, verifyBlock } from '../../src/block/index.js'
import { ethMessages } from '../../src/eth/index.js'
import { encode, encoded } from '../../src/rlp/index.js'
import { headerFields } from '../support/blocks.js'

const many = (item, count: number) => encode(new Array(count).fill(encoded(encode(item))))

it('refuses more receipts than the gas of the header pays for, before it builds a root', () => {
  const header = new BlockHeader(encode(headerFields(1)))
  const receipts = new BlockReceipts(many([0, 0, 0, []], 2000))
  expect(() => verifyBlock({ header, receipts })).toThrow(/2000 receipts do not fit/)
})

it('refuses a NewBlock of too many tiny transactions that are well formed', () => {
  const transactions = encoded(many(new Array(9).fill(0), 65_537))
  const payload = encode([[headerFields(1), transactions, []], 1])
  expect(() => ethMessages[68].NewBlock.decode(payload)).toThrow(/more than 65536/)
})
