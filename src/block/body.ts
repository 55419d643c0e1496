import { keccak256 } from '../crypto/keccak.js'
import { encode } from '../rlp/encode.js'
import type { RlpView } from '../rlp/view.js'
import { Fields, viewOf } from './fields.js'
import { BlockHeader, headerShape, MIN_HEADER_SIZE } from './header.js'
import { capacityOf, listOf, struct } from './shapes.js'
import { MIN_TRANSACTION_SIZE, Transaction } from './transaction.js'
import { listRoot } from './trie.js'
import { MIN_WITHDRAWAL_SIZE, Withdrawal, withdrawalShape } from './withdrawal.js'

const bodyShape = struct(
  'body',
  {
    transactions: listOf((item) => void new Transaction(item).validate(), MIN_TRANSACTION_SIZE),
    uncles: listOf(headerShape, MIN_HEADER_SIZE),
  },
  { withdrawals: listOf(withdrawalShape, MIN_WITHDRAWAL_SIZE) },
)

function itemsOf(list: RlpView, minSize: number): RlpView[] {
  return list.items(capacityOf(list, minSize))
}

/** A block's transactions, uncles and withdrawals, read in place. */
export class BlockBody {
  readonly #fields: Fields
  #transactions: readonly Transaction[] | undefined

  constructor(encoded: Uint8Array | RlpView) {
    this.#fields = new Fields(viewOf(encoded))
  }

  /** The body's RLP. */
  get raw(): Uint8Array {
    return this.#fields.list.raw
  }

  get transactions(): readonly Transaction[] {
    this.#transactions ??= this.#readTransactions()
    return this.#transactions
  }

  get uncles(): BlockHeader[] {
    return itemsOf(this.#fields.at(1), MIN_HEADER_SIZE).map((item) => new BlockHeader(item))
  }

  /** Since Shanghai. */
  get withdrawals(): Withdrawal[] | undefined {
    const list = this.#fields.optional(2)
    return list && itemsOf(list, MIN_WITHDRAWAL_SIZE).map((item) => new Withdrawal(item))
  }

  /** The RLP of each field after those known here. */
  get unknownFields(): Uint8Array[] {
    return this.#fields.after(3)
  }

  /** Computes what the header of this body must give. */
  transactionsRoot(): Uint8Array {
    return listRoot(this.transactionLeaves())
  }

  /** Computes what the header of this body must give. */
  unclesHash(): Uint8Array {
    return keccak256(this.rawUncles)
  }

  /** Computes what the header of this body must give. Undefined before Shanghai. */
  withdrawalsRoot(): Uint8Array | undefined {
    const leaves = this.withdrawalLeaves()
    return leaves && listRoot(leaves)
  }

  /** Throws ERR_INVALID_BLOCK_DATA unless all of it is well formed. It keeps nothing it parses. */
  validate(): this {
    bodyShape(this.#fields.list)
    return this
  }

  /** @internal */
  get rawUncles(): Uint8Array {
    return this.#fields.at(1).raw
  }

  /** @internal */
  transactionLeaves(): Uint8Array[] {
    return (this.#transactions ?? this.#readTransactions()).map(({ bytes }) => bytes)
  }

  /** @internal */
  withdrawalLeaves(): Uint8Array[] | undefined {
    return this.withdrawals?.map(({ raw }) => raw)
  }

  #readTransactions(): Transaction[] {
    return itemsOf(this.#fields.at(0), MIN_TRANSACTION_SIZE).map((item) => new Transaction(item))
  }
}

/** A whole block. */
export interface Block {
  readonly header: BlockHeader
  readonly body: BlockBody
}

/** Reads a block as NewBlock and `geth export` hold it: the header, then the body's fields. */
export function decodeBlock(encoded: Uint8Array | RlpView): Block {
  const fields = new Fields(viewOf(encoded))
  return {
    header: new BlockHeader(fields.at(0)),
    body: new BlockBody(encode(fields.after(1).map((raw) => ({ raw })))),
  }
}

/** The reverse of `decodeBlock`. */
export function encodeBlock({ header, body }: Block): Uint8Array {
  return encode([header, { raw: viewOf(body.raw).payload }])
}
