// The definitions are Swarm's. Bin n holds the ids that share exactly n leading bits with ours.
import { mapKey } from '../io/hex.js'
import { checkBytes, checkInteger } from '../kernels/checks.js'
import { sharedBits } from '../kernels/distance.js'
import type { Contact } from './contact.js'
import type { RoutingTable } from './routing-table.js'
import type { Selection } from './selection.js'

/** The thresholds, and which entries count as peers. Swarm's "connected" is `verified: true`. */
export interface HealthOptions<C extends Contact> extends Selection<C> {
  /** The fewest peers that make a neighbourhood. Default 2. */
  neighbourhoodSize?: number | undefined
  /** The peers that saturate a bin. Default 2. */
  minBinSize?: number | undefined
}

/** A table compared with what it would be if it knew the whole population. */
export interface Health {
  /** There is a neighbour, none is missing, no bin is unsaturated, and the depth is as expected. */
  healthy: boolean
  depth: number
  /** The depth of a table that holds the whole population. */
  expectedDepth: number
  /** The bins shallower than `depth` that have neither `minBinSize` peers nor all that exist. */
  unsaturatedBins: number[]
  /** The ids of the population, at `expectedDepth` or deeper, that are not among the peers. */
  missingNeighbours: Uint8Array[]
}

function binSizes(localId: Uint8Array, ids: readonly Uint8Array[]): number[] {
  const sizes = new Array<number>(8 * localId.length).fill(0)
  for (const id of ids) (sizes[sharedBits(localId, id)] as number)++
  return sizes
}

function depthOf(sizes: readonly number[], neighbourhoodSize = 2): number {
  checkInteger(neighbourhoodSize, 'neighbourhoodSize', 1)
  let deeper = sizes.reduce((sum, size) => sum + size)
  // The last bin has nothing deeper, so this always finds one.
  return sizes.findIndex((size) => {
    deeper -= size
    return size === 0 || deeper < neighbourhoodSize
  })
}

function peerIds<C extends Contact>(table: RoutingTable<C>, selection: Selection<C>): Uint8Array[] {
  return table.contacts(selection).map(({ id }) => id)
}

function distinctOthers(localId: Uint8Array, population: Iterable<Uint8Array>): Uint8Array[] {
  const others = new Map<string, Uint8Array>()
  for (const id of population) {
    checkBytes(id, 'an id of the population', localId.length)
    others.set(mapKey(id), id)
  }
  others.delete(mapKey(localId))
  return [...others.values()]
}

/**
 * The bin where the neighbourhood starts: the deepest that has at least `neighbourhoodSize` peers
 * in it or deeper, and no empty bin shallower than it. 0 if there are too few peers.
 */
export function neighbourhoodDepth<C extends Contact>(
  table: RoutingTable<C>,
  options: Omit<HealthOptions<C>, 'minBinSize'> = {},
): number {
  return depthOf(binSizes(table.localId, peerIds(table, options)), options.neighbourhoodSize)
}

/** Judges a table by the ids of all the nodes that exist. The local id and repeats are ignored. */
export function tableHealth<C extends Contact>(
  table: RoutingTable<C>,
  population: Iterable<Uint8Array>,
  options: HealthOptions<C> = {},
): Health {
  const { localId } = table
  const minBinSize = checkInteger(options.minBinSize ?? 2, 'minBinSize', 1)
  const peers = peerIds(table, options)
  const others = distinctOthers(localId, population)
  const held = binSizes(localId, peers)
  const existing = binSizes(localId, others)
  const depth = depthOf(held, options.neighbourhoodSize)
  const expectedDepth = depthOf(existing, options.neighbourhoodSize)

  const unsaturatedBins = [...held.keys()].filter(
    (bin) => bin < depth && (held[bin] as number) < Math.min(minBinSize, existing[bin] as number),
  )
  const peerKeys = new Set(peers.map(mapKey))
  const neighbours = others.filter((id) => sharedBits(localId, id) >= expectedDepth)
  const missingNeighbours = neighbours.filter((id) => !peerKeys.has(mapKey(id)))
  const healthy =
    neighbours.length > 0 &&
    missingNeighbours.length === 0 &&
    unsaturatedBins.length === 0 &&
    depth === expectedDepth
  return { healthy, depth, expectedDepth, unsaturatedBins, missingNeighbours }
}
