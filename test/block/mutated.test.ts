import { describe, expect, it } from 'vitest'
import {
  BlockBody,
  BlockHeader,
  BlockReceipts,
  decodeBlock,
  encodeBlock,
  Receipt,
  recoverSenders,
  Transaction,
  verifyBlock,
  Withdrawal,
} from '../../src/block/index.js'
import { encode } from '../../src/rlp/index.js'
import { outcome } from '../support/assertions.js'
import { join } from '../support/blocks.js'
import { touchGetters } from '../support/getters.js'
import { expectCodedErrors, mutateRlp } from '../support/mutate.js'
import { body, header, pooled, receipts, transactions, withdrawal } from './samples.js'

const slim = new BlockReceipts(encode(receipts))

/** Keeps the type byte of an EIP-2718 item out of the RLP. */
function mutateEnvelope(random, bytes) {
  if (bytes[0] >= 0xc0) return mutateRlp(random, bytes)
  return join([bytes[0]], mutateRlp(random, bytes.subarray(1)))
}

describe.each([
  ['a header', BlockHeader, [encode(header)], []],
  ['a body', BlockBody, [encode(body)], ['transactionsRoot', 'unclesHash', 'withdrawalsRoot']],
  ['a transaction', Transaction, [...transactions, pooled], ['withoutSidecar', 'withoutBlobs']],
  ['a withdrawal', Withdrawal, [encode(withdrawal)], []],
  [
    'receipts',
    BlockReceipts,
    [slim.raw, slim.withBlooms()],
    ['root', 'withBlooms', 'withoutBlooms'],
  ],
  [
    'a receipt',
    Receipt,
    slim.items.flatMap((each) => [each.raw, each.withBloom()]),
    ['withBloom', 'withoutBloom'],
  ],
])('%s, mutated,', (_, View: any, samples, methods) => {
  const uses = [touchGetters, ...methods.map((name) => (item) => item[name]())]

  it('gives only coded errors when it is read unchecked', () => {
    for (const use of uses) {
      const refused = expectCodedErrors(
        samples,
        mutateEnvelope,
        (bytes) => use(new View(bytes)),
        200,
      )
      expect(refused).toBeGreaterThan(0)
    }
  })

  if (View === Withdrawal) return
  it('gives none once it is validated', () => {
    const failures: unknown[] = []
    const refused = expectCodedErrors(samples, mutateEnvelope, (bytes) => {
      const item = new View(bytes).validate()
      failures.push(...uses.flatMap((use) => outcome(() => void use(item)) ?? []))
    })
    expect(failures).toEqual([])
    expect(refused).toBeLessThan(480)
  })
})

it('a mutated block gives only coded errors to what takes it whole', () => {
  const parts = new BlockBody(encode(body))
  const fields = header
    .with(1, parts.unclesHash())
    .with(4, parts.transactionsRoot())
    .with(16, parts.withdrawalsRoot()!)
  const refused = expectCodedErrors([encode([fields, ...body])], mutateRlp, (bytes) => {
    const block = decodeBlock(bytes)
    encodeBlock(block)
    recoverSenders(block.body.transactions, { chainId: 1n })
    verifyBlock(block)
  })
  expect(refused).toBeGreaterThan(100)
})
