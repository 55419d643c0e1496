import { concatBytes } from '../kernels/bytes.js'
import { ERA_DEPTH, hashPair, MerkleTree, nodeAt, parentsOf, toWord } from './merkle.js'
import { ERA_LENGTH } from './record-types.js'

/** The SSZ list of 1 to 8,192 pairs of a block hash and a total difficulty. */
export class Accumulator {
  readonly #pairs = new Uint8Array(64 * ERA_LENGTH)
  #count = 0
  #tree: MerkleTree | undefined

  get count(): number {
    return this.#count
  }

  add(hash: Uint8Array, totalDifficulty: bigint): void {
    this.#pairs.set(hash, 64 * this.#count)
    this.#pairs.set(toWord(totalDifficulty), 64 * this.#count + 32)
    this.#count++
    this.#tree = undefined
  }

  root(): Uint8Array {
    return hashPair(this.#built().root, this.#length())
  }

  /** The SSZ proof of the hash at `index`: its total difficulty, 13 siblings, and the length. */
  prove(index: number): Uint8Array {
    const totalDifficulty = nodeAt(this.#pairs, 2 * index + 1)
    return concatBytes([totalDifficulty, ...this.#built().branch(index), this.#length()])
  }

  #length(): Uint8Array {
    return toWord(BigInt(this.#count))
  }

  #built(): MerkleTree {
    this.#tree ??= new MerkleTree(parentsOf(this.#pairs.subarray(0, 64 * this.#count)), ERA_DEPTH)
    return this.#tree
  }
}
