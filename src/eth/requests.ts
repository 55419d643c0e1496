// The eth messages that carry a request id.
import { BlockBody } from '../block/body.js'
import { BlockHeader } from '../block/header.js'
import { BlockReceipts } from '../block/receipts.js'
import type { Transaction } from '../block/transaction.js'
import { toUnsigned } from '../chains/chain.js'
import { EMPTY } from '../kernels/bytes.js'
import { encoded } from '../rlp/encode.js'
import type { RlpCursor, RlpView } from '../rlp/view.js'
import {
  asEncoded,
  type Body,
  checkedHash,
  checkedHashes,
  type Encodable,
  firstHashes,
  hashesBody,
  type ReplyCodec,
  readExactly,
  readStrings,
  reply,
  request,
} from './codec.js'
import { badMessage } from './errors.js'
import { MAX_BLOCK_TRANSACTIONS, MAX_POOL_LOOKUPS, MAX_SERVED } from './limits.js'
import { readTransactions, type TransactionInput, writeTransactions } from './notices.js'

/** Which headers to fetch. */
export interface HeadersQuery {
  /** A block's number or its hash. */
  readonly start: bigint | number | Uint8Array
  /** The most headers to return. */
  readonly limit: number
  /** How many blocks to leave out after each. Default 0. */
  readonly skip?: bigint | number | undefined
  /** Towards the genesis block. Default false. */
  readonly reverse?: boolean | undefined
}

/** A query as a peer sent it. */
export interface ReceivedHeadersQuery extends HeadersQuery {
  readonly start: bigint | Uint8Array
  readonly skip: bigint
  readonly reverse: boolean
}

/** Which receipts to fetch. */
export interface ReceiptsQuery {
  readonly hashes: readonly Uint8Array[]
  /** How many receipts of the first block to leave out. From eth/70 on; default 0. */
  readonly firstIndex?: number
}

/** The receipts of some blocks. */
export interface ReceiptsReply<Item = BlockReceipts> {
  readonly receipts: readonly Item[]
  /** Whether the last block has more. From eth/70 on. */
  readonly incomplete?: boolean
}

/** A 64-bit count. One that a double cannot hold is as good as infinite. */
export function readCount(fields: RlpCursor): number {
  return Math.min(Number(fields.next().bigint(8)), Number.MAX_SAFE_INTEGER)
}

/**
 * The first blocks of a reply that together have no more items than one block may, so that tiny
 * items cannot make decoding slow. The rest count as not sent, which a peer is always free to do.
 */
function leadingBlocks(blocks: RlpView[], listOf: (block: RlpView) => RlpView): RlpView[] {
  let total = 0
  const end = blocks.findIndex((block) => {
    total += listOf(block).count(MAX_BLOCK_TRANSACTIONS)
    return total > MAX_BLOCK_TRANSACTIONS
  })
  return end === -1 ? blocks : blocks.slice(0, end)
}

export const GetBlockHeaders = request<HeadersQuery, ReceivedHeadersQuery>(0x03, 'BlockHeaders', {
  write: ({ start, limit, skip = 0, reverse }) => [
    [
      start instanceof Uint8Array ? checkedHash(start, 'start') : toUnsigned(start, 'start'),
      toUnsigned(limit, 'limit'),
      toUnsigned(skip, 'skip'),
      reverse ? 1 : 0,
    ],
  ],
  read: (outer) =>
    readExactly(outer.next(), (fields) => {
      const start = fields.next()
      return {
        start: start.size === 32 ? start.bytes() : start.bigint(8),
        limit: readCount(fields),
        skip: fields.next().bigint(8),
        reverse: fields.next().number(1) === 1,
      }
    }),
})

export const BlockHeaders = reply<{ headers: readonly Encodable[] }, { headers: BlockHeader[] }>(
  0x04,
  {
    write: ({ headers }) => [headers.map(asEncoded)],
    read: (fields, maxItems) => {
      const items = fields.next().items(maxItems)
      return { headers: items.map((item) => new BlockHeader(item).validate()) }
    },
  },
)

export const GetBlockBodies = request(0x05, 'BlockBodies', hashesBody(MAX_SERVED))

export const BlockBodies = reply<{ bodies: readonly Encodable[] }, { bodies: BlockBody[] }>(0x06, {
  write: ({ bodies }) => [bodies.map(asEncoded)],
  read: (fields, maxItems) => {
    const items = fields.next().items(maxItems)
    // Nethermind sends an empty list for a block that it lacks, where geth ends the reply.
    const gap = items.findIndex((item) => item.isList && item.size === 0)
    const present = gap === -1 ? items : items.slice(0, gap)
    const taken = leadingBlocks(present, (body) => body.at(0))
    return { bodies: taken.map((item) => new BlockBody(item).validate()) }
  },
})

export const GetPooledTransactions = request(
  0x09,
  'PooledTransactions',
  hashesBody(MAX_POOL_LOOKUPS),
)

export const PooledTransactions = reply<
  { transactions: readonly TransactionInput[] },
  { transactions: Transaction[] }
>(0x0a, {
  write: ({ transactions }) => [writeTransactions(transactions)],
  read: (fields, maxItems) => ({ transactions: readTransactions(fields.next(), maxItems) }),
})

export const GetNodeData = request(0x0d, 'NodeData', hashesBody(MAX_SERVED))

export const NodeData = reply<{ nodes: readonly Uint8Array[] }, { nodes: Uint8Array[] }>(0x0e, {
  write: ({ nodes }) => [nodes],
  read: (fields, maxItems) => ({ nodes: readStrings(fields.next(), maxItems) }),
})

export const getWholeReceipts = request<ReceiptsQuery>(0x0f, 'Receipts', hashesBody(MAX_SERVED))

export const getPartialReceipts = request<ReceiptsQuery>(0x0f, 'Receipts', {
  write: ({ hashes, firstIndex = 0 }) => [
    toUnsigned(firstIndex, 'firstIndex'),
    checkedHashes(hashes),
  ],
  read: (fields) => ({
    firstIndex: readCount(fields),
    hashes: firstHashes(fields.next(), MAX_SERVED),
  }),
})

/** How one version of eth carries receipts. */
export interface ReceiptsCodec extends ReplyCodec<ReceiptsReply<Encodable>, ReceiptsReply> {
  /** The form of its receipts. `encode` does not convert them. */
  readonly hasBlooms: boolean
  /** Whether a block's receipts may be spread over several replies (EIP-7975). */
  readonly canSplit: boolean
}

function receiptsCodec(hasBlooms: boolean, canSplit: boolean): ReceiptsCodec {
  const codec = reply<ReceiptsReply<Encodable>, ReceiptsReply>(0x10, {
    write: ({ receipts, incomplete }) => [
      ...(canSplit ? [incomplete ? 1 : 0] : []),
      receipts.map(asEncoded),
    ],
    read: (fields, maxItems) => {
      const incomplete = canSplit && fields.next().number(1) === 1
      const items = fields.next().items(maxItems)
      if (incomplete && items.length === 0) throw badMessage('it is both empty and incomplete')
      const taken = leadingBlocks(items, (list) => list)
      return {
        receipts: taken.map((item) => new BlockReceipts(item).validate({ hasBlooms })),
        incomplete: incomplete && taken.length === items.length,
      }
    },
  })
  return { ...codec, hasBlooms, canSplit }
}

export const receiptsWithBlooms = receiptsCodec(true, false)
export const receiptsWithoutBlooms = receiptsCodec(false, false)
export const partialReceipts = receiptsCodec(false, true)

/** The RLP of each block's access list (EIP-7928), or undefined where it is not available. */
export interface AccessListsReply {
  readonly accessLists: readonly (Uint8Array | undefined)[]
}

/** snap has the same message. */
export const accessListsBody: Body<AccessListsReply, AccessListsReply> = {
  write: ({ accessLists }) => [accessLists.map((list) => (list ? encoded(list) : EMPTY))],
  read: (fields, maxItems) => {
    const items = fields.next().items(maxItems)
    if (items.some((item) => !item.isList && item.size > 0)) {
      throw badMessage('an access list is a string')
    }
    return { accessLists: items.map((item) => (item.isList ? item.raw : undefined)) }
  },
}

export const GetBlockAccessLists = request(0x12, 'BlockAccessLists', hashesBody(MAX_SERVED))
export const BlockAccessLists = reply(0x13, accessListsBody)
