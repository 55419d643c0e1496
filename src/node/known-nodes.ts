import type { NodeInfo } from '../enr/node-info.js'
import { toHex } from '../io/hex.js'
import { LruMap } from '../io/lru-map.js'

const MAX_HEARD = 1024
const MAX_FORMER_PEERS = 256

/** Nodes that have answered, kept so that a restart needs no bootnode. Age alone removes none. */
export class KnownNodes {
  readonly #nodes: LruMap<string, NodeInfo>

  constructor(capacity: number) {
    this.#nodes = new LruMap(capacity)
  }

  get size(): number {
    return this.#nodes.size
  }

  note(node: NodeInfo): void {
    this.#nodes.set(toHex(node.id), node)
  }

  /** From the one that answered longest ago to the latest. */
  list(): NodeInfo[] {
    return Array.from(this.#nodes, ([, node]) => node)
  }
}

/** Kept apart, so that the churn of discovery cannot push out the peers that were of use. */
export interface Acquaintances {
  readonly heard: KnownNodes
  readonly formerPeers: KnownNodes
}

export function acquaintances(
  heard: readonly NodeInfo[],
  peers: readonly NodeInfo[],
): Acquaintances {
  const known = { heard: new KnownNodes(MAX_HEARD), formerPeers: new KnownNodes(MAX_FORMER_PEERS) }
  for (const node of heard) known.heard.note(node)
  for (const node of peers) known.formerPeers.note(node)
  return known
}
