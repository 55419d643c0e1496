import { encode } from '../rlp/encode.js'
import type { RlpView } from '../rlp/view.js'
import { viewOf } from './fields.js'
import { Receipt } from './receipt.js'
import { capacityOf, invalidBlockData, listOf, named, type Shape } from './shapes.js'
import { listRoot } from './trie.js'

/** Four empty fields in a list. */
const MIN_RECEIPT_SIZE = 5

function receiptsShape(hasBlooms: boolean | undefined): Shape {
  const receipt: Shape = (item) => {
    const { hasBloom } = new Receipt(item).validate()
    if (hasBloom === (hasBlooms ?? hasBloom)) return
    throw invalidBlockData(`a receipt ${hasBloom ? 'has a' : 'lacks its'} bloom`)
  }
  return named('receipts', listOf(receipt, MIN_RECEIPT_SIZE))
}

/** The receipts of one block, with or without blooms, read in place. */
export class BlockReceipts {
  readonly #list: RlpView
  #items: readonly Receipt[] | undefined

  constructor(encoded: Uint8Array | RlpView) {
    this.#list = viewOf(encoded)
  }

  /** The list's RLP, in the form it was given in. */
  get raw(): Uint8Array {
    return this.#list.raw
  }

  /** One for each transaction. */
  get items(): readonly Receipt[] {
    this.#items ??= this.#read()
    return this.#items
  }

  /** Computes the `receiptsRoot` that the block's header must give. */
  root(): Uint8Array {
    return listRoot(Receipt.withBlooms(this.transientItems()))
  }

  /** The list's RLP as eth/68 and Era1 hold it. */
  withBlooms(): Uint8Array {
    const receipts = this.transientItems()
    if (receipts.every(({ hasBloom }) => hasBloom)) return this.raw
    const encodings = Receipt.withBlooms(receipts)
    return encode(encodings.map((raw, i) => (receipts[i]?.type === 0 ? { raw } : raw)))
  }

  /** The list's RLP as eth/69 and later hold it. */
  withoutBlooms(): Uint8Array {
    const receipts = this.transientItems()
    if (!receipts.some(({ hasBloom }) => hasBloom)) return this.raw
    return encode(receipts.map((receipt) => ({ raw: receipt.withoutBloom() })))
  }

  /**
   * Throws ERR_INVALID_BLOCK_DATA unless all are well formed and, if `hasBlooms` is given, in that
   * form. It keeps nothing it parses.
   */
  validate(options: { hasBlooms?: boolean } = {}): this {
    receiptsShape(options.hasBlooms)(this.#list)
    return this
  }

  /** @internal `items`, without keeping them alive as long as the list. */
  transientItems(): readonly Receipt[] {
    return this.#items ?? this.#read()
  }

  #read(): Receipt[] {
    const list = this.#list
    return list.items(capacityOf(list, MIN_RECEIPT_SIZE)).map((item) => new Receipt(item))
  }
}
