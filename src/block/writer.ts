// Writes RLP whose sizes the caller has worked out, so that a whole batch shares one buffer and
// is hashed in place.
import { kernels } from '../kernels/index.js'

export const STRING = 0x80
export const LIST = 0xc0
/** No header of ours is longer: one byte, and four of length. */
export const MAX_HEADER_SIZE = 5
const MAX_SHORT_SIZE = 55

/** The size of the header in front of `size` bytes of payload. */
export function headerSize(size: number): number {
  return size <= MAX_SHORT_SIZE ? 1 : 5 - (Math.clz32(size) >>> 3)
}

/** The size of `bytes` as an RLP string. */
export function stringSize(bytes: Uint8Array): number {
  if (bytes.length === 1 && (bytes[0] as number) < STRING) return 1
  return headerSize(bytes.length) + bytes.length
}

/** Records written end to end. Bytes that are skipped stay zero. */
export class BatchWriter {
  readonly out: Uint8Array
  /** Where the next byte goes. */
  at = 0
  readonly #ranges: Uint32Array
  #records = 0

  /** Both are upper bounds. */
  constructor(size: number, records: number) {
    this.out = new Uint8Array(size)
    this.#ranges = new Uint32Array(2 * records)
  }

  byte(value: number): void {
    this.out[this.at++] = value
  }

  bytes(bytes: Uint8Array): void {
    this.out.set(bytes, this.at)
    this.at += bytes.length
  }

  /** For a few bytes, a loop is cheaper than a subarray. */
  copy(source: Uint8Array, start: number, end: number): void {
    const { out } = this
    let { at } = this
    for (let i = start; i < end; i++) out[at++] = source[i] as number
    this.at = at
  }

  header(kind: typeof STRING | typeof LIST, size: number): void {
    const width = headerSize(size) - 1
    this.byte(kind + (width === 0 ? size : MAX_SHORT_SIZE + width))
    for (let i = width - 1; i >= 0; i--) this.byte((size >>> (8 * i)) & 0xff)
  }

  string(bytes: Uint8Array): void {
    if (stringSize(bytes) > bytes.length) this.header(STRING, bytes.length)
    this.bytes(bytes)
  }

  /** The length of what `hashes` would give. */
  get hashesSize(): number {
    return 32 * this.#records
  }

  /** Marks a part of the output to be hashed. Returns where its hash will be. */
  record(start: number, end: number = this.at): number {
    this.#ranges[2 * this.#records] = start
    this.#ranges[2 * this.#records + 1] = end
    return 32 * this.#records++
  }

  /** The hashes of the records, end to end. */
  hashes(): Uint8Array {
    return kernels.keccak256Ranges(this.out, this.#ranges.subarray(0, 2 * this.#records))
  }
}
