// Roots of Merkle Patricia tries. Nodes of equal height, from all tries at once, are hashed in one
// batch, so that the vector lanes are full even when each trie is small.
import { fromHex } from '../io/hex.js'
import { EMPTY } from '../kernels/bytes.js'
import { encode } from '../rlp/encode.js'
import { BatchWriter, headerSize, LIST, MAX_HEADER_SIZE, STRING, stringSize } from './writer.js'

/** Keys are in ascending order, and none is a prefix of another. No value is empty. */
export interface TrieContent {
  readonly keys: readonly Uint8Array[]
  readonly values: readonly Uint8Array[]
}

const EMPTY_ROOT = fromHex('56e81f171bcc55a6ff8345e692c0f86e5b48e01b996cadc001622fb5e363b421')
const HASH_SIZE = 32
const RADIX = 16
const MAX_REFERENCE_SIZE = 1 + HASH_SIZE

function nibble(key: Uint8Array, index: number): number {
  return ((key[index >> 1] as number) >> (index & 1 ? 0 : 4)) & 15
}

/** A leaf has a value, an extension one child, and a branch several. */
class TrieNode {
  /** The node's path is the nibbles of `key` from `from` up to `to`. */
  readonly key: Uint8Array
  readonly from: number
  readonly to: number
  value: Uint8Array = EMPTY
  children: TrieNode[] | undefined
  height = 0
  isRoot = false
  /** How the parent names this node: its hash, or its own encoding if that is shorter. */
  reference: Uint8Array = EMPTY
  referenceAt = 0
  referenceSize = 0

  constructor(key: Uint8Array, from: number, to: number) {
    this.key = key
    this.from = from
    this.to = to
  }

  get maxSize(): number {
    const { children } = this
    const rest = children ? RADIX + 1 + children.length * MAX_REFERENCE_SIZE : this.value.length
    return 3 * MAX_HEADER_SIZE + 1 + this.key.length + rest
  }

  write(writer: BatchWriter): void {
    const { children } = this
    if (children === undefined) {
      this.#writePath(writer, 0x20, stringSize(this.value))
      writer.string(this.value)
    } else if (children.length === 1) {
      const child = children[0] as TrieNode
      this.#writePath(writer, 0, child.#sizeInParent())
      child.#writeInParent(writer)
    } else {
      this.#writeBranch(writer, children)
    }
  }

  #sizeInParent(): number {
    return this.referenceSize === HASH_SIZE ? MAX_REFERENCE_SIZE : this.referenceSize
  }

  #writeInParent(writer: BatchWriter): void {
    if (this.referenceSize === HASH_SIZE) writer.header(STRING, HASH_SIZE)
    writer.copy(this.reference, this.referenceAt, this.referenceAt + this.referenceSize)
  }

  /** Opens the node's list with its hex-prefixed path. */
  #writePath(writer: BatchWriter, flag: number, restSize: number): void {
    const { key, from, to } = this
    const size = 1 + ((to - from) >> 1)
    const odd = (to - from) & 1
    writer.header(LIST, (size === 1 ? 0 : headerSize(size)) + size + restSize)
    if (size > 1) writer.header(STRING, size)
    writer.byte(odd ? flag | 0x10 | nibble(key, from) : flag)
    for (let i = from + odd; i < to; i += 2) writer.byte((nibble(key, i) << 4) | nibble(key, i + 1))
  }

  #writeBranch(writer: BatchWriter, children: readonly TrieNode[]): void {
    let size = RADIX + 1 - children.length
    for (const child of children) size += child.#sizeInParent()
    writer.header(LIST, size)
    let slot = 0
    for (const child of children) {
      for (const own = nibble(child.key, this.from); slot < own; slot++) writer.byte(STRING)
      child.#writeInParent(writer)
      slot++
    }
    for (; slot <= RADIX; slot++) writer.byte(STRING)
  }
}

function build(
  trie: TrieContent,
  first: number,
  end: number,
  depth: number,
  levels: TrieNode[][],
): TrieNode {
  const { keys } = trie
  const key = keys[first] as Uint8Array
  let node: TrieNode
  if (end - first === 1) {
    node = new TrieNode(key, depth, 2 * key.length)
    node.value = trie.values[first] as Uint8Array
  } else {
    const last = keys[end - 1] as Uint8Array
    let shared = depth
    while (shared < 2 * key.length && nibble(key, shared) === nibble(last, shared)) shared++
    node = new TrieNode(key, depth, shared)
    node.children = shared > depth ? [build(trie, first, end, shared, levels)] : []
    for (let start = first, next = first; shared === depth && start < end; start = next) {
      const slot = nibble(keys[start] as Uint8Array, depth)
      while (next < end && nibble(keys[next] as Uint8Array, depth) === slot) next++
      node.children.push(build(trie, start, next, depth + 1, levels))
    }
    for (const child of node.children) node.height = Math.max(node.height, child.height + 1)
  }
  if (node.height === levels.length) levels.push([])
  levels[node.height]?.push(node)
  return node
}

function hashLevel(nodes: readonly TrieNode[]): void {
  let size = 0
  for (const node of nodes) size += node.maxSize
  const writer = new BatchWriter(size, nodes.length)
  for (const node of nodes) {
    const start = writer.at
    node.write(writer)
    const isHashed = node.isRoot || writer.at - start >= HASH_SIZE
    node.referenceAt = isHashed ? writer.record(start) : start
    node.referenceSize = isHashed ? HASH_SIZE : writer.at - start
  }
  const hashes = writer.hashes()
  for (const node of nodes) node.reference = node.referenceSize === HASH_SIZE ? hashes : writer.out
}

/** The root of a trie with no entries. */
export function emptyRoot(): Uint8Array {
  return EMPTY_ROOT.slice()
}

/** The root of each trie. */
export function trieRoots(tries: readonly TrieContent[]): Uint8Array[] {
  const levels: TrieNode[][] = []
  const roots = tries.map((trie) => {
    if (trie.keys.length === 0) return undefined
    const root = build(trie, 0, trie.keys.length, 0, levels)
    root.isRoot = true
    return root
  })
  for (const level of levels) hashLevel(level)
  return roots.map(
    (root) => root?.reference.slice(root.referenceAt, root.referenceAt + HASH_SIZE) ?? emptyRoot(),
  )
}

/** Covers the lists of nearly all blocks; longer ones encode their further keys each time. */
const CACHED_KEYS = 1024
const indexKeys: Uint8Array[] = []

function indexKey(index: number): Uint8Array {
  if (index >= CACHED_KEYS) return encode(index)
  while (indexKeys.length <= index) indexKeys.push(encode(indexKeys.length))
  return indexKeys[index] as Uint8Array
}

/** The trie that maps the RLP of each index to its item, as a block commits to a list. */
export function listTrie(items: readonly Uint8Array[]): TrieContent {
  const keys: Uint8Array[] = []
  const values: Uint8Array[] = []
  // Index 0 encodes as 0x80, so it sorts between 127 and 128.
  const placeOfZero = Math.min(items.length - 1, 127)
  for (let place = 0; place < items.length; place++) {
    const index = place === placeOfZero ? 0 : place + (place < placeOfZero ? 1 : 0)
    keys.push(indexKey(index))
    values.push(items[index] as Uint8Array)
  }
  return { keys, values }
}

/** The root that a header gives for a list of encoded items. */
export function listRoot(items: readonly Uint8Array[]): Uint8Array {
  return trieRoots([listTrie(items)])[0] as Uint8Array
}
