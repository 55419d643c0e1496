// EIP-2124, with the forks by time of EIP-6122.
import { crc32 } from 'node:zlib'
import { toHex } from '../io/hex.js'
import { equalBytes } from '../kernels/bytes.js'
import { checkBytes } from '../kernels/checks.js'
import { encode } from '../rlp/encode.js'
import { RlpView, view } from '../rlp/view.js'
import { type Chain, toUnsigned } from './chain.js'

/** Sums up which forks a node has passed, and which it expects next. */
export interface ForkId {
  /** 4 bytes: a checksum of the genesis hash and the forks passed. */
  readonly hash: Uint8Array
  /** The block or time of the next fork, or 0 if none is known. */
  readonly next: bigint
}

/** How far along its chain a node is. A `BlockHeader` will do. */
export interface ChainPosition {
  readonly number: bigint | number
  readonly timestamp: bigint | number
}

/**
 * 'remote-stale': the peer stopped before a fork that we have passed, and does not know of it.
 * 'incompatible': it is on another chain, or it knows of a fork that we do not.
 */
export type ForkVerdict = 'compatible' | 'remote-stale' | 'incompatible'

/** A stretch of the chain between two forks. */
interface Stage extends ForkId {
  /** Whether `next` is a time. After the last fork, whether that one was. */
  readonly byTime: boolean
}

/** As in geth, a `next` above the time of mainnet's launch may be a time, not a block. */
const EARLIEST_TIME = 1_438_269_973n

const stagesByChain = new WeakMap<Chain, readonly Stage[]>()

function pointsAfter(start: bigint, points: readonly (bigint | undefined)[]): bigint[] {
  const later = points.filter((point): point is bigint => point !== undefined && point > start)
  return [...new Set(later)].sort((a, b) => (a < b ? -1 : 1))
}

function computeStages({ forks, genesisHash, genesisTime }: Chain): Stage[] {
  const blocks = pointsAfter(
    0n,
    forks.map((fork) => fork.block),
  )
  const times = pointsAfter(
    genesisTime,
    forks.map((fork) => fork.time),
  )
  let checksum = crc32(genesisHash)
  const point = new DataView(new ArrayBuffer(8))
  return [...blocks, ...times, 0n].map((next, i) => {
    const hash = new Uint8Array(4)
    new DataView(hash.buffer).setUint32(0, checksum)
    point.setBigUint64(0, next)
    checksum = crc32(new Uint8Array(point.buffer), checksum)
    return { hash, next, byTime: times.length > 0 && i >= blocks.length }
  })
}

function stagesOf(chain: Chain): readonly Stage[] {
  const stages = stagesByChain.get(chain) ?? computeStages(chain)
  stagesByChain.set(chain, stages)
  return stages
}

function progressIn(stage: Stage, head: ChainPosition): bigint {
  return stage.byTime
    ? toUnsigned(head.timestamp, "the head's timestamp")
    : toUnsigned(head.number, "the head's number")
}

function currentStage(stages: readonly Stage[], head: ChainPosition): Stage {
  return stages.find((stage) => stage.next === 0n || progressIn(stage, head) < stage.next) as Stage
}

/** The fork id of a node whose newest block is `head`. */
export function forkIdAt(chain: Chain, head: ChainPosition): ForkId {
  const { hash, next } = currentStage(stagesOf(chain), head)
  return { hash: hash.slice(), next }
}

/** Whether a node at `head` should talk to a peer that announces `remote`. */
export function checkForkId(chain: Chain, head: ChainPosition, remote: ForkId): ForkVerdict {
  const stages = stagesOf(chain)
  const ours = currentStage(stages, head)
  const theirs = stages.find((stage) => equalBytes(stage.hash, remote.hash))
  if (theirs === undefined) return 'incompatible'
  if (theirs === ours) {
    const { next } = remote
    const hasPassed =
      progressIn(ours, head) >= next || (next > EARLIEST_TIME && head.timestamp >= next)
    return next > 0n && hasPassed ? 'incompatible' : 'compatible'
  }
  const isBehind = stages.indexOf(theirs) < stages.indexOf(ours)
  return isBehind && theirs.next !== remote.next ? 'remote-stale' : 'compatible'
}

/**
 * The name of the last fork that a node with this fork id has passed: 'genesis' if there is none,
 * and undefined if the id is not of this chain.
 */
export function forkNameOf(chain: Chain, { hash }: ForkId): string | undefined {
  const stages = stagesOf(chain)
  const index = stages.findIndex((stage) => equalBytes(stage.hash, hash))
  const before = stages[index - 1]
  if (before === undefined) return index === 0 ? 'genesis' : undefined
  return chain.forks.findLast((fork) => (before.byTime ? fork.time : fork.block) === before.next)
    ?.name
}

/** The RLP of a fork id. */
export function encodeForkId({ hash, next }: ForkId): Uint8Array {
  checkBytes(hash, "a fork id's hash", 4)
  return encode([hash, toUnsigned(next, "a fork id's next")])
}

/** Reads the RLP of a fork id. The result shares no memory with it. */
export function decodeForkId(encoded: Uint8Array | RlpView): ForkId {
  const fields = (encoded instanceof RlpView ? encoded : view(encoded)).cursor()
  const id = { hash: new Uint8Array(fields.next().bytes(4)), next: fields.next().bigint(8) }
  fields.finish()
  return id
}

/** For people: `0xfc64ec04 (next 1150000)`. */
export function formatForkId({ hash, next }: ForkId): string {
  return `0x${toHex(hash)} (next ${next})`
}
