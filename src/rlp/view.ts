import { checkBytes } from '../kernels/checks.js'
import { EthwireError } from '../kernels/errors.js'
import { DEFAULT_MAX_ITEMS, tooMany } from './limits.js'

const utf8 = new TextDecoder('utf-8', { ignoreBOM: true })

function malformed(problem: string, offset: number): EthwireError {
  return new EthwireError('ERR_RLP_MALFORMED', `malformed RLP at byte ${offset}: ${problem}`)
}

function unexpected(wanted: string, offset: number): EthwireError {
  return new EthwireError('ERR_RLP_UNEXPECTED', `expected ${wanted} in RLP at byte ${offset}`)
}

function bigEndian(source: Uint8Array, start: number, end: number): number {
  let value = 0
  for (let i = start; i < end; i++) value = value * 256 + (source[i] as number)
  return value
}

/** Where the payload of the item at `start` begins. */
function payloadStart(source: Uint8Array, start: number): number {
  const first = source[start] as number
  if (first < 0x80) return start
  return start + 1 + Math.max(0, (first & 0x3f) - 55)
}

/** Where the item at `start` ends. Checks that its header is canonical and that it fits. */
function itemEnd(source: Uint8Array, start: number, limit: number): number {
  if (start >= limit) throw malformed('an item is missing', start)
  const first = source[start] as number
  if (first < 0x80) return start + 1
  const payload = payloadStart(source, start)
  let size = first & 0x3f
  if (size > 55 && payload <= limit) {
    size = bigEndian(source, start + 1, payload)
    if (size <= 55 || source[start + 1] === 0) throw malformed('a length is not minimal', start)
  }
  if (payload + size > limit) throw malformed('an item is longer than what holds it', start)
  if (first === 0x81 && (source[payload] as number) < 0x80) {
    throw malformed('a single byte has a needless prefix', start)
  }
  return payload + size
}

/**
 * One RLP item, read in place. Only its own header has been checked: children are parsed when they
 * are asked for. Everything it returns shares memory with the input, which must not change.
 */
export class RlpView {
  readonly #source: Uint8Array
  readonly #start: number
  readonly #payload: number
  /** Where the item ends in the input. */
  readonly end: number

  /** @internal */
  constructor(source: Uint8Array, start: number, limit: number) {
    this.end = itemEnd(source, start, limit)
    this.#source = source
    this.#start = start
    this.#payload = payloadStart(source, start)
  }

  /** Otherwise it is a string. */
  get isList(): boolean {
    return (this.#source[this.#start] as number) >= 0xc0
  }

  /** The whole encoding, with its header. */
  get raw(): Uint8Array {
    return this.#source.subarray(this.#start, this.end)
  }

  /** The bytes after the header: a string's content, or a list's items end to end. */
  get payload(): Uint8Array {
    return this.#source.subarray(this.#payload, this.end)
  }

  /** The length of `payload`. */
  get size(): number {
    return this.end - this.#payload
  }

  /** A string's content, of exactly `size` bytes if that is given. */
  bytes(size?: number): Uint8Array {
    if (this.isList) throw unexpected('a string', this.#start)
    if (size !== undefined && this.size !== size) throw unexpected(`${size} bytes`, this.#start)
    return this.payload
  }

  /** A string as UTF-8. Invalid sequences become U+FFFD. */
  text(): string {
    return utf8.decode(this.bytes())
  }

  /** A canonical integer of at most `max`. */
  number(max: number = Number.MAX_SAFE_INTEGER): number {
    this.#checkInteger(8)
    const value = bigEndian(this.#source, this.#payload, this.end)
    if (value > max) throw unexpected(`an integer of at most ${max}`, this.#start)
    return value
  }

  /** A canonical integer of at most `maxBytes` bytes. */
  bigint(maxBytes = 32): bigint {
    this.#checkInteger(maxBytes)
    let value = 0n
    for (let at = this.#payload; at < this.end; at += 6) {
      const next = Math.min(at + 6, this.end)
      value = (value << BigInt(8 * (next - at))) | BigInt(bigEndian(this.#source, at, next))
    }
    return value
  }

  /** Counts a list's items without building them. Throws if there are more than `maxItems`. */
  count(maxItems: number = Number.POSITIVE_INFINITY): number {
    this.#checkList()
    let count = 0
    for (let at = this.#payload; at < this.end; at = itemEnd(this.#source, at, this.end)) {
      if (++count > maxItems) throw tooMany(maxItems)
    }
    return count
  }

  /** A list's items. If there are more than `maxItems`, it throws before it builds any. */
  items(maxItems: number = DEFAULT_MAX_ITEMS): RlpView[] {
    if (this.size > maxItems) this.count(maxItems)
    const items: RlpView[] = []
    for (const cursor = this.cursor(); !cursor.done; ) items.push(cursor.next())
    return items
  }

  /** One item of a list, found by skipping those before it. */
  at(index: number): RlpView {
    return this.cursor().skip(index).next()
  }

  /** Reads a list's items one after another. */
  cursor(): RlpCursor {
    this.#checkList()
    return new RlpCursor(this.#source, this.#payload, this.end)
  }

  *[Symbol.iterator](): IterableIterator<RlpView> {
    for (const cursor = this.cursor(); !cursor.done; ) yield cursor.next()
  }

  #checkList(): void {
    if (!this.isList) throw unexpected('a list', this.#start)
  }

  #checkInteger(maxBytes: number): void {
    if (this.isList || this.size > maxBytes) {
      throw unexpected(`an integer of at most ${maxBytes} bytes`, this.#start)
    }
    if (this.size > 0 && this.#source[this.#payload] === 0) {
      throw malformed('an integer has a leading zero', this.#start)
    }
  }
}

/** A position in a list. Items left unread are ignored, unless `finish` is called. */
export class RlpCursor {
  readonly #source: Uint8Array
  readonly #end: number
  #at: number

  /** @internal */
  constructor(source: Uint8Array, start: number, end: number) {
    this.#source = source
    this.#at = start
    this.#end = end
  }

  /** Whether every item has been read. */
  get done(): boolean {
    return this.#at >= this.#end
  }

  /** The next item. Throws at the end of the list. */
  next(): RlpView {
    this.#checkMore()
    const item = new RlpView(this.#source, this.#at, this.#end)
    this.#at = item.end
    return item
  }

  /** The next item, or undefined at the end of the list. */
  optional(): RlpView | undefined {
    return this.done ? undefined : this.next()
  }

  /** Passes over items without building them. */
  skip(count = 1): this {
    for (let i = 0; i < count; i++) {
      this.#checkMore()
      this.#at = itemEnd(this.#source, this.#at, this.#end)
    }
    return this
  }

  /** Throws if any item is left. */
  finish(): void {
    if (!this.done) throw unexpected('the end of the list', this.#at)
  }

  #checkMore(): void {
    if (this.done) throw unexpected('another list item', this.#at)
  }
}

/** A view of the item at the start of `bytes`. Whatever follows its `end` is ignored. */
export function viewFirst(bytes: Uint8Array): RlpView {
  checkBytes(bytes, 'bytes')
  return new RlpView(bytes, 0, bytes.length)
}

/** A view of the one item that fills `bytes`. */
export function view(bytes: Uint8Array): RlpView {
  const item = viewFirst(bytes)
  if (item.end !== bytes.length) throw malformed('bytes follow the item', item.end)
  return item
}
