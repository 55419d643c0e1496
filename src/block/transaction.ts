import { keccak256, keccak256Batch } from '../crypto/keccak.js'
import { concatBytes } from '../kernels/bytes.js'
import { checkBytes } from '../kernels/checks.js'
import { EthwireError, messageOf } from '../kernels/errors.js'
import { encode } from '../rlp/encode.js'
import { RlpView } from '../rlp/view.js'
import { Fields, fixedStrings, splitHashes } from './fields.js'
import { invalidBlockData } from './shapes.js'
import {
  type AccessListEntry,
  type Authorization,
  BLOB_TYPE,
  type BlobSidecar,
  type FieldName,
  LAYOUTS,
  MAX_TYPE,
  readAccessList,
  readAuthorizations,
  readSidecar,
  wrapperShape,
} from './transaction-types.js'
import { LIST } from './writer.js'

/** Nine empty fields in a list. */
export const MIN_TRANSACTION_SIZE = 10

/** The EIP-2718 bytes of an item in a list: a legacy one is a list, and a typed one a string. */
export function envelopeOf(item: RlpView): Uint8Array {
  if (item.isList) return item.raw
  const bytes = item.payload
  // A legacy item hidden in a string would give the same root from other bytes.
  if ((bytes[0] ?? 0) > MAX_TYPE) throw invalidBlockData('a typed item has no valid type')
  return bytes
}

/** The type of EIP-2718 bytes: 0 for a legacy list. */
export function typeOf(envelope: Uint8Array): number {
  const first = envelope[0] ?? 0
  if (first >= LIST) return 0
  if (first === 0 || first > MAX_TYPE) throw invalidBlockData('a typed item has no valid type')
  return first
}

/** The RLP after the type byte, if there is one. Its offsets count from the start of `envelope`. */
export function contentOf(envelope: Uint8Array, type: number): RlpView {
  const content = new RlpView(envelope, type === 0 ? 0 : 1, envelope.length)
  if (content.end !== envelope.length) throw invalidBlockData('bytes follow the last field')
  return content
}

/**
 * A transaction of any type, read in place. A field that its type lacks is undefined. Of a type
 * that is not known here, only `type`, `bytes`, `raw` and `hash` can be read.
 */
export class Transaction {
  /** 0 legacy, 1 access list, 2 dynamic fee, 3 blob, 4 set code. */
  readonly type: number
  /** The EIP-2718 encoding as it was given, with the sidecar if it has one. */
  readonly bytes: Uint8Array
  #fields: Fields | undefined
  #hash: Uint8Array | undefined

  /** Takes the EIP-2718 bytes, as `eth_sendRawTransaction` does, or a view of an item in a list. */
  constructor(encoded: Uint8Array | RlpView) {
    this.bytes = encoded instanceof RlpView ? envelopeOf(encoded) : encoded
    checkBytes(this.bytes, 'a transaction')
    this.type = typeOf(this.bytes)
  }

  /** The hash of each transaction, computed in one batch and remembered. */
  static hashAll(transactions: readonly Transaction[]): Uint8Array[] {
    const inputs = transactions.map((transaction) => transaction.withoutSidecar().bytes)
    const hashes = splitHashes(keccak256Batch(inputs))
    transactions.forEach((transaction, i) => {
      transaction.#hash = hashes[i]
    })
    return hashes
  }

  /** The RLP that stands for it in a list. */
  get raw(): Uint8Array {
    return this.type === 0 ? this.bytes : encode(this.bytes)
  }

  /** The hash, which does not cover a sidecar. */
  get hash(): Uint8Array {
    this.#hash ??= keccak256(this.withoutSidecar().bytes)
    return this.#hash
  }

  /** Whether its fields can be read. */
  get isKnownType(): boolean {
    return this.type < LAYOUTS.length
  }

  /** Undefined for a legacy transaction without replay protection (EIP-155). */
  get chainId(): bigint | undefined {
    if (this.type !== 0) return this.#optional('chainId')?.bigint()
    const { v } = this
    return v >= 35n ? (v - 35n) / 2n : undefined
  }

  get nonce(): bigint {
    return this.#field('nonce').bigint(8)
  }

  /** Types 0 and 1. */
  get gasPrice(): bigint | undefined {
    return this.#optional('gasPrice')?.bigint()
  }

  /** From type 2 on. */
  get maxPriorityFeePerGas(): bigint | undefined {
    return this.#optional('maxPriorityFeePerGas')?.bigint()
  }

  /** From type 2 on. */
  get maxFeePerGas(): bigint | undefined {
    return this.#optional('maxFeePerGas')?.bigint()
  }

  get gasLimit(): bigint {
    return this.#field('gasLimit').bigint(8)
  }

  /** Undefined when it creates a contract. */
  get to(): Uint8Array | undefined {
    const to = this.#field('to')
    return to.bytes().length === 0 ? undefined : to.bytes(20)
  }

  get value(): bigint {
    return this.#field('value').bigint()
  }

  get data(): Uint8Array {
    return this.#field('data').bytes()
  }

  /** From type 1 on. */
  get accessList(): AccessListEntry[] | undefined {
    const list = this.#optional('accessList')
    return list && readAccessList(list)
  }

  /** Type 3. */
  get maxFeePerBlobGas(): bigint | undefined {
    return this.#optional('maxFeePerBlobGas')?.bigint()
  }

  /** Type 3. */
  get blobVersionedHashes(): Uint8Array[] | undefined {
    const list = this.#optional('blobVersionedHashes')
    return list && fixedStrings(list, 32)
  }

  /** Type 3, as pools send it. */
  get sidecar(): BlobSidecar | undefined {
    const wrapper = this.#wrapper()
    return wrapper && readSidecar(wrapper)
  }

  /** Type 4. */
  get authorizationList(): Authorization[] | undefined {
    const list = this.#optional('authorizationList')
    return list && readAuthorizations(list)
  }

  /** The signature's parity; in a legacy transaction, mixed with the chain id. */
  get v(): bigint {
    return this.#field('v').bigint()
  }

  get r(): bigint {
    return this.#field('r').bigint()
  }

  get s(): bigint {
    return this.#field('s').bigint()
  }

  /** The RLP of each field after the signature. */
  get unknownFields(): Uint8Array[] {
    return this.#parsed().after((LAYOUTS[this.type]?.signedFields ?? 0) + 3)
  }

  /** The transaction as a block holds it. */
  withoutSidecar(): Transaction {
    const inner = this.#wrapper()?.at(0)
    return inner ? new Transaction(concatBytes([Uint8Array.of(this.type), inner.raw])) : this
  }

  /** The transaction as pools send it from eth/72 on: its sidecar keeps all but the blobs. */
  withoutBlobs(): Transaction {
    const { sidecar } = this
    if (sidecar === undefined || sidecar.blobs.length === 0) return this
    const { version, commitments, proofs } = sidecar
    const wrapper = [this.fieldList(), ...(version === 0 ? [] : [version]), [], commitments, proofs]
    return new Transaction(concatBytes([Uint8Array.of(this.type), encode(wrapper)]))
  }

  /** Throws ERR_INVALID_BLOCK_DATA unless every field of a known type is well formed. */
  validate(): this {
    const layout = LAYOUTS[this.type]
    if (layout === undefined) return this
    let list: RlpView
    let wrapper: RlpView | undefined
    try {
      list = this.fieldList()
      wrapper = this.#wrapper()
      wrapper?.count()
    } catch (cause) {
      throw invalidBlockData(`transaction: ${messageOf(cause)}`, cause)
    }
    layout.shape(list)
    if (wrapper) wrapperShape(wrapper)
    return this
  }

  /** @internal The list of its fields, whose offsets count from the start of `bytes`. */
  fieldList(): RlpView {
    return this.#wrapper()?.at(0) ?? contentOf(this.bytes, this.type)
  }

  #wrapper(): RlpView | undefined {
    if (this.type !== BLOB_TYPE) return undefined
    const content = contentOf(this.bytes, this.type)
    return content.at(0).isList ? content : undefined
  }

  #parsed(): Fields {
    if (!this.isKnownType) {
      const problem = `the fields of a transaction of type ${this.type} are not known`
      throw new EthwireError('ERR_UNKNOWN_TRANSACTION_TYPE', problem)
    }
    this.#fields ??= new Fields(this.fieldList())
    return this.#fields
  }

  #optional(name: FieldName): RlpView | undefined {
    const fields = this.#parsed()
    const index = LAYOUTS[this.type]?.indexOf[name]
    return index === undefined ? undefined : fields.at(index)
  }

  #field(name: FieldName): RlpView {
    return this.#optional(name) as RlpView
  }
}
