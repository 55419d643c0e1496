import type { Search } from '../enr/dht/walker.js'
import type { NodeInfo } from '../enr/node-info.js'
import { compareDistance } from '../kademlia/distance.js'
import { invalidArgument } from '../kernels/errors.js'
import type { Service } from './service.js'

/** How far a lookup with a predicate goes. */
export const MAX_MATCH_QUERIES = 256

/** A lookup that ends when `count` nodes that `predicate` accepts have answered. Nearest first. */
export async function findMatching(
  { walker, nodes }: Service,
  search: Search,
  predicate: (node: NodeInfo) => boolean,
  count: number,
): Promise<NodeInfo[]> {
  if (typeof predicate !== 'function') throw invalidArgument('predicate must be a function')
  const matches: NodeInfo[] = []
  let failure: { error: unknown } | undefined
  const onAnswer = async (from: NodeInfo): Promise<NodeInfo | undefined> => {
    const node = nodes.withKnown(from)
    try {
      if (predicate(node)) matches.push(node)
    } catch (error) {
      // The lookup would take it for the node's failure, and the user would never hear of it.
      failure ??= { error }
    }
    return failure !== undefined || matches.length >= count ? node : undefined
  }
  const tuning = { k: MAX_MATCH_QUERIES, maxQueries: MAX_MATCH_QUERIES }
  await walker.search({ ...search, tuning, onAnswer })
  if (failure !== undefined) throw failure.error
  return matches.toSorted((a, b) => compareDistance(search.target, a.id, b.id)).slice(0, count)
}
