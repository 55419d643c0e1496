import { concatBytes } from '../kernels/bytes.js'
import { ERA_DEPTH, hashPair, MerkleTree, toWord } from './merkle.js'
import { ERA_LENGTH } from './record-types.js'

/** The SSZ list of up to 8,192 pairs of a block hash and a total difficulty. */
export class Accumulator {
  readonly #leaves = new Uint8Array(64 * ERA_LENGTH)
  #count = 0
  #tree: MerkleTree | undefined

  get count(): number {
    return this.#count
  }

  add(hash: Uint8Array, totalDifficulty: bigint): void {
    this.#leaves.set(hash, 64 * this.#count)
    this.#leaves.set(toWord(totalDifficulty), 64 * this.#count + 32)
    this.#count++
    this.#tree = undefined
  }

  root(): Uint8Array {
    return hashPair(this.#built().root, this.#length())
  }

  /** The SSZ proof of the hash at `index`: its total difficulty, 13 siblings, and the length. */
  prove(index: number): Uint8Array {
    return concatBytes([...this.#built().branch(2 * index), this.#length()])
  }

  #length(): Uint8Array {
    return toWord(BigInt(this.#count))
  }

  #built(): MerkleTree {
    const leaves = this.#leaves.subarray(0, Math.max(32, 64 * this.#count))
    this.#tree ??= new MerkleTree(leaves, ERA_DEPTH + 1)
    return this.#tree
  }
}
