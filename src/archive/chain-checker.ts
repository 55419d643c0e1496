import { BlockBody } from '../block/body.js'
import { BlockHeader } from '../block/header.js'
import type { BlockReceipts } from '../block/receipts.js'
import { verifyBlock, verifyBlocks } from '../block/verify.js'
import { toHex } from '../io/hex.js'
import { equalBytes } from '../kernels/bytes.js'
import { EthwireError } from '../kernels/errors.js'
import { encode } from '../rlp/encode.js'
import { ArchiveError, mismatch } from './errors.js'
import { type HeaderProof, totalDifficultyIn } from './proofs.js'
import { ERA_LENGTH } from './record-types.js'

/** A block to write. An `ArchiveBlock` will do. */
export interface BlockInput {
  readonly header: BlockHeader
  readonly body: BlockBody
  /** With or without blooms. Only Ere can do without receipts. */
  readonly receipts?: BlockReceipts | undefined
  /** Up to and including this block. Needed of the first block only, unless that is block 0. */
  readonly totalDifficulty?: bigint | undefined
  readonly proof?: HeaderProof | undefined
}

const BATCH_BYTES = 256 << 10

/** A geth that has synced by snap keeps its genesis block without the empty list of withdrawals. */
export function withWholeBody<Block extends BlockInput>(block: Block): Block {
  const { header, body } = block
  const isBare = header.number === 0n && header.withdrawalsRoot !== undefined
  if (!isBare || !equalBytes(body.raw, encode([[], []]))) return block
  return { ...block, body: new BlockBody(encode([[], [], []])) }
}

/** Groups blocks so that their hashes are computed together. No batch spans two epochs. */
export async function* inBatches<Block extends BlockInput>(
  blocks: AsyncIterable<Block> | Iterable<Block>,
): AsyncGenerator<Block[], void> {
  let batch: Block[] = []
  let size = 0
  for await (const block of blocks) {
    const { header, body, receipts } = block
    batch.push(withWholeBody(block))
    size += header.raw.length + body.raw.length + (receipts?.raw.length ?? 0)
    if (size < BATCH_BYTES && (header.number + 1n) % BigInt(ERA_LENGTH) !== 0n) continue
    yield batch
    batch = []
    size = 0
  }
  if (batch.length > 0) yield batch
}

function checkRoots(blocks: readonly BlockInput[]): void {
  try {
    verifyBlocks(blocks)
  } catch (error) {
    // Only its message tells which block is at fault.
    for (const block of blocks) {
      try {
        verifyBlock(block)
      } catch (cause) {
        if (!(cause instanceof EthwireError)) throw cause
        const problem = cause.message.replace(/^block \d+: /, '')
        throw new ArchiveError(
          'ERR_ARCHIVE_MISMATCH',
          problem,
          { block: block.header.number },
          cause,
        )
      }
    }
    throw error
  }
}

/** Checks that blocks are well formed, match their headers and follow one another. */
export class ChainChecker {
  #last: { header: BlockHeader; totalDifficulty: bigint | undefined } | undefined

  /** Checks the next blocks. Returns the total difficulty of each, where it can be known. */
  add(blocks: readonly BlockInput[], hasBlooms?: boolean): (bigint | undefined)[] {
    BlockHeader.hashAll(blocks.map(({ header }) => header))
    const totals = blocks.map((block) => {
      const { header, body, receipts } = block
      try {
        header.validate()
        body.validate()
        receipts?.validate({ hasBlooms })
        return this.#follow(block)
      } catch (error) {
        throw ArchiveError.at({ block: header.number }, error)
      }
    })
    checkRoots(blocks)
    return totals
  }

  #follow({ header, totalDifficulty: given, proof }: BlockInput): bigint | undefined {
    const { number, difficulty } = header
    const last = this.#last
    if (last && number !== last.header.number + 1n) {
      throw mismatch(`it comes after block ${last.header.number}`, {})
    }
    if (last && !equalBytes(header.parentHash, last.header.hash)) {
      const hashes = `0x${toHex(header.parentHash)}, not 0x${toHex(last.header.hash)}`
      throw mismatch(`its parent is not the block before it: ${hashes}`, {})
    }
    if (last?.header.difficulty === 0n && difficulty > 0n && number > 1n) {
      throw mismatch('it has a difficulty, although it comes after the merge', {})
    }
    const before = number === 0n ? 0n : last?.totalDifficulty
    const stated = given ?? totalDifficultyIn(proof)
    const total = before === undefined ? stated : before + difficulty
    if (stated !== undefined && stated !== total) {
      throw mismatch(`its total difficulty is ${stated}, but the headers add up to ${total}`, {})
    }
    if (total !== undefined && (total < difficulty || total >> 256n !== 0n)) {
      throw mismatch(`its total difficulty cannot be ${total}`, {})
    }
    this.#last = { header, totalDifficulty: total }
    return total
  }
}
