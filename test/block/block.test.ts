import { describe, expect, it } from 'vitest'
import {
  BlockBody,
  BlockHeader,
  BlockReceipts,
  decodeBlock,
  encodeBlock,
  Receipt,
  verifyBlock,
  verifyBlocks,
} from '../../src/block/index.js'
import { keccak256 } from '../../src/crypto/index.js'
import { toHex } from '../../src/io/hex.js'
import { encode, encoded } from '../../src/rlp/index.js'
import { coded, expectBytes } from '../support/assertions.js'
import { atOffset } from '../support/backends.js'
import { asItem, headerFields, randomTransaction, receiptWithLog } from '../support/blocks.js'
import { hasChainData, realBlocks } from '../support/chain-data.js'
import { Random } from '../support/random.js'
import { plainListRoot } from '../support/tries.js'

const random = new Random('blocks')

function madeBlock(number: number, count: number, withdrawals?) {
  const transactions = Array.from({ length: count }, () => randomTransaction(random))
  const uncles = count % 2 ? [headerFields(1)] : []
  const fields = headerFields(number)
  fields[1] = keccak256(encode(uncles))
  fields[4] = plainListRoot(transactions)
  if (withdrawals) fields.push(7, plainListRoot(withdrawals.map(encode)))
  const parts = [transactions.map(asItem), uncles, ...(withdrawals ? [withdrawals] : [])]
  return { header: new BlockHeader(encode(fields)), body: new BlockBody(encode(parts)), parts }
}

describe('a header', () => {
  it('leaves the fields of later forks undefined, and keeps those it does not know', () => {
    const old = new BlockHeader(encode(headerFields(5))).validate()
    expect([old.number, old.baseFeePerGas, old.unknownFields]).toEqual([5n, undefined, []])
    const hash = random.bytes(32)
    const later = [7, hash, 1, 2, hash, hash, hash, 2n ** 64n - 1n, [9]]
    const raw = encode([...headerFields(5), ...later])
    const header = new BlockHeader(atOffset(raw)).validate()
    expect([header.slotNumber, header.unknownFields]).toEqual([2n ** 64n - 1n, [encode([9])]])
    expect([header.raw, header.hash]).toEqual([raw, keccak256(raw)])
  })

  it('names the field that is malformed or missing', () => {
    const short = new BlockHeader(encode(headerFields(5).slice(0, 14)))
    expect(() => short.validate()).toThrow(/header\.nonce/)
    const padded = new BlockHeader(encode(headerFields(5).with(8, Uint8Array.of(0, 5))))
    expect(() => padded.validate()).toThrow(/header\.number: .*leading zero/)
  })
})

describe('verifying blocks', () => {
  const withdrawal = [1, 2, random.bytes(20), 3]

  it('passes many blocks across several batches, and names the one at fault', () => {
    const blocks = Array.from({ length: 700 }, (_, i) =>
      madeBlock(i, i % 3, i % 4 ? undefined : [withdrawal]),
    )
    verifyBlocks(blocks)
    blocks[650].body = blocks[653].body
    expect(() => verifyBlocks(blocks)).toThrow(/^block 650: the header's transactionsRoot is 0x/)
    blocks[600].body = new BlockBody(encode([[1, 2, 3], []]))
    expect(() => verifyBlocks(blocks)).toThrow(/^block 600: /)
    expect(() => verifyBlocks(blocks)).toThrow(coded('ERR_INVALID_BLOCK_DATA'))
  })

  it('refuses other uncles, missing or added withdrawals, and added fields', () => {
    const { header, parts } = madeBlock(1, 1, [withdrawal])
    const check = (fields, of = header) => {
      return () => verifyBlock({ header: of, body: new BlockBody(encode(fields)) })
    }
    expect(check(parts.with(1, []))).toThrow(/unclesHash/)
    expect(check(parts.with(2, []))).toThrow(/withdrawalsRoot/)
    expect(check(parts.slice(0, 2))).toThrow(/withdrawalsRoot is 0x.*the data's none/)
    expect(check([...parts, []])).toThrow(coded('ERR_BLOCK_MISMATCH'))
    expect(check([[], [], []], madeBlock(2, 0).header)).toThrow(/withdrawalsRoot is none/)
  })

  it('splits a whole block into header and body, and joins them again', () => {
    const { header, body, parts } = madeBlock(1, 3, [withdrawal])
    const whole = encode([header, ...parts])
    const block = decodeBlock(whole)
    expect([block.header.raw, block.body.raw]).toEqual([header.raw, body.raw])
    expect(encodeBlock(block)).toEqual(whole)
  })
})

describe('a list of a million tiny items', () => {
  const tiny = encoded(encode(new Array(1_000_000).fill([])))

  it('is refused as transactions, uncles, withdrawals, receipts or fields', () => {
    const body = new BlockBody(encode([tiny, tiny, tiny]))
    for (const part of ['transactions', 'uncles', 'withdrawals']) {
      expect(() => body[part]).toThrow(coded('ERR_RLP_LIMIT'))
    }
    expect(() => body.validate()).toThrow(coded('ERR_INVALID_BLOCK_DATA'))
    expect(() => new BlockReceipts(tiny.raw).items).toThrow(coded('ERR_RLP_LIMIT'))
    expect(() => new BlockHeader(tiny.raw).number).toThrow(coded('ERR_RLP_LIMIT'))
  })
})

describe('a receipt', () => {
  it.each([0, 2, 0x7e])(
    'of type %i keeps a state root and unknown fields in both forms',
    (type) => {
      const postState = random.bytes(32)
      const slim = encode([...receiptWithLog(random, type, 3).with(1, postState), 9])
      const full = new Receipt(new Receipt(slim).validate().withBloom()).validate()
      expect([full.type, full.hasBloom, full.status]).toEqual([type, true, undefined])
      expect([full.postState, full.unknownFields]).toEqual([postState, [Uint8Array.of(9)]])
      expect(full.logs).toEqual(new Receipt(slim).logs)
      expect(full.withoutBloom()).toEqual(slim)
    },
  )

  it('is refused with a status of 2 or a short topic', () => {
    const fields = receiptWithLog(random, 2, 3)
    for (const bad of [fields.with(1, 2), fields.with(3, [[random.bytes(20), [1], 0]])]) {
      expect(() => new Receipt(encode(bad)).validate()).toThrow(coded('ERR_INVALID_BLOCK_DATA'))
    }
  })
})

describe.skipIf(!hasChainData)('the real blocks', () => {
  const blocks = realBlocks().map((block) => ({
    header: new BlockHeader(block.header),
    body: new BlockBody(block.body),
    receipts: new BlockReceipts(block.receipts),
  }))

  it('are well formed, have their published hashes, and verify', () => {
    for (const block of blocks) for (const part of Object.values(block)) part.validate()
    const hashes = BlockHeader.hashAll(blocks.map(({ header }) => header))
    expect(hashes.map((hash) => toHex(hash).slice(0, 8)).join(' ')).toBe(
      '720704f3 96a9313c e22c56f2 f8e2f40d fbf884a8 50c8cab7 50985684',
    )
    verifyBlocks(blocks)
    for (const { header, body } of blocks) {
      expect([body.transactionsRoot(), body.unclesHash(), body.withdrawalsRoot()]).toEqual([
        ...[header.transactionsRoot, header.unclesHash, header.withdrawalsRoot],
      ])
    }
  })

  it("have receipts that convert both ways, and whose blooms add up to the header's", () => {
    for (const { header, receipts } of blocks) {
      const full = new BlockReceipts(receipts.withBlooms()).validate()
      expect(full.root()).toEqual(header.receiptsRoot)
      expectBytes(full.withoutBlooms(), receipts.raw)
      const blooms = receipts.items.map(({ bloom }) => bloom)
      const sum = blooms.reduce((a, b) => a.map((byte, i) => byte | b[i]))
      expect(sum).toEqual(header.logsBloom)
    }
  })

  it('fail with any byte changed', () => {
    const { header, body, receipts } = blocks[0]
    for (let round = 0; round < 200; round++) {
      const check = () =>
        round % 2
          ? verifyBlock({ header, body: new BlockBody(random.mutate(body.raw)) })
          : verifyBlock({ header, receipts: new BlockReceipts(random.mutate(receipts.raw)) })
      expect(check).toThrow(expect.objectContaining({ name: 'EthwireError' }))
    }
  })
})
