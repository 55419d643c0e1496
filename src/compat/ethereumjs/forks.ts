// Which fork id to announce, and which to accept, for a program's `Common`.

import {
  type ChainPosition,
  checkForkId,
  type ForkId,
  forkIdAt,
  forkNameOf,
} from '../../chains/fork-id.js'
import { knownChains } from '../../chains/known.js'
import { fromHex, toHex } from '../../io/hex.js'
import { equalBytes } from '../../kernels/bytes.js'
import type { Common } from './common.js'
import { Devp2pError } from './errors.js'
import { zfill } from './util.js'

/** Where we stand among the forks of a chain. */
export interface Forks {
  readonly ours: ForkId
  /** Throws if a node at `latestBlock` should not keep a peer that announces `theirs`. */
  check(theirs: ForkId, latestBlock: bigint): void
}

const HASH_SIZE = 4
const UNKNOWN = 'Unknown fork hash'
const PASSED = 'Remote is advertising a future fork that passed locally'
const STALE = 'Outdated fork status, remote needs software update'

/** `Common` leaves the leading zeros out of a hash that it computes. */
export function fullHash(hash: Uint8Array): Uint8Array {
  return zfill(hash, HASH_SIZE)
}

/** By the table in `common`, whose hashes are taken as they stand, right or wrong. */
export function forksOf(common: Common, current: string, ours: ForkId): Forks {
  return {
    ours,
    check(theirs, latestBlock): void {
      if (theirs.hash.length > HASH_SIZE) throw new Devp2pError(UNKNOWN)
      const isOurs = equalBytes(fullHash(theirs.hash), fullHash(ours.hash))
      if (isOurs && theirs.next > 0n && theirs.next <= latestBlock) throw new Devp2pError(PASSED)
      const hex = toHex(theirs.hash)
      const fork =
        common.hardforkForForkHash(`0x${hex}`) ??
        common.hardforkForForkHash(`0x${hex.replace(/^(00)+/, '')}`)
      if (fork === null) throw new Devp2pError(UNKNOWN)
      if (common.hardforkGteHardfork(fork.name, current)) return
      if (common.nextHardforkBlockOrTimestamp(fork.name) !== theirs.next) {
        throw new Devp2pError(STALE)
      }
    },
  }
}

/**
 * By our own schedule, if `common` describes the start of a public chain. An old `Common` lacks the
 * later forks, and so would refuse every current node and be refused by it.
 */
export function currentForks(
  common: Common,
  genesisHash: Uint8Array,
  { hash }: ForkId,
): Forks | undefined {
  const chain = knownChains.find((known) => equalBytes(known.genesisHash, genesisHash))
  if (chain?.networkId !== common.chainId()) return undefined
  const isForeign = ({ forkHash }: { forkHash?: string | null }): boolean =>
    !!forkHash && forkNameOf(chain, { hash: fullHash(fromHex(forkHash)), next: 0n }) === undefined
  if (common.hardforks().some(isForeign)) return undefined

  const positions: ChainPosition[] = [{ number: 0n, timestamp: 0n }]
  for (const { block, time } of chain.forks) {
    const last = positions.at(-1) as ChainPosition
    positions.push({ number: block ?? last.number, timestamp: time ?? last.timestamp })
  }
  const head = positions.find((at) => equalBytes(forkIdAt(chain, at).hash, fullHash(hash)))
  return (
    head && {
      ours: forkIdAt(chain, head),
      check(theirs): void {
        const verdict = checkForkId(chain, head, theirs)
        if (verdict === 'remote-stale') throw new Devp2pError(STALE)
        if (verdict === 'compatible') return
        throw new Devp2pError(forkNameOf(chain, theirs) === undefined ? UNKNOWN : PASSED)
      },
    }
  )
}
