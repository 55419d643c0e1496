import type { BlockHeader } from '../block/header.js'
import { Accumulator } from './accumulator.js'
import type { BlockInput } from './chain-checker.js'
import { ArchiveError } from './errors.js'
import { nodeAt } from './merkle.js'
import { type HeaderProof, ProofChecker } from './proofs.js'
import { ERA_LENGTH, type ExecutionFormat } from './record-types.js'

/** The error for blocks that are sound, but lack something that the format needs. */
export function incomplete(problem: string, block: bigint): ArchiveError {
  return new ArchiveError('ERR_ARCHIVE_INCOMPLETE', problem, { block })
}

/** What must be remembered of the blocks of one file until its end is written. */
export class Epoch {
  readonly firstBlock: bigint
  /** Of each block, or none if the file starts after the merge and is not Era1. */
  readonly totalDifficulties: bigint[] = []
  readonly #format: ExecutionFormat
  readonly #accumulator = new Accumulator()
  readonly #proofChecker = new ProofChecker()
  readonly #givenProofs: (HeaderProof | undefined)[] = []
  readonly #hashes = new Uint8Array(32 * ERA_LENGTH)
  #last: BlockHeader

  constructor(format: ExecutionFormat, first: BlockHeader) {
    this.#format = format
    this.firstBlock = first.number
    this.#last = first
  }

  get count(): number {
    return this.#givenProofs.length
  }

  get lastHash(): Uint8Array {
    return this.#last.hash
  }

  /** The hash of a block that has been added. */
  hashOf(number: bigint): Uint8Array {
    return nodeAt(this.#hashes, Number(number - this.firstBlock))
  }

  /** Whether it starts where an epoch does. */
  get isAligned(): boolean {
    return this.firstBlock % BigInt(ERA_LENGTH) === 0n
  }

  /** Whether it ends where an epoch does. */
  get isFull(): boolean {
    return (this.#last.number + 1n) % BigInt(ERA_LENGTH) === 0n
  }

  add({ header, proof }: BlockInput, total: bigint | undefined): void {
    const isCovered = this.#format === 'era1' || header.difficulty > 0n
    // Only a genesis block can lack a difficulty that its child has.
    if (isCovered && this.totalDifficulties.length < this.count) {
      const problem = 'it has a difficulty and its parent none, which only Era1 can hold'
      throw incomplete(problem, header.number)
    }
    if (isCovered || this.totalDifficulties.length > 0) {
      if (total === undefined) throw incomplete('its total difficulty is needed', header.number)
      if (isCovered) this.#accumulator.add(header.hash, total)
      this.totalDifficulties.push(total)
    }
    const kept = this.#format === 'era1' ? undefined : proof
    if (kept) this.#proofChecker.add(header, kept, total)
    this.#hashes.set(header.hash, 32 * this.count)
    this.#givenProofs.push(kept && { type: kept.type, ssz: new Uint8Array(kept.ssz) })
    this.#last = header
  }

  accumulator(): Uint8Array | undefined {
    return this.#accumulator.count > 0 ? this.#accumulator.root() : undefined
  }

  /** Proofs from before the merge are computed if all of the epoch's accumulator is at hand. */
  proofs(): (HeaderProof | undefined)[] {
    const covered = this.#accumulator.count
    const isWhole = this.isAligned && (covered === ERA_LENGTH || covered < this.count)
    return this.#givenProofs.map((given, i) =>
      isWhole && i < covered
        ? { type: 'historicalHashes', ssz: this.#accumulator.prove(i) }
        : given,
    )
  }
}
