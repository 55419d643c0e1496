import type { NodeRecord } from '../enr/record.js'
import { mapKey } from '../io/hex.js'
import { EthwireError } from '../kernels/errors.js'
import type { Entry } from './entries.js'
import { type LeafKind, MAX_ENTRIES, MAX_TREES, type TreeReader } from './reader.js'
import { formatTreeUrl, type TreeLink } from './url.js'

/** One tree, as far as it could be read. */
export interface SyncedTree {
  readonly url: string
  readonly seq: bigint
  readonly records: NodeRecord[]
  /** The URLs of the trees that it links to. */
  readonly links: string[]
}

/** What a sync found. It is complete if `errors` is empty. */
export interface SyncResult {
  /** The tree that was named, then those that links led to. */
  readonly trees: SyncedTree[]
  /** The newest record of each node in all the trees. */
  readonly records: NodeRecord[]
  /** One for each entry or linked tree that is missing or bad, and for a limit that was reached. */
  readonly errors: EthwireError[]
}

const QUERIES_AT_ONCE = 16
// After this many failures in a row the resolver is down, and the rest of a subtree is given up.
const MAX_FAILURES_IN_A_ROW = 32

/** One download of whole trees. */
export class Sync {
  readonly #reader: TreeReader
  readonly #signal: AbortSignal | undefined
  readonly #errors: EthwireError[] = []
  #budget = MAX_ENTRIES

  constructor(reader: TreeReader, signal: AbortSignal | undefined) {
    this.#reader = reader
    this.#signal = signal
  }

  async run(start: TreeLink, followLinks: boolean): Promise<SyncResult> {
    const trees: SyncedTree[] = []
    const newest = new Map<string, NodeRecord>()
    const horizon = new Map([[formatTreeUrl(start), start]])
    let visited = 0
    for (const [url, link] of horizon) {
      if (visited++ === MAX_TREES) {
        this.#giveUp(`links lead to more than ${MAX_TREES} trees`)
        break
      }
      const root = await this.#reader.root(link, this.#signal)
      if (root instanceof EthwireError) {
        if (link === start) throw root
        this.#errors.push(root)
        continue
      }
      const tree: SyncedTree = { url, seq: root.seq, records: [], links: [] }
      trees.push(tree)
      const leaves = [
        await this.#leaves(link.domain, root.linksLabel, 'link'),
        await this.#leaves(link.domain, root.recordsLabel, 'record'),
      ]
      for (const leaf of leaves.flat()) {
        if (leaf.kind === 'link') {
          const linked = formatTreeUrl(leaf.link)
          tree.links.push(linked)
          if (followLinks && !horizon.has(linked)) horizon.set(linked, leaf.link)
        } else if (leaf.kind === 'record') {
          const id = mapKey(leaf.record.id)
          tree.records.push(leaf.record)
          if (leaf.record.seq > (newest.get(id)?.seq ?? -1n)) newest.set(id, leaf.record)
        }
      }
    }
    return { trees, records: [...newest.values()], errors: this.#errors }
  }

  #giveUp(problem: string): void {
    this.#errors.push(new EthwireError('ERR_DNS_LIMIT', `the sync is cut short: ${problem}`))
  }

  async #leaves(domain: string, top: string, kind: LeafKind): Promise<Entry[]> {
    const leaves: Entry[] = []
    const seen = new Set([top])
    const waiting = [top]
    let isCut = false
    for (let next = 0, failures = 0; next < waiting.length; ) {
      if (failures >= MAX_FAILURES_IN_A_ROW) {
        this.#giveUp(`${failures} entries of ${domain} failed in a row`)
        break
      }
      const labels = waiting.slice(next, next + QUERIES_AT_ONCE)
      next += labels.length
      for (const entry of await this.#reader.entries(domain, labels, kind, this.#signal)) {
        failures = entry instanceof EthwireError ? failures + 1 : 0
        if (entry instanceof EthwireError) this.#errors.push(entry)
        else if (entry.kind !== 'branch') leaves.push(entry)
        else isCut = !this.#enqueue(entry.children, seen, waiting) || isCut
      }
    }
    if (isCut) this.#giveUp(`there are more than ${MAX_ENTRIES} entries`)
    return leaves
  }

  /** False if the budget ran out. */
  #enqueue(labels: readonly string[], seen: Set<string>, waiting: string[]): boolean {
    for (const label of labels) {
      if (seen.has(label)) continue
      if (this.#budget === 0) return false
      this.#budget--
      seen.add(label)
      waiting.push(label)
    }
    return true
  }
}
