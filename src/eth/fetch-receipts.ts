// Follows a block's receipts through as many replies as they take (EIP-7975).
import { BlockReceipts } from '../block/receipts.js'
import { encode, encoded } from '../rlp/encode.js'
import { type RlpView, view } from '../rlp/view.js'
import { wrongReply } from './errors.js'
import { MAX_BLOCK_TRANSACTIONS } from './limits.js'
import type { ReceiptsQuery, ReceiptsReply } from './requests.js'

/** A byte of log data costs 8 gas, so this takes a block of over 500 million. */
const MAX_BLOCK_RECEIPTS_SIZE = 64 << 20
/** Twice what that size takes in replies that keep to the soft limit. */
const MAX_PARTS = 64

type Ask = (query: ReceiptsQuery) => Promise<ReceiptsReply>

/** Undefined if the peer stops serving the block halfway. */
async function complete(
  ask: Ask,
  hash: Uint8Array,
  start: BlockReceipts,
): Promise<BlockReceipts | undefined> {
  const parts: RlpView[] = []
  let firstIndex = 0
  let size = 0
  for (let next = start, incomplete = true; ; ) {
    const part = view(next.raw)
    parts.push(part)
    firstIndex += part.count()
    size += part.size
    if (
      size > MAX_BLOCK_RECEIPTS_SIZE ||
      firstIndex > MAX_BLOCK_TRANSACTIONS ||
      parts.length > MAX_PARTS
    ) {
      throw wrongReply(`a block's receipts go on after ${size} bytes in ${parts.length} replies`)
    }
    if (!incomplete) return new BlockReceipts(encode(parts.map(({ payload }) => encoded(payload))))
    const reply = await ask({ hashes: [hash], firstIndex })
    if (reply.receipts[0] === undefined) return undefined
    next = reply.receipts[0]
    incomplete = reply.incomplete === true
    if (incomplete && view(next.raw).size === 0) throw wrongReply('a part of it has no receipts')
  }
}

/** The receipts of the first few `hashes`. Each block's are whole. */
export async function fetchReceipts(
  ask: Ask,
  hashes: readonly Uint8Array[],
): Promise<BlockReceipts[]> {
  const { receipts, incomplete } = await ask({ hashes })
  if (!incomplete) return [...receipts]
  const last = receipts.length - 1
  const whole = await complete(ask, hashes[last] as Uint8Array, receipts[last] as BlockReceipts)
  return [...receipts.slice(0, last), ...(whole ? [whole] : [])]
}
