import { expect, it } from 'vitest'
import { BlockBody, BlockHeader, BlockReceipts } from '../../src/block/index.js'
import { ethMessages } from '../../src/eth/index.js'
import { statusAt } from '../../src/eth/status.js'
import { encode } from '../../src/rlp/index.js'
import { Account, snapMessages } from '../../src/snap/index.js'
import * as sample from '../block/samples.js'
import { outcome } from '../support/assertions.js'
import { hashOf, testChain } from '../support/eth.js'
import { touchGetters } from '../support/getters.js'
import { expectCodedErrors, mutateRlp } from '../support/mutate.js'

const header = new BlockHeader(encode(sample.header))
const body = new BlockBody(encode(sample.body))
const receipts = new BlockReceipts(encode(sample.receipts))
const hashes = [hashOf(1), hashOf(2)]
const cellMask = new Uint8Array(16).fill(1, 0, 1)

/** The fields of every message at once, of which each codec takes its own. */
const fields = {
  ...statusAt(testChain, header, 72),
  requestId: 5n,
  start: hashOf(1),
  limit: 3,
  hashes,
  cellMask,
  header,
  body,
  headers: [header],
  bodies: [body],
  receipts: [receipts],
  transactions: [...sample.transactions, sample.pooled],
  accessLists: [encode([[1]]), undefined],
  nodes: hashes,
  codes: hashes,
  proof: hashes,
  root: hashOf(7),
  paths: [[hashOf(1), Uint8Array.of(0)], [Uint8Array.of(0x11)]],
  accounts: hashes.map((hash) => new Account(hash, encode([1, 2, hash, 0]))),
  slots: [hashes.map((hash) => ({ hash, value: encode(300) }))],
}
const range = { ...fields, origin: hashOf(1), limit: hashOf(9), accounts: hashes }
const special = {
  NewBlockHashes: [header],
  Transactions: sample.transactions.slice(0, 3),
  Cells: { ...fields, transactions: [{ hash: hashOf(1), cells: [new Uint8Array(2048)] }] },
  GetAccountRange: range,
  GetStorageRanges: range,
}

const codecs = new Map<any, string[]>()
for (const [name, tables] of Object.entries({ eth: ethMessages, snap: snapMessages })) {
  for (const [version, table] of Object.entries(tables)) {
    for (const [type, codec] of Object.entries(table as object)) {
      if (!codecs.has(codec)) codecs.set(codec, [type, `${name}/${version}`])
    }
  }
}

it.each([...codecs].map(([codec, names]) => [...names, codec]))(
  'a mutated %s of %s is refused with a code, or can be read whole',
  (type, _, codec) => {
    const value = codec.hasBlooms ? { ...fields, receipts: [receipts.withBlooms()] } : fields
    const failures: unknown[] = []
    const read = (payload) => {
      const message = codec.decode(payload)
      failures.push(outcome(() => touchGetters(message)) ?? [])
    }
    const refused = expectCodedErrors([codec.encode(special[type] ?? value)], mutateRlp, read, 250)
    expect(failures.flat()).toEqual([])
    expect(refused).toBeGreaterThan(0)
  },
)
