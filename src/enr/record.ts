import { ipFromBytes } from '../io/ip.js'
import { asBuffer } from '../kernels/bytes.js'
import { RlpView } from '../rlp/view.js'

/** The largest encoding that EIP-778 allows. */
export const MAX_RECORD_SIZE = 300

/** What has been read from a record's encoding, before its signature is checked. */
export interface RecordParts {
  readonly raw: Uint8Array
  readonly signature: Uint8Array
  readonly seq: bigint
  /** Where the value of each key starts in `raw`. */
  readonly offsets: ReadonlyMap<string, number>
}

/** Reads a port with or without leading zeros. Undefined for 0 and for what is no port. */
export function readPort(item: RlpView | undefined): number | undefined {
  if (item === undefined || item.isList) return undefined
  let port = 0
  for (const byte of item.payload) port = port * 256 + byte
  return port > 0 && port <= 65_535 ? port : undefined
}

/**
 * An EIP-778 node record whose "v4" signature is valid. It never changes. No getter throws: a value
 * that is missing or unusable reads as undefined.
 */
export class NodeRecord {
  /** The encoding, byte for byte as it was signed. This also makes a record an `RlpInput`. */
  readonly raw: Uint8Array
  /** 64 bytes: r and s. */
  readonly signature: Uint8Array
  /** The version of the record. A higher one replaces a lower. */
  readonly seq: bigint
  /** 64 bytes. */
  readonly publicKey: Uint8Array
  /** The node id: the keccak-256 hash of `publicKey`. */
  readonly id: Uint8Array
  readonly #offsets: ReadonlyMap<string, number>

  /** @internal */
  constructor(parts: RecordParts, publicKey: Uint8Array, id: Uint8Array) {
    this.raw = parts.raw
    this.signature = parts.signature
    this.seq = parts.seq
    this.publicKey = publicKey
    this.id = id
    this.#offsets = parts.offsets
  }

  /** The keys in order. Each character stands for one byte. */
  keys(): string[] {
    return [...this.#offsets.keys()]
  }

  /** The value of any key, known or not. */
  get(key: string): RlpView | undefined {
    const offset = this.#offsets.get(key)
    return offset === undefined ? undefined : new RlpView(this.raw, offset, this.raw.length)
  }

  /** Every pair in order. `signRecord` takes them back unchanged. */
  entries(): [string, RlpView][] {
    return this.keys().map((key) => [key, this.get(key) as RlpView])
  }

  /** The IPv4 address. */
  get ip(): string | undefined {
    return this.#address('ip', 4)
  }

  /** The RLPx port at `ip`. */
  get tcp(): number | undefined {
    return readPort(this.get('tcp'))
  }

  /** The discovery port at `ip`. */
  get udp(): number | undefined {
    return readPort(this.get('udp'))
  }

  /** An IPv4-mapped address comes out as IPv4. */
  get ip6(): string | undefined {
    return this.#address('ip6', 16)
  }

  /** The TCP port at `ip6`: the value of `tcp6`, or of `tcp` if there is no such key. */
  get tcp6(): number | undefined {
    return readPort(this.get('tcp6') ?? this.get('tcp'))
  }

  /** The UDP port at `ip6`: the value of `udp6`, or of `udp` if there is no such key. */
  get udp6(): number | undefined {
    return readPort(this.get('udp6') ?? this.get('udp'))
  }

  /** The text form, `enr:` and unpadded URL-safe base64. */
  toString(): string {
    return `enr:${asBuffer(this.raw).toString('base64url')}`
  }

  /** The text form. */
  toJSON(): string {
    return this.toString()
  }

  #address(key: string, size: number): string | undefined {
    const item = this.get(key)
    return item?.isList === false && item.size === size ? ipFromBytes(item.payload) : undefined
  }
}
