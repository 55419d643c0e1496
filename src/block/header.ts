import { keccak256, keccak256Batch } from '../crypto/keccak.js'
import type { RlpView } from '../rlp/view.js'
import { Fields, splitHashes, viewOf } from './fields.js'
import {
  address,
  anyBytes,
  fixedBytes,
  hash32,
  type Shape,
  struct,
  uint64,
  uint256,
} from './shapes.js'

export const headerShape: Shape = struct(
  'header',
  {
    parentHash: hash32,
    unclesHash: hash32,
    coinbase: address,
    stateRoot: hash32,
    transactionsRoot: hash32,
    receiptsRoot: hash32,
    logsBloom: fixedBytes(256),
    difficulty: uint256,
    number: uint64,
    gasLimit: uint64,
    gasUsed: uint64,
    timestamp: uint64,
    extraData: anyBytes,
    mixHash: hash32,
    nonce: fixedBytes(8),
  },
  {
    baseFeePerGas: uint256,
    withdrawalsRoot: hash32,
    blobGasUsed: uint64,
    excessBlobGas: uint64,
    parentBeaconBlockRoot: hash32,
    requestsHash: hash32,
    blockAccessListHash: hash32,
    slotNumber: uint64,
  },
)

const KNOWN_FIELDS = 23
/** The fields of fixed size alone take more. */
export const MIN_HEADER_SIZE = 480

/** A block header, read in place. A field is parsed when it is asked for. */
export class BlockHeader {
  readonly #fields: Fields
  #hash: Uint8Array | undefined

  constructor(encoded: Uint8Array | RlpView) {
    this.#fields = new Fields(viewOf(encoded))
  }

  /** The hash of each header, computed in one batch and remembered. */
  static hashAll(headers: readonly BlockHeader[]): Uint8Array[] {
    const hashes = splitHashes(keccak256Batch(headers.map((header) => header.raw)))
    headers.forEach((header, i) => {
      header.#hash = hashes[i]
    })
    return hashes
  }

  /** The header's RLP. */
  get raw(): Uint8Array {
    return this.#fields.list.raw
  }

  /** The block's hash. */
  get hash(): Uint8Array {
    this.#hash ??= keccak256(this.raw)
    return this.#hash
  }

  get parentHash(): Uint8Array {
    return this.#fields.at(0).bytes(32)
  }

  get unclesHash(): Uint8Array {
    return this.#fields.at(1).bytes(32)
  }

  get coinbase(): Uint8Array {
    return this.#fields.at(2).bytes(20)
  }

  get stateRoot(): Uint8Array {
    return this.#fields.at(3).bytes(32)
  }

  get transactionsRoot(): Uint8Array {
    return this.#fields.at(4).bytes(32)
  }

  get receiptsRoot(): Uint8Array {
    return this.#fields.at(5).bytes(32)
  }

  get logsBloom(): Uint8Array {
    return this.#fields.at(6).bytes(256)
  }

  get difficulty(): bigint {
    return this.#fields.at(7).bigint()
  }

  get number(): bigint {
    return this.#fields.at(8).bigint(8)
  }

  get gasLimit(): bigint {
    return this.#fields.at(9).bigint(8)
  }

  get gasUsed(): bigint {
    return this.#fields.at(10).bigint(8)
  }

  get timestamp(): bigint {
    return this.#fields.at(11).bigint(8)
  }

  get extraData(): Uint8Array {
    return this.#fields.at(12).bytes()
  }

  /** Since the merge, the RANDAO value. */
  get mixHash(): Uint8Array {
    return this.#fields.at(13).bytes(32)
  }

  get nonce(): Uint8Array {
    return this.#fields.at(14).bytes(8)
  }

  /** Since London. */
  get baseFeePerGas(): bigint | undefined {
    return this.#fields.optional(15)?.bigint()
  }

  /** Since Shanghai. */
  get withdrawalsRoot(): Uint8Array | undefined {
    return this.#fields.optional(16)?.bytes(32)
  }

  /** Since Cancun. */
  get blobGasUsed(): bigint | undefined {
    return this.#fields.optional(17)?.bigint(8)
  }

  /** Since Cancun. */
  get excessBlobGas(): bigint | undefined {
    return this.#fields.optional(18)?.bigint(8)
  }

  /** Since Cancun. */
  get parentBeaconBlockRoot(): Uint8Array | undefined {
    return this.#fields.optional(19)?.bytes(32)
  }

  /** Since Prague. */
  get requestsHash(): Uint8Array | undefined {
    return this.#fields.optional(20)?.bytes(32)
  }

  /** Since Amsterdam. */
  get blockAccessListHash(): Uint8Array | undefined {
    return this.#fields.optional(21)?.bytes(32)
  }

  /** Since Amsterdam. */
  get slotNumber(): bigint | undefined {
    return this.#fields.optional(22)?.bigint(8)
  }

  /** The RLP of each field after those known here. */
  get unknownFields(): Uint8Array[] {
    return this.#fields.after(KNOWN_FIELDS)
  }

  /** Throws ERR_INVALID_BLOCK_DATA unless every field is well formed. After it, no getter throws. */
  validate(): this {
    headerShape(this.#fields.list)
    return this
  }
}
