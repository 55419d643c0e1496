// A binary trie over the bits of ids. Its leaves pack their ids end to end, for the kernels.
import { EMPTY } from '../kernels/bytes.js'
import { kernels } from '../kernels/index.js'
import { bitAt } from './distance.js'

/** Up to some number of ids, in no order, each with an item. */
export class Leaf<Item> {
  readonly #idSize: number
  readonly #items: Item[] = []
  #ids: Uint8Array = EMPTY

  constructor(idSize: number) {
    this.#idSize = idSize
  }

  get size(): number {
    return this.#items.length
  }

  /** -1 if the id is not here. */
  positionOf(id: Uint8Array): number {
    const ids = this.#ids
    for (let position = 0; position < this.#items.length; position++) {
      // From the end, because the ids of a leaf begin alike.
      let byte = id.length - 1
      while (byte >= 0 && ids[position * id.length + byte] === id[byte]) byte--
      if (byte < 0) return position
    }
    return -1
  }

  /** `undefined` for position -1. */
  itemAt(position: number): Item | undefined {
    return this.#items[position]
  }

  /** A view that is valid until the leaf changes. */
  idAt(position: number): Uint8Array {
    return this.#ids.subarray(position * this.#idSize, (position + 1) * this.#idSize)
  }

  /** Copies the id at `offset` in `ids`. */
  append(ids: Uint8Array, offset: number, item: Item): void {
    const idSize = this.#idSize
    const used = this.#items.length * idSize
    if (used === this.#ids.length) {
      const grown = new Uint8Array(Math.max(2 * used, 16 * idSize))
      grown.set(this.#ids)
      this.#ids = grown
    }
    const own = this.#ids
    for (let byte = 0; byte < idSize; byte++) own[used + byte] = ids[offset + byte] as number
    this.#items.push(item)
  }

  removeAt(position: number): void {
    const lastItem = this.#items.pop() as Item
    const last = this.#items.length
    if (position === last) return
    this.#items[position] = lastItem
    this.#ids.copyWithin(position * this.#idSize, last * this.#idSize, (last + 1) * this.#idSize)
  }

  /** Positions, nearest first. */
  nearest(target: Uint8Array, count: number): Uint32Array {
    const used = this.#ids.subarray(0, this.#items.length * this.#idSize)
    return kernels.nearestPositions(used, target, count)
  }

  copyInto(other: Leaf<Item>): Leaf<Item> {
    for (const [position, item] of this.#items.entries()) {
      other.append(this.#ids, position * this.#idSize, item)
    }
    return other
  }

  /** The same ids, parted by one of their bits. */
  split(bit: number): Branch<Item> {
    const idSize = this.#idSize
    const children: [Leaf<Item>, Leaf<Item>] = [new Leaf(idSize), new Leaf(idSize)]
    for (const [position, item] of this.#items.entries()) {
      const offset = position * idSize
      children[bitAt(this.#ids, 8 * offset + bit)].append(this.#ids, offset, item)
    }
    return { size: this.size, children }
  }
}

/** A branch at depth n parts its ids by bit n. */
export interface Branch<Item> {
  size: number
  readonly children: [TrieNode<Item>, TrieNode<Item>]
}

/** A whole trie, or a part of one. */
export type TrieNode<Item> = Leaf<Item> | Branch<Item>

// Smaller leaves mean less to scan, but more often a second call into the addon.
const MAX_LEAF_SIZE = 128
// Well below the size that splits, so that churn at the boundary does not split and merge in turn.
const MERGE_SIZE = MAX_LEAF_SIZE / 4

/** The leaf that holds `id`, or would. */
export function leafFor<Item>(root: TrieNode<Item>, id: Uint8Array): Leaf<Item> {
  let node = root
  for (let depth = 0; !(node instanceof Leaf); depth++) node = node.children[bitAt(id, depth)]
  return node
}

/** Adds an id that is not in the trie. Returns the node that takes the place of `node`. */
export function insert<Item>(
  node: TrieNode<Item>,
  id: Uint8Array,
  item: Item,
  depth = 0,
): TrieNode<Item> {
  if (node instanceof Leaf) {
    if (node.size >= MAX_LEAF_SIZE) return insert(node.split(depth), id, item, depth)
    node.append(id, 0, item)
    return node
  }
  const side = bitAt(id, depth)
  node.children[side] = insert(node.children[side], id, item, depth + 1)
  node.size++
  return node
}

/** Removes an id that is in the trie. Returns the node that takes the place of `node`. */
export function erase<Item>(node: TrieNode<Item>, id: Uint8Array, depth = 0): TrieNode<Item> {
  if (node instanceof Leaf) {
    node.removeAt(node.positionOf(id))
    return node
  }
  const side = bitAt(id, depth)
  node.children[side] = erase(node.children[side], id, depth + 1)
  if (--node.size > MERGE_SIZE) return node
  // Neither child is larger than this node, so both have become leaves already.
  const [zero, one] = node.children as [Leaf<Item>, Leaf<Item>]
  return one.copyInto(zero)
}

/** A trie with the same items, and ids of its own. */
export function clone<Item>(node: TrieNode<Item>, idSize: number): TrieNode<Item> {
  if (node instanceof Leaf) return node.copyInto(new Leaf(idSize))
  const [zero, one] = node.children
  return { size: node.size, children: [clone(zero, idSize), clone(one, idSize)] }
}

/** Visits the `count` ids nearest to `target`, nearest first. */
export function visitNearest<Item>(
  node: TrieNode<Item>,
  target: Uint8Array,
  count: number,
  visit: (leaf: Leaf<Item>, position: number) => void,
  depth = 0,
): void {
  if (count <= 0 || node.size === 0) return
  if (node instanceof Leaf) {
    for (const position of node.nearest(target, count)) visit(node, position)
    return
  }
  const side = bitAt(target, depth)
  const near = node.children[side]
  visitNearest(near, target, count, visit, depth + 1)
  visitNearest(node.children[side === 0 ? 1 : 0], target, count - near.size, visit, depth + 1)
}
