import type { NodeInfo } from '../enr/node-info.js'
import { doNothing } from '../io/do-nothing.js'
import { mapKey } from '../io/hex.js'
import { Waiters } from '../io/wait.js'
import { equalBytes } from '../kernels/bytes.js'
import type { Client } from './client.js'
import type { Parts } from './context.js'
import { MAX_OFFER_KEYS, OfferCode } from './messages.js'
import type { Pings } from './pings.js'
import { isWithin } from './radius.js'
import type { ContentItem, PlacedItem } from './sub-network.js'

/** Chance and time. */
export interface Pacing {
  random(): number
  /** Rejects if the sub-network closes first. */
  pause(ms: number): Promise<void>
}

interface Entry {
  readonly item: ContentItem
  settle(code: number | undefined): void
}

// The nearest are the likeliest to be asked for the content. The random ones carry it further.
const NEAREST = 4
const RANDOM = 4
const CANDIDATES = 32
// Nodes that are being offered to at once. Each has one offer open.
const MAX_ACTIVE = 16
// What may wait for its turn: an item counts for its size and this much more, for each node.
const MAX_QUEUED_BYTES = 256 << 20
const ENTRY_WEIGHT = 4096
// An offer takes no further item beyond this, so that its transfer ends in time on a slow link.
const OFFER_BYTES = 2 << 20
// The ms before each new try at a node that is busy.
const PAUSES = [1000, 2000, 4000]

/** Chooses whom to offer content to, and joins what waits for one node into one offer. */
export class Gossip {
  readonly #parts: Parts
  readonly #client: Client
  readonly #pings: Pings
  readonly #pacing: Pacing
  readonly #waiting = new Map<string, { node: NodeInfo; entries: Entry[] }>()
  readonly #active = new Set<string>()
  readonly #idlers = new Waiters<void>()
  #queuedBytes = 0

  constructor(parts: Parts, client: Client, pings: Pings, pacing: Pacing) {
    this.#pacing = pacing
    this.#parts = parts
    this.#client = client
    this.#pings = pings
  }

  /** Whether a node has told us a radius that has the content in it. */
  isInterested(node: NodeInfo, id: Uint8Array): boolean {
    const radius = this.#pings.infoOf(node.id)?.radius
    return radius !== undefined && isWithin(radius, node.id, id)
  }

  /** Up to eight entries of the table that want the content. */
  audience(id: Uint8Array, except?: NodeInfo): NodeInfo[] {
    const nearest = this.#parts.overlay.table.nearest(id, {
      count: CANDIDATES,
      exclude: ({ node }) =>
        !this.isInterested(node, id) || (!!except && equalBytes(node.id, except.id)),
    })
    const chosen = nearest.splice(0, NEAREST)
    while (nearest.length > 0 && chosen.length < NEAREST + RANDOM) {
      chosen.push(...nearest.splice(Math.floor(this.#pacing.random() * nearest.length), 1))
    }
    return chosen.map(({ node }) => node)
  }

  /** Offers a valid item to each node. Gives their codes, or undefined where it failed. Never rejects. */
  spread(item: PlacedItem, nodes: readonly NodeInfo[]): Promise<(number | undefined)[]> {
    const codes = nodes.map((node) => this.#enqueue(item, node))
    queueMicrotask(() => this.#advance())
    return Promise.all(codes)
  }

  /** Resolves when no offer is waiting or open. */
  async idle(signal: AbortSignal | undefined): Promise<void> {
    if (this.#queuedBytes > 0) await this.#idlers.wait(signal)
  }

  #enqueue(item: ContentItem, node: NodeInfo): Promise<number | undefined> | undefined {
    const weight = item.content.length + ENTRY_WEIGHT
    if (this.#queuedBytes > 0 && this.#queuedBytes + weight > MAX_QUEUED_BYTES) {
      this.#parts.counters.skippedOffers++
      return undefined
    }
    const queue = this.#waiting.get(mapKey(node.id)) ?? { node, entries: [] }
    this.#waiting.set(mapKey(node.id), queue)
    this.#queuedBytes += weight
    return new Promise((resolve) => {
      const settle = (code: number | undefined): void => {
        this.#queuedBytes -= weight
        resolve(code)
        if (this.#queuedBytes === 0) this.#idlers.resolveAll()
      }
      queue.entries.push({ item, settle })
    })
  }

  #advance(): void {
    for (const [key, queue] of [...this.#waiting]) {
      if (this.#active.size === MAX_ACTIVE) return
      if (this.#active.has(key)) continue
      const { entries } = queue
      let count = 0
      for (
        let bytes = 0;
        count < Math.min(entries.length, MAX_OFFER_KEYS) && bytes < OFFER_BYTES;
      ) {
        bytes += (entries[count++] as Entry).item.content.length
      }
      const batch = entries.splice(0, count)
      // What is left goes to the back of the line.
      this.#waiting.delete(key)
      if (entries.length > 0) this.#waiting.set(key, queue)
      void this.#offer(key, queue.node, batch)
    }
  }

  /** Writes each answer into `codes`, so that a later try that fails leaves the earlier ones. */
  async #insist(node: NodeInfo, items: readonly ContentItem[], codes: number[]): Promise<true> {
    codes.push(...(await this.#client.offer(node, items, undefined)))
    for (const pause of PAUSES) {
      const rest = items.filter((_, i) => codes[i] === OfferCode.rateLimited)
      if (rest.length === 0) break
      await this.#pacing.pause(pause)
      const again = await this.#client.offer(node, rest, undefined)
      for (const [i, code] of codes.entries()) {
        if (code === OfferCode.rateLimited) codes[i] = again.shift() as number
      }
    }
    return true
  }

  async #offer(key: string, node: NodeInfo, batch: Entry[]): Promise<void> {
    this.#active.add(key)
    const items = batch.map(({ item }) => item)
    const codes: number[] = []
    const hasAnswered = await this.#insist(node, items, codes).catch(doNothing)
    this.#active.delete(key)
    for (const [i, { settle }] of batch.entries()) settle(codes[i])
    if (!hasAnswered) {
      // The node would keep each of these waiting just as long.
      for (const { settle } of this.#waiting.get(key)?.entries ?? []) settle(undefined)
      this.#waiting.delete(key)
    }
    this.#advance()
  }
}
