// The Portal Network's proofs that a header is canonical, as E2HS and Ere hold them.
import type { BlockHeader } from '../block/header.js'
import { equalBytes } from '../kernels/bytes.js'
import { encode } from '../rlp/encode.js'
import { view } from '../rlp/view.js'
import { mismatch } from './errors.js'
import { fromWord, nodeAt, rootOfBranch } from './merkle.js'
import { ERA_LENGTH } from './record-types.js'

/** In the order of Ere's numbers for them. */
const PROOF_TYPES = [
  'historicalHashes',
  'historicalRoots',
  'historicalSummariesCapella',
  'historicalSummariesDeneb',
] as const

/** The first is for blocks before the merge; the others lead into the beacon chain. */
export type ProofType = (typeof PROOF_TYPES)[number]

/** A proof that a header is canonical. */
export interface HeaderProof {
  readonly type: ProofType
  /** The SSZ of the Portal Network's `BlockProof` type of that name. */
  readonly ssz: Uint8Array
}

/**
 * A beacon proof is a branch from the beacon block to history, that block's root, a branch from
 * the execution block's hash to that root, and a slot. `index` is the hash's generalized index.
 */
const BEACON_PROOFS = {
  historicalRoots: { historyDepth: 14, blockDepth: 11, index: 3228 },
  historicalSummariesCapella: { historyDepth: 13, blockDepth: 11, index: 3228 },
  historicalSummariesDeneb: { historyDepth: 13, blockDepth: 12, index: 6444 },
} as const
const HASHES_DEPTH = 15

function sizeOf(type: ProofType): number {
  if (type === 'historicalHashes') return 32 * HASHES_DEPTH
  const { historyDepth, blockDepth } = BEACON_PROOFS[type]
  return 32 * (historyDepth + 1 + blockDepth) + 8
}

/** The only type that can prove this header. */
export function proofTypeOf(header: BlockHeader): ProofType {
  if (header.difficulty > 0n) return 'historicalHashes'
  if (header.withdrawalsRoot === undefined) return 'historicalRoots'
  return header.parentBeaconBlockRoot ? 'historicalSummariesDeneb' : 'historicalSummariesCapella'
}

/** The total difficulty that a proof from before the merge starts with. */
export function totalDifficultyIn(proof: HeaderProof | undefined): bigint | undefined {
  const isWhole = proof?.type === 'historicalHashes' && proof.ssz.length === sizeOf(proof.type)
  return isWhole ? fromWord(nodeAt(proof.ssz, 0)) : undefined
}

/** Reads the data of Ere's proof record. */
export function decodeProof(rlp: Uint8Array): HeaderProof {
  const fields = view(rlp).cursor()
  const type = PROOF_TYPES[fields.next().number(PROOF_TYPES.length - 1)] as ProofType
  const ssz = fields.next().bytes()
  fields.finish()
  return { type, ssz }
}

/** The reverse of `decodeProof`. */
export function encodeProof({ type, ssz }: HeaderProof): Uint8Array {
  return encode([PROOF_TYPES.indexOf(type), ssz])
}

/** The Portal Network's limit. */
export const MAX_PROVED_HEADER_SIZE = 2048

/** The data of E2HS's header record. */
interface HeaderWithProof {
  header: Uint8Array
  proof: Uint8Array
}

export interface HeaderWithProofType {
  serialize(value: HeaderWithProof): Uint8Array
  deserialize(ssz: Uint8Array): HeaderWithProof
}

/** The library takes longer to load than an Era1 file to read, so only E2HS loads it. */
export async function loadHeaderWithProof(): Promise<HeaderWithProofType> {
  const { ByteListType, ContainerType } = await import('@chainsafe/ssz')
  return new ContainerType({
    header: new ByteListType(MAX_PROVED_HEADER_SIZE),
    proof: new ByteListType(1024),
  })
}

/** Follows the proofs of one file as far as they can be followed without the beacon chain. */
export class ProofChecker {
  /** The accumulator that the proofs from before the merge lead to. */
  epoch: { root: Uint8Array; count: bigint } | undefined
  hasBeaconProofs = false

  add(header: BlockHeader, proof: HeaderProof, totalDifficulty: bigint | undefined): void {
    const { type, ssz } = proof
    const place = { block: header.number }
    const expected = proofTypeOf(header)
    if (type !== expected || ssz.length !== sizeOf(type)) {
      const needed = `${expected} of ${sizeOf(expected)} bytes`
      throw mismatch(`the proof is ${type} of ${ssz.length} bytes, and must be ${needed}`, place)
    }
    if (type === 'historicalHashes') {
      const root = rootOfBranch(header.hash, 2 * Number(place.block % BigInt(ERA_LENGTH)), ssz)
      this.epoch ??= { root, count: fromWord(nodeAt(ssz, HASHES_DEPTH - 1)) }
      if (totalDifficultyIn(proof) !== totalDifficulty) {
        throw mismatch(`the proof is not for a total difficulty of ${totalDifficulty}`, place)
      }
      if (equalBytes(root, this.epoch.root)) return
      throw mismatch('the proof leads to another accumulator than those before it', place)
    }
    const { historyDepth, index } = BEACON_PROOFS[type]
    const root = rootOfBranch(header.hash, index, ssz.subarray(32 * (historyDepth + 1), -8))
    this.hasBeaconProofs = true
    if (equalBytes(root, nodeAt(ssz, historyDepth))) return
    throw mismatch('the proof does not lead to the beacon block that it names', place)
  }
}
