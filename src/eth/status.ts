import { type Chain, toUnsigned } from '../chains/chain.js'
import {
  type ChainPosition,
  checkForkId,
  decodeForkId,
  encodeForkId,
  type ForkId,
  forkIdAt,
  formatForkId,
} from '../chains/fork-id.js'
import { toHex } from '../io/hex.js'
import { equalBytes } from '../kernels/bytes.js'
import { EthwireError } from '../kernels/errors.js'
import { encoded, type RlpInput } from '../rlp/encode.js'
import type { RlpCursor } from '../rlp/view.js'
import { checkedHash, type NoticeCodec, notice } from './codec.js'

/** The newest block that we have. A `BlockHeader` will do. */
export interface Head extends ChainPosition {
  readonly hash: Uint8Array
  /** The oldest block whose body and receipts we serve, from eth/69 on. Default 0. */
  readonly earliestBlock?: bigint | number | undefined
  /** Announced before eth/69. Default: the difficulty of the genesis block. */
  readonly totalDifficulty?: bigint | undefined
}

/** The blocks whose bodies and receipts a node serves. */
export interface BlockRange {
  readonly earliestBlock: bigint
  readonly latestBlock: bigint
  readonly latestHash: Uint8Array
}

/** What a node says about its chain before any other eth message. */
export interface Status {
  readonly version: number
  readonly networkId: bigint
  readonly genesisHash: Uint8Array
  readonly forkId: ForkId
  readonly latestHash: Uint8Array
  /** Before eth/69. */
  readonly totalDifficulty?: bigint
  /** From eth/69 on. */
  readonly earliestBlock?: bigint
  /** From eth/69 on. */
  readonly latestBlock?: bigint
}

/** The fields of a Status that can get a peer refused. */
export type StatusField =
  'networkId' | 'version' | 'genesisHash' | 'forkId' | 'earliestBlock' | 'latestHash'

/** Why a peer's Status was refused. Its code is ERR_STATUS_REFUSED. */
export class StatusError extends EthwireError {
  readonly field: StatusField
  readonly ours: Status
  readonly theirs: Status

  /** @internal */
  constructor(field: StatusField, problem: string, ours: Status, theirs: Status) {
    super('ERR_STATUS_REFUSED', `the peer's Status is refused: ${problem}`)
    this.field = field
    this.ours = ours
    this.theirs = theirs
  }
}

/** A Status lives as long as its peer, so it must not keep a batch of messages alive. */
function ownHash(fields: RlpCursor): Uint8Array {
  return new Uint8Array(fields.next().bytes(32))
}

export function writeRange(range: Partial<BlockRange>): RlpInput[] {
  return [
    toUnsigned(range.earliestBlock, 'earliestBlock'),
    toUnsigned(range.latestBlock, 'latestBlock'),
    checkedHash(range.latestHash as Uint8Array, 'latestHash'),
  ]
}

export function readRange(fields: RlpCursor): BlockRange {
  return {
    earliestBlock: fields.next().bigint(8),
    latestBlock: fields.next().bigint(8),
    latestHash: ownHash(fields),
  }
}

/** The field that makes a range impossible, if one does, and why. */
export function rangeFault(range: BlockRange): [StatusField, string] | undefined {
  const { earliestBlock, latestBlock, latestHash } = range
  if (earliestBlock > latestBlock) {
    return ['earliestBlock', `earliestBlock ${earliestBlock} is after latestBlock ${latestBlock}`]
  }
  return latestHash.every((byte) => byte === 0) ? ['latestHash', 'latestHash is zero'] : undefined
}

/** The range that a Status gives, from eth/69 on. */
export function rangeOf({
  earliestBlock,
  latestBlock,
  latestHash,
}: Status): BlockRange | undefined {
  if (earliestBlock === undefined || latestBlock === undefined) return undefined
  return { earliestBlock, latestBlock, latestHash }
}

function writeNetwork({ version, networkId }: Status): RlpInput[] {
  return [version, toUnsigned(networkId, 'networkId')]
}

function writeChain({ genesisHash, forkId }: Status): RlpInput[] {
  return [checkedHash(genesisHash, 'genesisHash'), encoded(encodeForkId(forkId))]
}

function readNetwork(fields: RlpCursor): Pick<Status, 'version' | 'networkId'> {
  return { version: fields.next().number(0xffff_ffff), networkId: fields.next().bigint(8) }
}

function readChain(fields: RlpCursor): Pick<Status, 'genesisHash' | 'forkId'> {
  return { genesisHash: ownHash(fields), forkId: decodeForkId(fields.next()) }
}

// Some chains add fields of their own at the end, which are ignored.

export const statusWithDifficulty: NoticeCodec<Status> = notice(
  0x00,
  (status: Status) => [
    ...writeNetwork(status),
    toUnsigned(status.totalDifficulty, 'totalDifficulty', 256),
    checkedHash(status.latestHash, 'latestHash'),
    ...writeChain(status),
  ],
  (list): Status => {
    const fields = list.cursor()
    return {
      ...readNetwork(fields),
      totalDifficulty: fields.next().bigint(),
      latestHash: ownHash(fields),
      ...readChain(fields),
    }
  },
)

export const statusWithRange: NoticeCodec<Status> = notice(
  0x00,
  (status: Status) => [...writeNetwork(status), ...writeChain(status), ...writeRange(status)],
  (list): Status => {
    const fields = list.cursor()
    return { ...readNetwork(fields), ...readChain(fields), ...readRange(fields) }
  },
)

/** Has the fields of every version, of which each codec takes its own. */
export function statusAt(chain: Chain, head: Head, version: number): Status {
  return {
    version,
    networkId: chain.networkId,
    genesisHash: chain.genesisHash,
    forkId: forkIdAt(chain, head),
    latestHash: head.hash,
    totalDifficulty: head.totalDifficulty ?? chain.genesisDifficulty,
    earliestBlock: toUnsigned(head.earliestBlock ?? 0, "the head's earliestBlock"),
    latestBlock: toUnsigned(head.number, "the head's number"),
  }
}

/** Throws a StatusError unless a node at `head`, which sent `ours`, should keep the peer. */
export function checkStatus(chain: Chain, head: Head, ours: Status, theirs: Status): void {
  const differs = (field: StatusField, show: (status: Status) => string, note = ''): Error => {
    const problem = `its ${field} is ${show(theirs)}, and ours is ${show(ours)}${note}`
    return new StatusError(field, problem, ours, theirs)
  }
  for (const field of ['networkId', 'version'] as const) {
    if (theirs[field] !== ours[field]) throw differs(field, (status) => String(status[field]))
  }
  if (!equalBytes(theirs.genesisHash, ours.genesisHash)) {
    throw differs('genesisHash', (status) => `0x${toHex(status.genesisHash)}`)
  }
  const verdict = checkForkId(chain, head, theirs.forkId)
  if (verdict !== 'compatible') {
    const note =
      verdict === 'remote-stale' ? 'it needs an update' : 'the chains differ, or we need an update'
    throw differs('forkId', (status) => formatForkId(status.forkId), `: ${note}`)
  }
  const range = rangeOf(theirs)
  const fault = range && rangeFault(range)
  if (fault) throw new StatusError(fault[0], `its ${fault[1]}`, ours, theirs)
}
