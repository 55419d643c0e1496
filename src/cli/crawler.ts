import { setTimeout } from 'node:timers/promises'
import type { Chain } from '../chains/chain.js'
import { mapNodes, mixNodes } from '../enr/combine-sources.js'
import { isDialable, type NodeInfo, nodeFromRecord } from '../enr/node-info.js'
import type { NodeIterable } from '../enr/node-source.js'
import type { NodeRecord } from '../enr/record.js'
import { mapKey } from '../io/hex.js'
import { LruMap } from '../io/lru-map.js'
import type { EthwireNode } from '../node/node.js'
import { Census } from './census.js'
import type { NodeSet } from './node-set.js'
import { probe } from './probe.js'

const VISITS_AT_ONCE = 64
const HANDSHAKE_TIMEOUT = 5000
const MAX_NODES = 200_000

/** Asks each node once for its record, and then over RLPx for its client and its fork. */
export class Crawler {
  readonly census: Census
  answered = 0
  readonly #visited = new LruMap<string, true>(MAX_NODES)
  readonly #node: EthwireNode
  readonly #set: NodeSet
  readonly #chain: Chain

  constructor(node: EthwireNode, set: NodeSet, chain: Chain) {
    this.#node = node
    this.#set = set
    this.#chain = chain
    this.census = new Census(chain)
  }

  get visited(): number {
    return this.#visited.size
  }

  /** Runs until the signal aborts or the set is full. */
  async run(sources: readonly NodeIterable[], signal: AbortSignal): Promise<void> {
    const visits = new Set<Promise<unknown>>()
    const visit = (node: NodeInfo): Promise<NodeInfo | undefined> => {
      const work = this.#visit(node, signal).finally(() => visits.delete(work))
      visits.add(work)
      return work
    }
    const options = { concurrency: VISITS_AT_ONCE, signal }
    try {
      for await (const _ of mapNodes(mixNodes(sources), visit, options)) {
        if (this.#set.size >= MAX_NODES) break
      }
    } catch (error) {
      if (!signal.aborted) throw error
    }
    await Promise.all(visits)
  }

  async #visit(node: NodeInfo, signal: AbortSignal): Promise<NodeInfo | undefined> {
    const key = mapKey(node.id)
    if (this.#visited.peek(key)) {
      // A source that only repeats itself must not keep the event loop from its timers.
      await setTimeout(100)
      return undefined
    }
    this.#visited.set(key, true)
    const record = await this.#askForRecord(node, signal)
    if (record === undefined) {
      if (!signal.aborted) this.#set.noteSilence(node.id)
      return undefined
    }
    this.#set.noteAnswer(record)
    this.answered++
    // At the address that answered, so that a record cannot send us anywhere else.
    const target = { ...node, tcpPort: nodeFromRecord(record)?.tcpPort ?? 0 }
    const said = isDialable(target) && (await probe(target, this.#chain, HANDSHAKE_TIMEOUT, signal))
    this.census.count(record, said || {})
    return node
  }

  async #askForRecord(node: NodeInfo, signal: AbortSignal): Promise<NodeRecord | undefined> {
    const services = [this.#node.discv4, this.#node.discv5].filter(
      (service) => service !== undefined,
    )
    const requests = services.map((service) => service.requestRecord(node, { signal }))
    return Promise.any(requests).catch(() => undefined)
  }
}
