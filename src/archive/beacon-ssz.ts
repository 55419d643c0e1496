// The fields of beacon blocks and states that lie in the same place in every fork.
import { toHex } from '../io/hex.js'
import { asBuffer, equalBytes } from '../kernels/bytes.js'
import { badRecord, mismatch } from './errors.js'
import { ERA_DEPTH, hashPair, MerkleTree, nodeAt } from './merkle.js'
import { ERA_LENGTH } from './record-types.js'

/** A signed block starts with the offset of its message, and a signature. */
const BLOCK = { message: 100, slot: 100, parentRoot: 116, stateRoot: 148, fixedSize: 184 } as const
const STATE = { genesisValidatorsRoot: 8, slot: 40, blockRoots: 176 } as const
const ROOTS_SIZE = 32 * ERA_LENGTH

/** The start of a state, to the end of its `state_roots`. */
export const STATE_PREFIX_SIZE = STATE.blockRoots + 2 * ROOTS_SIZE

/** The slot of a `SignedBeaconBlock`. */
export function slotOfBlock(ssz: Uint8Array): bigint {
  const bytes = asBuffer(ssz)
  if (bytes.length < BLOCK.fixedSize || bytes.readUInt32LE(0) !== BLOCK.message) {
    throw badRecord('the data is not the SSZ of a signed beacon block', {})
  }
  return bytes.readBigUInt64LE(BLOCK.slot)
}

/** The slot of a `BeaconState`, which may be cut after `STATE_PREFIX_SIZE`. */
export function slotOfState(ssz: Uint8Array): bigint {
  if (ssz.length < STATE_PREFIX_SIZE) {
    throw badRecord(`${ssz.length} bytes are too few for a beacon state`, {})
  }
  return asBuffer(ssz).readBigUInt64LE(STATE.slot)
}

/** Computes `hash_tree_root` of a signed block's message, which takes the types of its fork. */
export type BlockRootFunction = (block: { slot: bigint; ssz: Uint8Array }) => Uint8Array

/** What the state at the end of an era remembers of it. */
export class EraHistory {
  /** The state's. */
  readonly slot: bigint
  readonly #state: Uint8Array
  readonly #blockRoots: Uint8Array
  readonly #stateRoots: Uint8Array
  /** The last block root of the era before, if it is at hand. */
  readonly #parent: Uint8Array | undefined

  constructor(state: Uint8Array, parent?: Uint8Array) {
    this.slot = slotOfState(state)
    this.#state = state
    this.#blockRoots = state.subarray(STATE.blockRoots, STATE.blockRoots + ROOTS_SIZE)
    this.#stateRoots = state.subarray(STATE.blockRoots + ROOTS_SIZE, STATE_PREFIX_SIZE)
    this.#parent = parent
  }

  get genesisValidatorsRoot(): Uint8Array {
    return this.#state.subarray(STATE.genesisValidatorsRoot, STATE.slot)
  }

  /** What the next era's first block builds on. Unknown at genesis. */
  get lastBlockRoot(): Uint8Array | undefined {
    return this.slot === 0n ? undefined : nodeAt(this.#blockRoots, ERA_LENGTH - 1)
  }

  /** The root that names the file. A historical root and a historical summary's root are alike. */
  root(): Uint8Array {
    if (this.slot === 0n) return new Uint8Array(this.genesisValidatorsRoot)
    const rootOf = (roots: Uint8Array): Uint8Array => new MerkleTree(roots, ERA_DEPTH).root
    return hashPair(rootOf(this.#blockRoots), rootOf(this.#stateRoots))
  }

  /** Throws unless the state agrees that a slot of its era has this block, or has none. */
  checkSlot(slot: bigint, ssz: Uint8Array | undefined, blockRoot?: BlockRootFunction): void {
    const position = Number(slot % BigInt(ERA_LENGTH))
    const root = nodeAt(this.#blockRoots, position)
    const parent = position > 0 ? nodeAt(this.#blockRoots, position - 1) : this.#parent
    if (parent && equalBytes(root, parent) !== (ssz === undefined)) {
      const problem = ssz ? 'a block is in a slot that was empty' : 'a block is missing'
      throw mismatch(`by the state's block roots, ${problem}`, { slot })
    }
    if (ssz === undefined) return
    const expectSame = (what: string, actual: Uint8Array, expected: Uint8Array): void => {
      if (equalBytes(actual, expected)) return
      const problem = `the block's ${what} is 0x${toHex(actual)}, but the state has 0x${toHex(expected)}`
      throw mismatch(problem, { slot })
    }
    const field = (offset: number): Uint8Array => ssz.subarray(offset, offset + 32)
    if (parent) expectSame('parent root', field(BLOCK.parentRoot), parent)
    expectSame('state root', field(BLOCK.stateRoot), nodeAt(this.#stateRoots, position))
    if (blockRoot) expectSame('root', blockRoot({ slot, ssz }), root)
  }
}
