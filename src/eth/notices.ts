// The eth messages that are announced, not asked for.
import { type Block, decodeBlock, encodeBlock } from '../block/body.js'
import { fixedStrings } from '../block/fields.js'
import { Transaction } from '../block/transaction.js'
import { BLOB_TYPE } from '../block/transaction-types.js'
import { toUnsigned } from '../chains/chain.js'
import { checkBytes, checkInteger } from '../kernels/checks.js'
import { invalidArgument } from '../kernels/errors.js'
import { encoded, type RlpInput } from '../rlp/encode.js'
import type { RlpCursor, RlpView } from '../rlp/view.js'
import { CELL_MASK_SIZE, checkedMask } from './cells.js'
import { checkedHash, checkedHashes, type NoticeCodec, notice, readExactly } from './codec.js'
import { badMessage } from './errors.js'
import {
  MAX_ANNOUNCED,
  MAX_BLOCK_TRANSACTIONS,
  MAX_RECEIVED_ITEMS,
  MAX_RECEIVED_TRANSACTIONS,
} from './limits.js'
import { type BlockRange, rangeFault, readRange, writeRange } from './status.js'

/** A transaction to send: its view, or its EIP-2718 bytes. */
export type TransactionInput = Transaction | Uint8Array

/** A block that a peer has just seen. */
export interface BlockHash {
  readonly hash: Uint8Array
  readonly number: bigint
}

/** A whole block that a peer passes on. */
export interface NewBlock extends Block {
  readonly totalDifficulty: bigint
}

/** Transactions that can be fetched from a peer's pool. */
export interface TransactionHashes {
  readonly hashes: readonly Uint8Array[]
  /** One byte for each hash. From eth/68 on. */
  readonly types?: Uint8Array
  /** The length of what PooledTransactions will carry for each hash. From eth/68 on. */
  readonly sizes?: readonly number[]
  /**
   * Which cells the sender has of every blob. From eth/72 on. By default all of them, which is what
   * announcing a blob transaction means in the earlier versions.
   */
  readonly cellMask?: Uint8Array
}

/** The fields themselves, or transactions to work them out from, as each version needs them. */
export type TransactionHashesInput =
  | TransactionHashes
  | { readonly transactions: readonly TransactionInput[]; readonly cellMask?: Uint8Array }

export function asTransaction(input: TransactionInput): Transaction {
  return input instanceof Transaction ? input : new Transaction(input)
}

/** Whether it is in the form of eth/72. Before that version, geth drops whoever sends it. */
export function lacksBlobs(transaction: Transaction): boolean {
  return transaction.sidecar?.blobs.length === 0
}

/** The items of a list, with no copy of a typed transaction's bytes. */
export function writeTransactions(inputs: readonly TransactionInput[]): RlpInput[] {
  return inputs.map(asTransaction).map(({ type, bytes }) => (type === 0 ? encoded(bytes) : bytes))
}

export function readTransactions(list: RlpView, maxItems: number): Transaction[] {
  return list.items(maxItems).map((item) => new Transaction(item).validate())
}

function announceable<Item>(items: readonly Item[]): readonly Item[] {
  if (Array.isArray(items) && items.length <= MAX_ANNOUNCED) return items
  throw invalidArgument(`an announcement takes an array of at most ${MAX_ANNOUNCED} items`)
}

export const NewBlockHashes: NoticeCodec<readonly BlockHash[], BlockHash[]> = notice(
  0x01,
  (blocks) =>
    announceable(blocks).map(({ hash, number }) => [
      checkedHash(hash),
      toUnsigned(number, "a block's number"),
    ]),
  (list) =>
    list.items(MAX_RECEIVED_ITEMS).map((item) =>
      readExactly(item, (fields) => ({
        hash: fields.next().bytes(32),
        number: fields.next().bigint(8),
      })),
    ),
)

export const Transactions: NoticeCodec<readonly TransactionInput[], Transaction[]> = notice(
  0x02,
  (inputs) => {
    const transactions = announceable(inputs).map(asTransaction)
    // EIP-4844 forbids it, and geth drops the sender.
    if (transactions.some(({ type }) => type === BLOB_TYPE)) {
      throw invalidArgument('a blob transaction is announced only by its hash')
    }
    return writeTransactions(transactions)
  },
  (list) => readTransactions(list, MAX_RECEIVED_TRANSACTIONS),
)

// BSC adds a third field, which is ignored.
export const NewBlock: NoticeCodec<NewBlock> = notice(
  0x07,
  (block: NewBlock) => [
    encoded(encodeBlock(block)),
    toUnsigned(block.totalDifficulty, 'totalDifficulty', 256),
  ],
  (list) => {
    list.at(0).at(1).count(MAX_BLOCK_TRANSACTIONS)
    const { header, body } = decodeBlock(list.at(0))
    const totalDifficulty = list.at(1).bigint()
    return { header: header.validate(), body: body.validate(), totalDifficulty }
  },
)

function describe(input: TransactionHashesInput, withBlobs: boolean): TransactionHashes {
  if (!('transactions' in input)) return input
  const transactions = announceable(input.transactions)
    .map(asTransaction)
    .filter((each) => !withBlobs || !lacksBlobs(each))
  return {
    hashes: transactions.map(({ hash }) => hash),
    types: Uint8Array.from(transactions, ({ type }) => type),
    sizes: transactions.map((each) => (withBlobs ? each : each.withoutBlobs()).bytes.length),
  }
}

function writeTypedHashes({ types, sizes, hashes }: TransactionHashes): RlpInput[] {
  checkBytes(types, 'types, with one for each hash,', announceable(hashes).length)
  if (sizes?.length !== hashes.length) throw invalidArgument('each hash needs a size')
  return [types, sizes.map((size) => checkInteger(size, 'each size')), checkedHashes(hashes)]
}

function readTypedHashes(fields: RlpCursor): TransactionHashes {
  const types = fields.next().bytes()
  const [sizes, hashes] = [fields.next(), fields.next()]
  const counts = [sizes.count(MAX_RECEIVED_ITEMS), hashes.count(MAX_RECEIVED_ITEMS)]
  if (counts.some((count) => count !== types.length)) {
    throw badMessage(`it has ${types.length} types, ${counts[0]} sizes and ${counts[1]} hashes`)
  }
  return {
    types,
    sizes: sizes.items().map((size) => size.number(0xffff_ffff)),
    hashes: fixedStrings(hashes, 32),
  }
}

/** Peers fetch no cell that the mask lacks. With no blob to announce it is zero, as geth's is. */
function defaultCellMask(input: TransactionHashesInput, types: Uint8Array | undefined): Uint8Array {
  const mask = new Uint8Array(CELL_MASK_SIZE)
  if (!types?.includes(BLOB_TYPE)) return mask
  const transactions = 'transactions' in input ? input.transactions.map(asTransaction) : []
  if (transactions.some(({ type, sidecar }) => type === BLOB_TYPE && !sidecar?.blobs.length)) {
    throw invalidArgument('a blob transaction without its blobs needs a cellMask to be announced')
  }
  return mask.fill(0xff)
}

function readCellMask(item: RlpView, types: Uint8Array | undefined): Uint8Array {
  // EIP-8070 has it empty when no blob is announced.
  const isLeftOut = item.bytes().length === 0 && !types?.includes(BLOB_TYPE)
  return isLeftOut ? new Uint8Array(CELL_MASK_SIZE) : item.bytes(CELL_MASK_SIZE)
}

type HashesCodec = NoticeCodec<TransactionHashesInput, TransactionHashes>

export const bareHashes: HashesCodec = notice(
  0x08,
  (input) => checkedHashes(announceable(describe(input, true).hashes)),
  (list) => ({ hashes: fixedStrings(list, 32, MAX_RECEIVED_ITEMS) }),
)

export const typedHashes: HashesCodec = notice(
  0x08,
  (input) => writeTypedHashes(describe(input, true)),
  (list) => readExactly(list, readTypedHashes),
)

export const typedHashesWithCells: HashesCodec = notice(
  0x08,
  (input) => {
    const described = describe(input, false)
    const fields = writeTypedHashes(described)
    return [...fields, checkedMask(input.cellMask ?? defaultCellMask(input, described.types))]
  },
  (list) =>
    readExactly(list, (fields) => {
      const described = readTypedHashes(fields)
      return { ...described, cellMask: readCellMask(fields.next(), described.types) }
    }),
)

export const BlockRangeUpdate: NoticeCodec<BlockRange> = notice(
  0x11,
  (range: BlockRange) => {
    const fields = writeRange(range)
    const fault = rangeFault(range)
    if (fault) throw invalidArgument(fault[1])
    return fields
  },
  (list) => {
    const range = readExactly(list, readRange)
    const fault = rangeFault(range)
    if (fault) throw badMessage(fault[1])
    return range
  },
)
