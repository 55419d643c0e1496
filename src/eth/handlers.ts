import type { BlockBody } from '../block/body.js'
import type { BlockHeader } from '../block/header.js'
import { BlockReceipts } from '../block/receipts.js'
import { encode } from '../rlp/encode.js'
import { type RlpView, view } from '../rlp/view.js'
import { CELL_SIZE, type CellsQuery, type TransactionCells } from './cells.js'
import type { Encodable } from './codec.js'
import { MAX_SERVED } from './limits.js'
import { asTransaction, lacksBlobs, type TransactionInput } from './notices.js'
import type {
  ReceiptsCodec,
  ReceiptsQuery,
  ReceiptsReply,
  ReceivedHeadersQuery,
} from './requests.js'
import type { EthSession } from './session.js'
import {
  collectByPosition,
  collectPresent,
  ReplyItems,
  type Supply,
  visitSupply,
} from './supply.js'
import { type EthMessages, type EthRequestType, ethMessages } from './versions.js'

/** Gives the items that a peer has asked for. What an undefined means depends on the request. */
export type EthHandler<Query, Item> = (
  query: Query,
  session: EthSession,
) => Supply<Item | undefined>

/** What answers a peer's requests. A request with no handler gets an empty reply. */
export interface EthHandlers {
  /** Headers or their RLP. `limit` is at most 1,024. An undefined ends the reply. */
  getBlockHeaders?: EthHandler<ReceivedHeadersQuery, BlockHeader | Uint8Array>
  /** A body or its RLP for each hash. An undefined ends the reply. */
  getBlockBodies?: EthHandler<readonly Uint8Array[], BlockBody | Uint8Array>
  /** A block's receipts or their RLP, in either form, for each hash. An undefined ends the reply. */
  getReceipts?: EthHandler<readonly Uint8Array[], BlockReceipts | Uint8Array>
  /** A transaction for each hash, with its sidecar. An undefined is passed over. */
  getPooledTransactions?: EthHandler<readonly Uint8Array[], TransactionInput>
  /** eth/66: a trie node or a contract's code for each hash. An undefined is passed over. */
  getNodeData?: EthHandler<readonly Uint8Array[], Uint8Array>
  /** From eth/71 on: the RLP of an access list, or undefined, for each hash. */
  getBlockAccessLists?: EthHandler<readonly Uint8Array[], Uint8Array>
  /** From eth/72 on: for each hash, all the cells asked for. An undefined is passed over. */
  getCells?: EthHandler<CellsQuery, readonly Uint8Array[]>
}

async function collectUntilGap(
  supply: Supply<Encodable | undefined> | undefined,
  count: number,
): Promise<Uint8Array[]> {
  const reply = new ReplyItems<Uint8Array>()
  await visitSupply(supply, count, (item) => {
    // Bytes that are not one item would make the whole message malformed.
    const raw = item instanceof Uint8Array ? view(item).raw : item?.raw
    return raw !== undefined && reply.add(raw, raw.length)
  })
  return reply.items
}

/** As many receipts as fit in `room` bytes, from the one at `firstIndex` on. */
function sliceReceipts(list: RlpView, firstIndex: number, room: number): [RlpView[], boolean] {
  const receipts = list.items().slice(firstIndex)
  let size = 0
  const end = receipts.findIndex(({ raw }) => {
    size += raw.length
    return size > room
  })
  return end === -1 ? [receipts, false] : [receipts.slice(0, end), true]
}

async function collectReceipts(
  supply: Supply<BlockReceipts | Uint8Array | undefined> | undefined,
  { hashes, firstIndex = 0 }: ReceiptsQuery,
  { hasBlooms, canSplit }: ReceiptsCodec,
): Promise<ReceiptsReply<Uint8Array>> {
  const reply = new ReplyItems<Uint8Array>()
  let incomplete = false
  await visitSupply(supply, hashes.length, (item) => {
    if (item === undefined) return false
    const receipts = item instanceof Uint8Array ? new BlockReceipts(item) : item
    const whole = hasBlooms ? receipts.withBlooms() : receipts.withoutBlooms()
    const skipped = reply.items.length === 0 ? firstIndex : 0
    if (!canSplit || (skipped === 0 && whole.length <= reply.room)) {
      return reply.add(whole, whole.length)
    }
    const listHeaderSize = 4
    const [some, isCut] = sliceReceipts(view(whole), skipped, reply.room - listHeaderSize)
    if (isCut && some.length === 0) return false
    incomplete = isCut
    const part = encode(some)
    return reply.add(part, part.length) && !isCut
  })
  return { receipts: reply.items, incomplete }
}

type Answers = {
  [Type in EthRequestType]: (
    query: ReturnType<EthMessages[Type]['decode']>,
    handlers: EthHandlers,
    session: EthSession,
  ) => Promise<object>
}

/** For each request, asks its handler and gives the fields of a reply within the limits. */
export const answers: Answers = {
  async GetBlockHeaders(
    { start, limit: asked, skip, reverse },
    handlers,
    session,
  ): Promise<object> {
    const limit = Math.min(asked, MAX_SERVED)
    const supply = handlers.getBlockHeaders?.({ start, limit, skip, reverse }, session)
    return { headers: await collectUntilGap(supply, limit) }
  },

  async GetBlockBodies({ hashes }, handlers, session): Promise<object> {
    const supply = handlers.getBlockBodies?.(hashes, session)
    return { bodies: await collectUntilGap(supply, hashes.length) }
  },

  GetReceipts(query, handlers, session): Promise<object> {
    const supply = handlers.getReceipts?.(query.hashes, session)
    return collectReceipts(supply, query, ethMessages[session.version].Receipts)
  },

  async GetPooledTransactions({ hashes }, handlers, session): Promise<object> {
    const sendsCells = 'Cells' in ethMessages[session.version]
    const reply = new ReplyItems<TransactionInput>()
    await visitSupply(handlers.getPooledTransactions?.(hashes, session), hashes.length, (item) => {
      if (item === undefined) return true
      const whole = asTransaction(item)
      if (!sendsCells && lacksBlobs(whole)) return true
      const transaction = sendsCells ? whole.withoutBlobs() : whole
      return reply.add(transaction, transaction.bytes.length)
    })
    return { transactions: reply.items }
  },

  async GetNodeData({ hashes }, handlers, session): Promise<object> {
    return { nodes: await collectPresent(handlers.getNodeData?.(hashes, session), hashes.length) }
  },

  async GetBlockAccessLists({ hashes }, handlers, session): Promise<object> {
    const supply = handlers.getBlockAccessLists?.(hashes, session) ?? hashes.map(() => undefined)
    return { accessLists: await collectByPosition(supply, hashes.length) }
  },

  async GetCells({ hashes, cellMask }, handlers, session): Promise<object> {
    const reply = new ReplyItems<TransactionCells>()
    const encodedCellSize = CELL_SIZE + 3
    const hashSize = 33
    let index = 0
    await visitSupply(
      handlers.getCells?.({ hashes, cellMask }, session),
      hashes.length,
      (cells) => {
        const hash = hashes[index++] as Uint8Array
        return (
          !cells?.length || reply.add({ hash, cells }, hashSize + cells.length * encodedCellSize)
        )
      },
    )
    return { transactions: reply.items, cellMask }
  },
}
