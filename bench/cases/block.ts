import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import {
  BlockBody,
  BlockHeader,
  type BlockParts,
  BlockReceipts,
  recoverSenders,
  verifyBlocks,
} from 'ethwire/block'
import { keccak256 } from 'ethwire/crypto'
import { toHex } from 'ethwire/io'
import { encode, encoded, type RlpInput, view } from 'ethwire/rlp'
import {
  asItem,
  headerFields,
  randomTransaction,
  receiptWithLog,
} from '../../test/support/blocks.js'
import { hasChainData, realBlocks } from '../../test/support/chain-data.js'
import { Random } from '../../test/support/random.js'
import { type BenchCase, check, type Runner, rate } from '../support/case.js'
import { startGo } from '../support/other-process.js'
import { blockDataNote } from '../support/payloads.js'

/** A header, a body and receipts. Its roots are ours, and geth's side checks them. */
function generatedBlock(number: number, transactionCount: number): RlpInput {
  const random = new Random(number)
  const types = Array.from({ length: transactionCount }, () => random.below(3))
  const body = new BlockBody(
    encode([types.map((type) => asItem(randomTransaction(random, type))), []]),
  )
  const receipts = new BlockReceipts(encode(types.map((type) => receiptWithLog(random, type, 64))))
  const header = headerFields(number)
    .with(1, body.unclesHash())
    .with(4, body.transactionsRoot())
    .with(5, receipts.root())
  return [header, body, receipts]
}

function usualBlocks(): Uint8Array {
  if (!hasChainData) return encode(Array.from({ length: 7 }, (_, i) => generatedBlock(i, 150)))
  return encode(
    realBlocks().map((block) => [block.header, block.body, block.receipts].map(encoded)),
  )
}

function decodeAll(blocks: Uint8Array): BlockParts[] {
  return view(blocks)
    .items()
    .map((block) => ({
      header: new BlockHeader(block.at(0)),
      body: new BlockBody(block.at(1)),
      receipts: new BlockReceipts(block.at(2)),
    }))
}

function startGoOnFile(program: string, content: Uint8Array, ...args: string[]): Runner | string {
  const folder = mkdtempSync(join(tmpdir(), 'ethwire-'))
  process.once('exit', () => rmSync(folder, { recursive: true, force: true }))
  writeFileSync(join(folder, 'input'), content)
  return startGo(program, [join(folder, 'input'), ...args])
}

const blocks = usualBlocks()
const bodies = view(blocks)
  .items()
  .map((block) => block.at(1))

/** One block at a time, from its bytes. geth's side is given its transactions already decoded. */
function allSenders(): (Uint8Array | undefined)[] {
  return bodies.flatMap((body) => recoverSenders(new BlockBody(body).transactions, { chainId: 1n }))
}

function digestOf(senders: (Uint8Array | undefined)[]): string {
  return toHex(keccak256(Buffer.concat(senders.filter((sender) => sender !== undefined))))
}

/** geth's side fails unless its own senders give this digest. */
const digest = digestOf(allSenders())

function sampleSenders(ms: number): number {
  let senders: (Uint8Array | undefined)[] = []
  const figure = rate(ms, () => {
    senders = allSenders()
    return senders.length
  })
  check(digestOf(senders) === digest, 'a sender differs')
  return figure
}

function sampleRoots(ms: number): number {
  return rate(ms, () => {
    verifyBlocks(decodeAll(blocks))
    return blocks.length / 1e6
  })
}

export const cases: BenchCase[] = [
  {
    name: 'block/senders',
    unit: 'senders/s',
    note: blockDataNote,
    contenders: [
      { name: 'ethwire', start: () => ({ sample: sampleSenders }) },
      {
        name: 'geth',
        target: 3,
        start: () => startGoOnFile('bench-senders', encode(bodies), digest),
      },
    ],
  },
  {
    name: 'block/verify-roots',
    unit: 'MB/s',
    note: blockDataNote,
    contenders: [
      { name: 'ethwire', start: () => ({ sample: sampleRoots }) },
      { name: 'geth', start: () => startGoOnFile('bench-roots', blocks) },
    ],
  },
]
