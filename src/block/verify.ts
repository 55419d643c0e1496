import { keccak256Batch } from '../crypto/keccak.js'
import { toHex } from '../io/hex.js'
import { equalBytes } from '../kernels/bytes.js'
import { EthwireError, messageOf } from '../kernels/errors.js'
import { view } from '../rlp/view.js'
import type { BlockBody } from './body.js'
import { splitHashes } from './fields.js'
import type { BlockHeader } from './header.js'
import { Receipt } from './receipt.js'
import type { BlockReceipts } from './receipts.js'
import { invalidBlockData } from './shapes.js'
import { listTrie, type TrieContent, trieRoots } from './trie.js'

/** A header, and whichever of the data that it commits to is at hand. */
export interface BlockParts {
  readonly header: BlockHeader
  readonly body?: BlockBody | undefined
  readonly receipts?: BlockReceipts | undefined
}

type Commitment = 'transactionsRoot' | 'unclesHash' | 'withdrawalsRoot' | 'receiptsRoot'

/** Enough to fill the vector lanes, and little enough to stay in the processor's cache. */
const BATCH_BYTES = 256 << 10
/** What a block adds to a batch beside its data, so that empty blocks fill one too. */
const BLOCK_WEIGHT = 512
/** Under half of what the cheapest transaction costs, which is 4,500 from Amsterdam on. */
const MIN_ITEM_GAS = 2000
/** Some chains have system transactions that use no gas. */
const FREE_ITEMS = 1024

function mismatch(header: BlockHeader, problem: string): EthwireError {
  return new EthwireError('ERR_BLOCK_MISMATCH', `block ${header.number}: ${problem}`)
}

function expectSame(header: BlockHeader, name: Commitment, actual: Uint8Array | undefined): void {
  const expected = header[name]
  if (expected && actual ? equalBytes(expected, actual) : expected === actual) return
  const show = (hash: Uint8Array | undefined): string => (hash ? `0x${toHex(hash)}` : 'none')
  throw mismatch(header, `the header's ${name} is ${show(expected)}, the data's ${show(actual)}`)
}

/** A root costs far more memory than tiny items do, so the header's gas bounds them first. */
function checkCounts({ header, body, receipts }: BlockParts): void {
  const counts = {
    transactions: body && view(body.raw).at(0).count(),
    receipts: receipts && view(receipts.raw).count(),
  }
  for (const [name, count = 0] of Object.entries(counts)) {
    if (count > FREE_ITEMS && count > FREE_ITEMS + Number(header.gasUsed) / MIN_ITEM_GAS) {
      throw mismatch(header, `${count} ${name} do not fit in its ${header.gasUsed} gas`)
    }
  }
}

function verifyBatch(blocks: readonly BlockParts[]): void {
  blocks.forEach(checkCounts)
  const tries: TrieContent[] = []
  const uncleLists: Uint8Array[] = []
  const hasWithdrawals: boolean[] = []
  const receiptLists = blocks.map(({ receipts }) => receipts?.transientItems() ?? [])
  const encodedReceipts = Receipt.withBlooms(receiptLists.flat())
  let taken = 0
  blocks.forEach(({ body, receipts }, i) => {
    if (body) {
      const withdrawals = body.withdrawalLeaves()
      tries.push(listTrie(body.transactionLeaves()))
      if (withdrawals) tries.push(listTrie(withdrawals))
      hasWithdrawals[i] = withdrawals !== undefined
      uncleLists.push(body.rawUncles)
    }
    if (receipts) {
      const start = taken
      taken += receiptLists[i]?.length ?? 0
      tries.push(listTrie(encodedReceipts.slice(start, taken)))
    }
  })
  const roots = trieRoots(tries).values()
  const unclesHashes = splitHashes(keccak256Batch(uncleLists)).values()
  blocks.forEach(({ header, body, receipts }, i) => {
    if (body) {
      expectSame(header, 'transactionsRoot', roots.next().value)
      expectSame(header, 'unclesHash', unclesHashes.next().value)
      expectSame(header, 'withdrawalsRoot', hasWithdrawals[i] ? roots.next().value : undefined)
      if (body.unknownFields.length > 0) {
        throw mismatch(header, 'the body has fields that the header does not commit to')
      }
    }
    if (receipts) expectSame(header, 'receiptsRoot', roots.next().value)
  })
}

/** A batch that cannot be parsed does not know whose fault that is: each block is tried alone. */
function verifyNamingTheBlock(blocks: readonly BlockParts[]): void {
  try {
    verifyBatch(blocks)
  } catch (cause) {
    if (!(cause instanceof EthwireError) || cause.code === 'ERR_BLOCK_MISMATCH') throw cause
    if (blocks.length > 1) for (const block of blocks) verifyNamingTheBlock([block])
    throw invalidBlockData(
      `block ${blocks[0]?.header.validate().number}: ${messageOf(cause)}`,
      cause,
    )
  }
}

/**
 * Checks each body and list of receipts against its header, many blocks to a batch of hashes.
 * Throws for the first block at fault: ERR_BLOCK_MISMATCH, which names the root and both values,
 * or ERR_INVALID_BLOCK_DATA. Whether the headers are the chain's is for the caller to know.
 */
export function verifyBlocks(blocks: Iterable<BlockParts>): void {
  let batch: BlockParts[] = []
  let size = 0
  for (const block of blocks) {
    batch.push(block)
    size += BLOCK_WEIGHT + (block.body?.raw.length ?? 0) + (block.receipts?.raw.length ?? 0)
    if (size < BATCH_BYTES) continue
    verifyNamingTheBlock(batch)
    batch = []
    size = 0
  }
  verifyNamingTheBlock(batch)
}

/** `verifyBlocks` for one block. */
export function verifyBlock(block: BlockParts): void {
  verifyNamingTheBlock([block])
}
