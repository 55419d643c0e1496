import { recoverPublicKeys } from '../crypto/public-keys.js'
import { fromHex } from '../io/hex.js'
import { EMPTY, equalBytes } from '../kernels/bytes.js'
import { EthwireError } from '../kernels/errors.js'
import { kernels } from '../kernels/index.js'
import { encode } from '../rlp/encode.js'
import type { RlpView } from '../rlp/view.js'
import type { Transaction } from './transaction.js'
import { LAYOUTS } from './transaction-types.js'
import { BatchWriter, LIST, MAX_HEADER_SIZE, STRING } from './writer.js'

/** The rules that `recoverSenders` applies. */
export interface SenderOptions {
  /** Refuses transactions that were signed for another chain. By default any chain will do. */
  chainId?: bigint | undefined
  /** Accepts a high s, as blocks before Homestead did (EIP-2). */
  allowHighS?: boolean | undefined
}

const HALF_ORDER = fromHex('7fffffffffffffffffffffffffffffff5d576e7357a4501ddfe92f46681b20a0')
const SIGNATURE_SIZE = 65
/** EIP-155 signs a chain id and two zeros where the signature is, which take less room. */
const MAX_GROWTH = MAX_HEADER_SIZE + 2

function isHigh(signatures: Uint8Array, at: number): boolean {
  for (let i = 0; i < 32; i++) {
    const difference = (signatures[at + i] as number) - (HALF_ORDER[i] as number)
    if (difference !== 0) return difference > 0
  }
  return false
}

/** Copies a canonical integer so that it ends at `end`. False if it is anything else. */
function placeScalar(scalar: RlpView, source: Uint8Array, out: Uint8Array, end: number): boolean {
  const { size } = scalar
  const start = scalar.end - size
  if (scalar.isList || size === 0 || size > 32 || source[start] === 0) return false
  for (let i = 0; i < size; i++) out[end - size + i] = source[start + i] as number
  return true
}

/** Lays out the messages that were signed, and their signatures, for one batch. */
class SignatureBatch {
  readonly messages: BatchWriter
  readonly signatures: Uint8Array
  count = 0
  readonly #options: SenderOptions
  readonly #wantedChain: Uint8Array | undefined
  // A block's legacy transactions all name one chain, so its encoding is kept.
  #lastChainId = -1n
  #lastChain: Uint8Array = EMPTY

  constructor(transactions: readonly Transaction[], options: SenderOptions) {
    let size = 0
    for (const transaction of transactions) size += transaction.bytes.length + MAX_GROWTH
    this.messages = new BatchWriter(size, transactions.length)
    this.signatures = new Uint8Array(SIGNATURE_SIZE * transactions.length)
    this.#options = options
    this.#wantedChain = options.chainId === undefined ? undefined : encode(options.chainId)
  }

  /** False if the transaction cannot have a sender. */
  add(transaction: Transaction): boolean {
    const at = SIGNATURE_SIZE * this.count
    try {
      if (this.#add(transaction, at)) return ++this.count > 0
    } catch (error) {
      if (!(error instanceof EthwireError)) throw error
    }
    this.signatures.fill(0, at, at + SIGNATURE_SIZE)
    return false
  }

  #add(transaction: Transaction, at: number): boolean {
    const { type, bytes } = transaction
    const { signatures, messages } = this
    const layout = LAYOUTS[type]
    if (layout === undefined) return false
    const list = transaction.fieldList()
    const fields = list.cursor()
    const first = fields.next()
    const signedEnd = fields.skip(layout.signedFields - 2).next().end
    const v = fields.next()
    if (!placeScalar(fields.next(), bytes, signatures, at + 32)) return false
    if (!placeScalar(fields.next(), bytes, signatures, at + 64)) return false
    // Anyone could have added a field after the signature.
    if (!fields.done) return false
    if (!this.#options.allowHighS && isHigh(signatures, at + 32)) return false

    let addedChain = EMPTY
    if (type !== 0) {
      signatures[at + 64] = v.number(1)
      if (this.#wantedChain && !equalBytes(first.raw, this.#wantedChain)) return false
    } else {
      const value = v.bigint()
      signatures[at + 64] = value & 1n ? 0 : 1
      if (value >= 35n) addedChain = this.#encodeChain((value - 35n) >> 1n)
      else if (value !== 27n && value !== 28n) return false
      if (value >= 35n && !equalBytes(addedChain, this.#wantedChain ?? addedChain)) return false
    }

    const start = messages.at
    const signed = bytes.subarray(list.end - list.size, signedEnd)
    if (type !== 0) messages.byte(type)
    messages.header(LIST, signed.length + (addedChain === EMPTY ? 0 : addedChain.length + 2))
    messages.bytes(signed)
    if (addedChain !== EMPTY) {
      messages.bytes(addedChain)
      messages.byte(STRING)
      messages.byte(STRING)
    }
    messages.record(start)
    return true
  }

  #encodeChain(chainId: bigint): Uint8Array {
    if (chainId !== this.#lastChainId) this.#lastChain = encode(chainId)
    this.#lastChainId = chainId
    return this.#lastChain
  }
}

/**
 * The 20-byte address that signed each transaction, recovered in one batch. It is undefined where
 * the signature is invalid, the type is unknown or the signature cannot be found.
 */
export function recoverSenders(
  transactions: readonly Transaction[],
  options: SenderOptions = {},
): (Uint8Array | undefined)[] {
  const batch = new SignatureBatch(transactions, options)
  const isInBatch = transactions.map((transaction) => batch.add(transaction))
  const { keys, valid } = recoverPublicKeys(
    batch.messages.hashes(),
    batch.signatures.subarray(0, SIGNATURE_SIZE * batch.count),
  )
  const ranges = new Uint32Array(2 * batch.count)
  for (let i = 0; i < ranges.length; i++) ranges[i] = 64 * ((i + 1) >> 1)
  const hashes = kernels.keccak256Ranges(keys, ranges)
  let next = 0
  return isInBatch.map((included) =>
    included && valid[next++] === 1 ? hashes.subarray(32 * next - 20, 32 * next) : undefined,
  )
}
