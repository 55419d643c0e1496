import { checkBytes } from '../kernels/checks.js'
import { messageOf } from '../kernels/errors.js'
import { encode } from '../rlp/encode.js'
import { RlpView } from '../rlp/view.js'
import { Fields, fixedStrings } from './fields.js'
import {
  address,
  anyBytes,
  capacityOf,
  fixedBytes,
  hash32,
  integer,
  invalidBlockData,
  listOf,
  type Shape,
  struct,
  uint64,
} from './shapes.js'
import { contentOf, envelopeOf, typeOf } from './transaction.js'
import { MAX_TYPE } from './transaction-types.js'
import { BatchWriter, LIST, MAX_HEADER_SIZE, STRING } from './writer.js'

/** An event that a contract emitted. */
export interface Log {
  readonly address: Uint8Array
  readonly topics: Uint8Array[]
  readonly data: Uint8Array
}

const BLOOM_SIZE = 256
const MIN_LOG_SIZE = 24
/** An address with its header. */
const MIN_BLOOM_INPUT_SIZE = 21
/** A type, a bloom with its header, and a longer header for the list. */
const MAX_GROWTH = 1 + BLOOM_SIZE + 2 * MAX_HEADER_SIZE

const outcome: Shape = (item) => {
  if (item.size === 32) hash32(item)
  else item.number(1)
}
const logs = listOf(
  struct('log', { address, topics: listOf(hash32), data: anyBytes }),
  MIN_LOG_SIZE,
)
const result = { outcome, cumulativeGasUsed: uint64 }
const shapeWithBloom = struct('receipt', { ...result, bloom: fixedBytes(BLOOM_SIZE), logs })
const shapeWithoutBloom = struct('receipt', { type: integer(1), ...result, logs })

/**
 * A receipt, read in place, in either form: with its bloom, as a header commits to it and eth/68
 * sends it, or without, as eth/69 and later send it.
 */
export class Receipt {
  /** The type of its transaction. */
  readonly type: number
  /** Which form it was given in. */
  readonly hasBloom: boolean
  readonly #bytes: Uint8Array
  readonly #fields: Fields

  /** Takes the bytes that `withBloom` or `withoutBloom` give, or a view of an item in a list. */
  constructor(encoded: Uint8Array | RlpView) {
    this.#bytes = encoded instanceof RlpView ? envelopeOf(encoded) : encoded
    checkBytes(this.#bytes, 'a receipt')
    const outerType = typeOf(this.#bytes)
    const list = contentOf(this.#bytes, outerType)
    this.#fields = new Fields(list)
    // The third field is the bloom in one form, and the gas used in the other.
    this.hasBloom = outerType !== 0 || list.at(2).size === BLOOM_SIZE
    this.type = this.hasBloom ? outerType : list.at(0).number(MAX_TYPE)
  }

  /** @internal `withBloom` of each, with all blooms from one batch of hashes. */
  static withBlooms(receipts: readonly Receipt[]): Uint8Array[] {
    let size = 0
    let maxInputs = 0
    for (const receipt of receipts) {
      if (receipt.hasBloom) continue
      size += receipt.#bytes.length + MAX_GROWTH
      maxInputs += Math.floor(receipt.#bytes.length / MIN_BLOOM_INPUT_SIZE)
    }
    // The addresses and topics are hashed where they lie in the output.
    const writer = new BatchWriter(size, maxInputs)
    const blooms: { bloomAt: number; hashesEnd: number }[] = []
    const encodings = receipts.map((receipt) => {
      if (receipt.hasBloom) return receipt.#bytes
      const start = writer.at
      const bloomAt = receipt.#writeWithEmptyBloom(writer)
      receipt.#recordBloomInputs(writer)
      blooms.push({ bloomAt, hashesEnd: writer.hashesSize })
      return writer.out.subarray(start, writer.at)
    })
    const hashes = writer.hashes()
    let hashAt = 0
    for (const { bloomAt, hashesEnd } of blooms) {
      for (; hashAt < hashesEnd; hashAt += 32) addToBloom(writer.out, bloomAt, hashes, hashAt)
    }
    return encodings
  }

  /** The RLP that stands for it in a list, in the form it was given in. */
  get raw(): Uint8Array {
    return this.hasBloom && this.type !== 0 ? encode(this.#bytes) : this.#bytes
  }

  /** 1 for success and 0 for failure. Undefined before Byzantium. */
  get status(): number | undefined {
    const item = this.#outcome()
    return item.size === 32 ? undefined : item.number(1)
  }

  /** The state root after the transaction. Undefined since Byzantium. */
  get postState(): Uint8Array | undefined {
    const item = this.#outcome()
    return item.size === 32 ? item.bytes() : undefined
  }

  /** By this transaction and those before it in the block. */
  get cumulativeGasUsed(): bigint {
    return this.#gasUsed().bigint(8)
  }

  /** Computed from the logs if the receipt came without it. */
  get bloom(): Uint8Array {
    return contentOf(this.withBloom(), this.type).at(2).bytes(BLOOM_SIZE)
  }

  get logs(): Log[] {
    const list = this.#fields.at(3)
    return list.items(capacityOf(list, MIN_LOG_SIZE)).map((log) => {
      const fields = log.cursor()
      return {
        address: fields.next().bytes(20),
        topics: fixedStrings(fields.next(), 32),
        data: fields.next().bytes(),
      }
    })
  }

  /** The RLP of each field after the logs. Both forms keep them. */
  get unknownFields(): Uint8Array[] {
    return this.#fields.after(4)
  }

  /** The consensus encoding: the type, unless it is 0, then the RLP of the fields. */
  withBloom(): Uint8Array {
    return this.hasBloom ? this.#bytes : (Receipt.withBlooms([this])[0] as Uint8Array)
  }

  /** The encoding of eth/69: one list, which starts with the type. */
  withoutBloom(): Uint8Array {
    if (!this.hasBloom) return this.#bytes
    const logsOnward = this.#bytes.subarray(this.#fields.at(2).end)
    return encode([this.type, this.#outcome(), this.#gasUsed(), { raw: logsOnward }])
  }

  /** Throws ERR_INVALID_BLOCK_DATA unless every field is well formed. */
  validate(): this {
    const shape = this.hasBloom ? shapeWithBloom : shapeWithoutBloom
    shape(this.#fields.list)
    return this
  }

  #outcome(): RlpView {
    return this.#fields.at(this.hasBloom ? 0 : 1)
  }

  #gasUsed(): RlpView {
    return this.#fields.at(this.hasBloom ? 1 : 2)
  }

  /** Marks every address and topic of the receipt that was just written. */
  #recordBloomInputs(writer: BatchWriter): void {
    const shift = writer.at - this.#bytes.length
    const record = (item: RlpView, shape: Shape): void => {
      shape(item)
      writer.record(shift + item.end - item.size, shift + item.end)
    }
    try {
      for (const logs = this.#fields.at(3).cursor(); !logs.done; ) {
        const log = logs.next().cursor()
        record(log.next(), address)
        for (const topics = log.next().cursor(); !topics.done; ) record(topics.next(), hash32)
      }
    } catch (cause) {
      throw invalidBlockData(`receipt.logs: ${messageOf(cause)}`, cause)
    }
  }

  /** Returns where the bloom starts. */
  #writeWithEmptyBloom(writer: BatchWriter): number {
    const bytes = this.#bytes
    const typeEnd = this.#fields.at(0).end
    const gasEnd = this.#fields.at(2).end
    if (this.type !== 0) writer.byte(this.type)
    writer.header(LIST, bytes.length - typeEnd + 3 + BLOOM_SIZE)
    writer.copy(bytes, typeEnd, gasEnd)
    writer.header(STRING, BLOOM_SIZE)
    const bloomAt = writer.at
    writer.at += BLOOM_SIZE
    writer.bytes(bytes.subarray(gasEnd))
    return bloomAt
  }
}

/** Sets the three bits that the first six bytes of a hash choose. */
function addToBloom(out: Uint8Array, bloomAt: number, hashes: Uint8Array, hashAt: number): void {
  for (let at = hashAt; at < hashAt + 6; at += 2) {
    const bit = (((hashes[at] as number) << 8) | (hashes[at + 1] as number)) & 2047
    const index = bloomAt + BLOOM_SIZE - 1 - (bit >> 3)
    out[index] = (out[index] as number) | (1 << (bit & 7))
  }
}
