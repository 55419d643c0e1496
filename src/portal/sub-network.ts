import { createHash } from 'node:crypto'
import type { ProtocolId } from '../discv5/messages.js'
import { asPlainBytes } from '../kernels/bytes.js'
import { checkBytes, checkInteger } from '../kernels/checks.js'
import { EthwireError, invalidArgument, messageOf } from '../kernels/errors.js'

/** What a Portal sub-network's content is. Keys and content come from peers, so trust neither. */
export interface SubNetwork {
  /** Two bytes, of which the first is 0x50, for the networks of the specification. */
  readonly protocol: ProtocolId
  /** 32 bytes that no other key has. Undefined for a key that is malformed. Default: its SHA-256. */
  contentId?(key: Uint8Array): Uint8Array | undefined
  /** Whether this is the content of the key. Anything but true, and throwing, says no. */
  validate(key: Uint8Array, content: Uint8Array): boolean | Promise<boolean>
  /** Whether `validate` has what it needs for this key. Default: yes. */
  canValidate?(key: Uint8Array): boolean | Promise<boolean>
  /** Default 16 MiB. */
  readonly maxContentSize?: number | undefined
}

/** Content with its key. */
export interface ContentItem {
  readonly key: Uint8Array
  readonly content: Uint8Array
}

/** An item with its content id. */
export interface PlacedItem extends ContentItem {
  readonly id: Uint8Array
}

// So that one key always fits an OFFER.
const MAX_KEY_SIZE = 1024

/** A sub-network's definition, with its defaults filled in and its callbacks guarded. */
export class Rules {
  readonly maxContentSize: number
  readonly #definition: SubNetwork

  constructor(definition: SubNetwork) {
    if (typeof definition?.validate !== 'function')
      throw invalidArgument('validate must be a function')
    this.maxContentSize = checkInteger(
      definition.maxContentSize ?? 16 << 20,
      'maxContentSize',
      0,
      1 << 30,
    )
    this.#definition = definition
  }

  /** Undefined for a malformed key. */
  idOf(key: Uint8Array): Uint8Array | undefined {
    if (key.length > MAX_KEY_SIZE) return undefined
    if (!this.#definition.contentId) return asPlainBytes(createHash('sha256').update(key).digest())
    const id = this.#definition.contentId(key)
    if (id !== undefined) checkBytes(id, 'a content id', 32)
    return id
  }

  /** `idOf` for a key that the user gives. */
  checkKey(key: Uint8Array): Uint8Array {
    checkBytes(key, 'key')
    const id = this.idOf(key)
    if (id === undefined) throw invalidArgument('the key is not one of this network')
    return id
  }

  async canValidate(key: Uint8Array): Promise<boolean> {
    return !this.#definition.canValidate || (await this.#definition.canValidate(key)) === true
  }

  async checkVerifiable(key: Uint8Array): Promise<void> {
    if (await this.canValidate(key)) return
    throw new EthwireError(
      'ERR_UNVERIFIABLE',
      'there is nothing to check the content of this key against',
    )
  }

  /** Rejects with ERR_INVALID_CONTENT, whose `cause` is what the validator threw. */
  async check({ key, content }: ContentItem): Promise<void> {
    let cause: unknown
    try {
      if (content.length > this.maxContentSize)
        throw new Error(`it is over ${this.maxContentSize} bytes`)
      if ((await this.#definition.validate(key, content)) === true) return
    } catch (thrown) {
      cause = thrown
    }
    const problem = cause === undefined ? 'it does not belong to its key' : messageOf(cause)
    throw new EthwireError('ERR_INVALID_CONTENT', `invalid content: ${problem}`, { cause })
  }
}
