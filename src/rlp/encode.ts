import { invalidArgument } from '../kernels/errors.js'
import { DEFAULT_MAX_DEPTH, tooDeep } from './limits.js'

/** An item that is RLP already, such as a view. It is copied into the output as it is. */
export interface EncodedRlp {
  readonly raw: Uint8Array
}

/**
 * Numbers and bigints are unsigned integers. Strings are refused, because text and hex cannot be
 * told apart: pass their bytes.
 */
export type RlpInput = Uint8Array | number | bigint | EncodedRlp | readonly RlpInput[]

/** Marks bytes as one encoded item. They are not checked. */
export function encoded(raw: Uint8Array): EncodedRlp {
  return { raw }
}

const STRING = 0x80
const LIST = 0xc0
const MAX_SHORT_SIZE = 55
const MAX_SAFE = BigInt(Number.MAX_SAFE_INTEGER)

function widthOf(value: number): number {
  let width = 0
  for (let rest = value; rest >= 1; rest /= 256) width++
  return width
}

function withHeader(size: number): number {
  return size + 1 + (size > MAX_SHORT_SIZE ? widthOf(size) : 0)
}

function bigintBytes(value: bigint): Uint8Array {
  const hex = value.toString(16)
  return Buffer.from(hex.length % 2 === 0 ? hex : `0${hex}`, 'hex')
}

function isOwnEncoding(bytes: Uint8Array): boolean {
  return bytes.length === 1 && (bytes[0] as number) < STRING
}

/** Returns the encoded size, and appends the payload size of each list in the order of writing. */
function measure(input: RlpInput, listSizes: number[], depth: number): number {
  if (input instanceof Uint8Array) return isOwnEncoding(input) ? 1 : withHeader(input.length)
  if (Array.isArray(input)) {
    if (depth >= DEFAULT_MAX_DEPTH) throw tooDeep(DEFAULT_MAX_DEPTH)
    const slot = listSizes.push(0) - 1
    let size = 0
    for (const item of input) size += measure(item, listSizes, depth + 1)
    listSizes[slot] = size
    return withHeader(size)
  }
  if (typeof input === 'bigint') {
    return measure(input > MAX_SAFE ? bigintBytes(input) : Number(input), listSizes, depth)
  }
  if (typeof input === 'number') {
    if (!Number.isSafeInteger(input) || input < 0) {
      throw invalidArgument(`RLP integers are whole, unsigned and exact, unlike ${input}`)
    }
    return input < STRING ? 1 : 1 + widthOf(input)
  }
  const raw = (input as EncodedRlp | undefined)?.raw
  if (raw instanceof Uint8Array) return raw.length
  throw invalidArgument(`RLP cannot encode ${input === null ? 'null' : `a ${typeof input} value`}`)
}

class Writer {
  readonly out: Uint8Array
  readonly #listSizes: readonly number[]
  #lists = 0
  #at = 0

  constructor(out: Uint8Array, listSizes: readonly number[]) {
    this.out = out
    this.#listSizes = listSizes
  }

  item(input: RlpInput): void {
    if (input instanceof Uint8Array) {
      if (!isOwnEncoding(input)) this.#header(STRING, input.length)
      this.#bytes(input)
    } else if (Array.isArray(input)) {
      this.#header(LIST, this.#listSizes[this.#lists++] as number)
      for (const item of input) this.item(item)
    } else if (typeof input === 'bigint') {
      this.item(input > MAX_SAFE ? bigintBytes(input) : Number(input))
    } else if (typeof input !== 'number') {
      this.#bytes((input as EncodedRlp).raw)
    } else if (input > 0 && input < STRING) {
      this.out[this.#at++] = input
    } else {
      this.#prefixedNumber(STRING, input)
    }
  }

  #header(kind: number, size: number): void {
    if (size <= MAX_SHORT_SIZE) this.out[this.#at++] = kind + size
    else this.#prefixedNumber(kind + MAX_SHORT_SIZE, size)
  }

  #prefixedNumber(base: number, value: number): void {
    const width = widthOf(value)
    this.out[this.#at] = base + width
    for (let i = width, rest = value; i > 0; i--, rest = Math.floor(rest / 256)) {
      this.out[this.#at + i] = rest % 256
    }
    this.#at += 1 + width
  }

  #bytes(bytes: Uint8Array): void {
    this.out.set(bytes, this.#at)
    this.#at += bytes.length
  }
}

/** `encode` into what `allocate` gives for the exact size, all of which is overwritten. */
export function encodeWith(input: RlpInput, allocate: (size: number) => Uint8Array): Uint8Array {
  const listSizes: number[] = []
  const writer = new Writer(allocate(measure(input, listSizes, 0)), listSizes)
  writer.item(input)
  return writer.out
}

function allocateNew(size: number): Uint8Array {
  return new Uint8Array(size)
}

/** Encodes one item, with a single allocation. Lists may nest 64 deep. */
export function encode(input: RlpInput): Uint8Array {
  return encodeWith(input, allocateNew)
}
