// LMDB trusts its file, and a bad page ends the process. So its pages are first checked with plain
// reads. The offsets are those of version 2 of its format on a 64-bit little-endian machine.
import { fstatSync, readSync } from 'node:fs'
import { setImmediate } from 'node:timers/promises'

const MAGIC = 0xbeefc0de
const VERSION = 2
const ENCRYPTED = 0x2000
// The flags that say how a tree is laid out. The free tree has integer keys, and nothing else.
const LAYOUT_FLAGS = 0x7e
const INTEGER_KEYS = 0x08
// A file starts with two meta pages, of which the one with the later transaction counts.
const META_PAGES = 2
const META_SIZE = 168
const MetaAt = { magic: 24, version: 28, free: 48, main: 96, lastPage: 144, transaction: 152 }
// The first two fields of the free tree hold the page size and the flags of the whole file.
const TreeAt = { pageSize: 0, flags: 4, depth: 6, entries: 32, root: 40 }
const PAGE_HEADER_SIZE = 24
const PageAt = { number: 0, transaction: 8, kind: 18, lower: 20, upper: 22, span: 20 }
const Kind = { branch: 1, leaf: 2, overflow: 4, meta: 8 }
const NODE_HEADER_SIZE = 8
const NodeAt = { size: 0, child: 0, flags: 4, keySize: 6 }
// A node with this flag holds the first page, the transaction and the span of its value.
const HAS_OVERFLOW = 1
const WORD = 8
const MAX_DEPTH = 32
const NO_ROOT = -1
// Pages that were freed before they were written may lie past the end, but not this many bytes.
const MAX_UNWRITTEN = 2 ** 36
const PAGES_PER_TURN = 64

/** Where a value is in the file. */
interface Extent {
  readonly position: number
  readonly size: number
}

function word(bytes: Buffer, at: number): number {
  return bytes.readInt32LE(at + 4) * 2 ** 32 + bytes.readUInt32LE(at)
}

function read(file: number, { position, size }: Extent, into: Buffer = Buffer.alloc(size)): Buffer {
  if (readSync(file, into, 0, size, position) < size) throw new Error('is cut off')
  return into
}

function ensure(holds: boolean, page: number): void {
  if (!holds) throw new Error(`is damaged at page ${page}`)
}

function isMeta(bytes: Buffer): boolean {
  return bytes.readUInt32LE(MetaAt.magic) === MAGIC && bytes.readUInt16LE(PageAt.kind) === Kind.meta
}

function pageSizeOf(meta: Buffer): number {
  return meta.readUInt32LE(MetaAt.free + TreeAt.pageSize)
}

function readMeta(file: number): Buffer {
  const first = Buffer.alloc(META_SIZE)
  if (readSync(file, first, 0, META_SIZE, 0) === 0) throw new Error('is empty')
  if (first.every((byte) => byte === 0)) throw new Error('has only zeros where it should start')
  if (!isMeta(first)) throw new Error('is not an LMDB file')
  const version = first.readUInt16LE(MetaAt.version)
  if (version !== VERSION) throw new Error(`is in version ${version} of LMDB's format`)
  if (first.readUInt16LE(MetaAt.free + TreeAt.flags) & ENCRYPTED) throw new Error('is encrypted')
  const pageSize = pageSizeOf(read(file, { position: 0, size: META_SIZE }))
  ensure(pageSize >= 256 && pageSize <= 65_536 && Number.isInteger(Math.log2(pageSize)), 0)
  const second = read(file, { position: pageSize, size: META_SIZE })
  ensure(isMeta(second) && pageSizeOf(second) === pageSize, 1)
  const [even, odd] = [word(first, MetaAt.transaction), word(second, MetaAt.transaction)]
  // Transactions write the two by turns. Any other pair would have LMDB start from the wrong one.
  if (Math.min(even, odd) < 0 || Math.abs(even - odd) > 1)
    throw new Error('is damaged at page 0 or 1')
  return odd > even ? second : first
}

/** The pages that the latest transaction left in use. */
class Snapshot {
  readonly #file: number
  readonly #meta: Buffer
  readonly #pageSize: number
  readonly #lastPage: number
  readonly #page: Buffer
  readonly #header = Buffer.alloc(PAGE_HEADER_SIZE)
  // One byte for each page of the file.
  readonly #isUsed: Uint8Array

  constructor(file: number, meta: Buffer) {
    this.#file = file
    this.#meta = meta
    this.#pageSize = pageSizeOf(meta)
    this.#lastPage = word(meta, MetaAt.lastPage)
    this.#page = Buffer.alloc(this.#pageSize)
    this.#isUsed = new Uint8Array(Math.floor(fstatSync(file).size / this.#pageSize))
  }

  async check(): Promise<void> {
    const meta = this.#meta
    const unwritten = this.#lastPage - this.#isUsed.length
    this.#ensureOfMeta(this.#lastPage >= 1 && unwritten * this.#pageSize < MAX_UNWRITTEN)
    const freeFlags = meta.readUInt16LE(MetaAt.free + TreeAt.flags)
    this.#ensureOfMeta((freeFlags & LAYOUT_FLAGS) === INTEGER_KEYS)
    if (this.#isUsed.length < META_PAGES) throw new Error('is cut off')
    if (meta.readUInt16LE(MetaAt.main + TreeAt.flags) !== 0) {
      throw new Error('is a database of something else')
    }
    await this.#walk(MetaAt.main)
    const freeLists: Extent[] = []
    await this.#walk(MetaAt.free, freeLists)
    for (const list of freeLists) this.#checkFreeList(list)
  }

  #ensureOfMeta(holds: boolean): void {
    ensure(holds, word(this.#meta, PageAt.number) === 1 ? 1 : 0)
  }

  /** Checks each page of a tree, and adds the place of each value to `values`. */
  async #walk(tree: number, values?: Extent[]): Promise<void> {
    const root = word(this.#meta, tree + TreeAt.root)
    const depth = this.#meta.readUInt16LE(tree + TreeAt.depth)
    this.#ensureOfMeta(root === NO_ROOT || (depth > 0 && depth <= MAX_DEPTH))
    const waiting = root === NO_ROOT ? [] : [{ number: root, height: depth - 1 }]
    let entries = 0
    for (let next = waiting.pop(), visits = 1; next; next = waiting.pop(), visits++) {
      const { number, height } = next
      this.#claim(number, 1, height > 0 ? Kind.branch : Kind.leaf, this.#page)
      for (const node of this.#nodes(number)) {
        if (height > 0) {
          waiting.push({
            number: this.#page.readUIntLE(node + NodeAt.child, 6),
            height: height - 1,
          })
        } else {
          const value = this.#valueOf(node, number)
          values?.push(value)
          entries++
        }
      }
      if (visits % PAGES_PER_TURN === 0) await setImmediate()
    }
    this.#ensureOfMeta(entries === word(this.#meta, tree + TreeAt.entries))
  }

  /** Marks `span` pages as used, reads the start of the first, and checks its header. */
  #claim(number: number, span: number, kind: number, into: Buffer): void {
    const end = number + span
    ensure(number >= META_PAGES && end <= this.#lastPage + 1, number)
    if (end > this.#isUsed.length) throw new Error('is cut off')
    ensure(!this.#isUsed.subarray(number, end).includes(1), number)
    this.#isUsed.fill(1, number, end)
    read(this.#file, { position: number * this.#pageSize, size: into.length }, into)
    const transaction = word(into, PageAt.transaction)
    ensure(word(into, PageAt.number) === number && into.readUInt16LE(PageAt.kind) === kind, number)
    ensure(transaction >= 0 && transaction <= word(this.#meta, MetaAt.transaction), number)
  }

  /** Where each node of the current page starts. */
  #nodes(number: number): number[] {
    const page = this.#page
    const [lower, upper] = [page.readUInt16LE(PageAt.lower), page.readUInt16LE(PageAt.upper)]
    ensure(lower >= 2 && lower % 2 === 0 && lower <= upper, number)
    ensure(PAGE_HEADER_SIZE + upper <= page.length, number)
    return Array.from({ length: lower / 2 }, (_, i) => {
      const node = PAGE_HEADER_SIZE + page.readUInt16LE(PAGE_HEADER_SIZE + 2 * i)
      ensure(node >= PAGE_HEADER_SIZE + upper && node + NODE_HEADER_SIZE <= page.length, number)
      ensure(this.#afterKey(node) <= page.length, number)
      return node
    })
  }

  #afterKey(node: number): number {
    return node + NODE_HEADER_SIZE + this.#page.readUInt16LE(node + NodeAt.keySize)
  }

  #valueOf(node: number, number: number): Extent {
    const page = this.#page
    const at = this.#afterKey(node)
    const size = page.readUInt32LE(node + NodeAt.size)
    const flags = page.readUInt16LE(node + NodeAt.flags)
    ensure(flags <= HAS_OVERFLOW && at + (flags ? 3 * WORD : size) <= page.length, number)
    if (flags === 0) return { position: number * page.length + at, size }
    const [first, span] = [word(page, at), word(page, at + 2 * WORD)]
    ensure(PAGE_HEADER_SIZE + size <= span * page.length, number)
    this.#claim(first, span, Kind.overflow, this.#header)
    ensure(this.#header.readUInt32LE(PageAt.span) === span, first)
    return { position: first * page.length + PAGE_HEADER_SIZE, size }
  }

  /** A count, then that many words: a page, 0 for none, or minus a span and then its first page. */
  #checkFreeList(extent: Extent): void {
    const number = Math.floor(extent.position / this.#pageSize)
    const list = read(this.#file, extent)
    const wordAt = (index: number): number => {
      ensure((index + 1) * WORD <= list.length, number)
      return word(list, index * WORD)
    }
    const count = wordAt(0)
    ensure(count >= 0, number)
    for (let i = 1; i <= count; i++) {
      const entry = wordAt(i)
      if (entry === 0) continue
      const [first, span] = entry < 0 ? [wordAt(++i), -entry] : [entry, 1]
      ensure(first >= META_PAGES && first + span <= this.#lastPage + 1, number)
      ensure(!this.#isUsed.subarray(first, first + span).includes(1), number)
    }
  }
}

/**
 * Rejects unless every page that LMDB could follow is sound. The message is a phrase to follow the
 * file's name. Of a value with pages of its own, only the first header is read.
 */
export async function checkPages(file: number): Promise<void> {
  const meta = readMeta(file)
  try {
    await new Snapshot(file, meta).check()
  } catch (error) {
    // A writer reuses old pages, which then only look damaged.
    throw meta.equals(readMeta(file)) ? error : new Error('is being written by something else')
  }
}
