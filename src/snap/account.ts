import { Fields, viewOf } from '../block/fields.js'
import { anyBytes, hash32, type Shape, struct, uint64, uint256 } from '../block/shapes.js'
import { emptyRoot } from '../block/trie.js'
import { fromHex } from '../io/hex.js'
import { EMPTY, equalBytes } from '../kernels/bytes.js'
import { checkBytes } from '../kernels/checks.js'
import { encode } from '../rlp/encode.js'
import type { RlpView } from '../rlp/view.js'

const EMPTY_ROOT = emptyRoot()
const EMPTY_CODE_HASH = fromHex('c5d2460186f7233c927e7db2dcc703c0e500b653ca82273b7bfad8045d85a470')

const hashOrNone: Shape = (item) => (item.size === 0 ? anyBytes(item) : hash32(item))
const accountShape = struct('account', {
  nonce: uint64,
  balance: uint256,
  storageRoot: hashOrNone,
  codeHash: hashOrNone,
})

/** An account of the state, read in place. */
export class Account {
  /** The keccak-256 of its address: its path in the trie. */
  readonly hash: Uint8Array
  readonly #fields: Fields

  /** Takes the RLP that `slim` or `full` gives. */
  constructor(hash: Uint8Array, encoded: Uint8Array | RlpView) {
    checkBytes(hash, "an account's hash", 32)
    this.hash = hash
    this.#fields = new Fields(viewOf(encoded))
  }

  get nonce(): bigint {
    return this.#fields.at(0).bigint(8)
  }

  get balance(): bigint {
    return this.#fields.at(1).bigint()
  }

  /** With no storage, the root of an empty trie. */
  get storageRoot(): Uint8Array {
    return this.#hashAt(2, EMPTY_ROOT)
  }

  /** With no code, the hash of no bytes. */
  get codeHash(): Uint8Array {
    return this.#hashAt(3, EMPTY_CODE_HASH)
  }

  /** Its RLP as snap sends it: the hashes of no storage and of no code are left empty. */
  slim(): Uint8Array {
    const { storageRoot, codeHash } = this
    return this.#encode(
      equalBytes(storageRoot, EMPTY_ROOT) ? EMPTY : storageRoot,
      equalBytes(codeHash, EMPTY_CODE_HASH) ? EMPTY : codeHash,
    )
  }

  /** Its RLP as the trie holds it, which is what a range proof covers. */
  full(): Uint8Array {
    return this.#encode(this.storageRoot, this.codeHash)
  }

  /** Throws ERR_INVALID_BLOCK_DATA unless every field is well formed. */
  validate(): this {
    accountShape(this.#fields.list)
    return this
  }

  #hashAt(index: number, whenEmpty: Uint8Array): Uint8Array {
    const item = this.#fields.at(index)
    return item.size === 0 ? whenEmpty.slice() : item.bytes(32)
  }

  #encode(storageRoot: Uint8Array, codeHash: Uint8Array): Uint8Array {
    const fields = this.#fields
    const unknown = fields.after(4).map((raw) => ({ raw }))
    return encode([fields.at(0), fields.at(1), storageRoot, codeHash, ...unknown])
  }
}
