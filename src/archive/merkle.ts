// SSZ's Merkle trees, on Node's SHA-256, which is several times as fast as that of @chainsafe/ssz.
import { hash } from 'node:crypto'
import { asBuffer, asPlainBytes, concatBytes } from '../kernels/bytes.js'
import { ERA_LENGTH } from './record-types.js'

/** The levels above 8,192 leaves. */
export const ERA_DEPTH = Math.log2(ERA_LENGTH)

/** The parent of two nodes. */
export function hashPair(left: Uint8Array, right: Uint8Array): Uint8Array {
  return asPlainBytes(hash('sha256', concatBytes([left, right]), 'buffer'))
}

/** An integer as SSZ's uint256. */
export function toWord(value: bigint): Uint8Array {
  return asPlainBytes(Buffer.from(value.toString(16).padStart(64, '0'), 'hex').reverse())
}

/** The reverse of `toWord`. */
export function fromWord(word: Uint8Array): bigint {
  const bytes = asBuffer(word)
  let value = 0n
  for (let at = 24; at >= 0; at -= 8) value = (value << 64n) | bytes.readBigUInt64LE(at)
  return value
}

/** The 32 bytes at position `index` of nodes that lie end to end. */
export function nodeAt(nodes: Uint8Array, index: number): Uint8Array {
  return nodes.subarray(32 * index, 32 * index + 32)
}

/** The parent of each pair of nodes. */
export function parentsOf(nodes: Uint8Array): Uint8Array {
  const parents = Buffer.alloc(nodes.length / 2)
  for (let at = 0; at < nodes.length; at += 64) {
    // A string costs less to make than a Buffer.
    parents.write(hash('sha256', nodes.subarray(at, at + 64), 'binary'), at / 2, 'binary')
  }
  return asPlainBytes(parents)
}

/** A tree over one or more leaves, which zeros fill up to 2^depth. */
export class MerkleTree {
  readonly root: Uint8Array
  /** From the leaves up, each of an even number of nodes. */
  readonly #levels: Uint8Array[] = []

  constructor(leaves: Uint8Array, depth: number) {
    let nodes = leaves
    let filler: Uint8Array = new Uint8Array(32)
    while (this.#levels.length < depth) {
      const level = nodes.length % 64 === 0 ? nodes : concatBytes([nodes, filler])
      this.#levels.push(level)
      nodes = parentsOf(level)
      filler = hashPair(filler, filler)
    }
    this.root = nodes
  }

  /** The siblings on the way from a leaf to the root. */
  branch(index: number): Uint8Array[] {
    return this.#levels.map((level, height) => nodeAt(level, (index >> height) ^ 1))
  }
}

/** The root that a leaf and its branch lead to. `branch` holds the siblings end to end. */
export function rootOfBranch(leaf: Uint8Array, index: number, branch: Uint8Array): Uint8Array {
  let node = leaf
  for (let height = 0; 32 * height < branch.length; height++) {
    const sibling = nodeAt(branch, height)
    node = (index >> height) & 1 ? hashPair(sibling, node) : hashPair(node, sibling)
  }
  return node
}
