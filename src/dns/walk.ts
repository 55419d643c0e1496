import type { NodeRecord } from '../enr/record.js'
import type { Clock } from '../io/clock.js'
import { sleep } from '../io/sleep.js'
import { EthwireError } from '../kernels/errors.js'
import type { Entry, Root } from './entries.js'
import { type LeafKind, MAX_ENTRIES, MAX_TREES, type TreeReader } from './reader.js'
import { formatTreeUrl, type TreeLink } from './url.js'

/** What all the trees of one walk share. */
export interface WalkContext {
  readonly reader: TreeReader
  readonly clock: Clock
  readonly signal: AbortSignal
  random(): number
  onError(error: EthwireError): void
}

// As in geth.
const ROOT_LIFETIME = 30 * 60_000
// A second pass comes from the cache, and would otherwise spin.
const PAUSE_BETWEEN_PASSES = 10_000
const FIRST_BACK_OFF = 250
const MAX_BACK_OFF = 5 * 60_000
// Entries that keep failing may belong to a root that has been replaced.
const FAILURES_BEFORE_NEW_ROOT = 5

/** Visits the leaves of a subtree once each, in random order, fetching only the path to the next. */
export class Descent {
  readonly kind: LeafKind
  readonly #seen: Set<string>
  readonly #waiting: string[] = []
  next: string | undefined

  constructor(top: string, kind: LeafKind) {
    this.kind = kind
    this.#seen = new Set([top])
    this.next = top
  }

  /** Moves on from `next`: to one of its children if it has any, else anywhere. */
  advance(children: readonly string[], random: () => number): void {
    const waiting = this.#waiting
    const earlier = waiting.length
    for (const label of children) {
      if (this.#seen.has(label) || this.#seen.size === MAX_ENTRIES) continue
      this.#seen.add(label)
      waiting.push(label)
    }
    const from = waiting.length > earlier ? earlier : 0
    const chosen = from + Math.floor(random() * (waiting.length - from))
    this.next = waiting[chosen]
    const last = waiting.pop()
    if (chosen < waiting.length) waiting[chosen] = last as string
  }
}

/** Goes over one tree again and again: its root if that is due, its links, then its records. */
class TreeWalk {
  readonly #link: TreeLink
  readonly #context: WalkContext
  #root: Root | undefined
  #rootDueAt = Number.NEGATIVE_INFINITY
  #descent: Descent | undefined
  #linksOfPass: TreeLink[] = []
  #failures = 0
  /** As of the last pass over them. */
  links: readonly TreeLink[] = []
  readyAt = Number.NEGATIVE_INFINITY

  constructor(link: TreeLink, context: WalkContext) {
    this.#link = link
    this.#context = context
  }

  /** Makes at most one query. */
  async step(): Promise<NodeRecord | undefined> {
    const { reader, clock, signal, random } = this.#context
    if (this.#root === undefined || clock.now() >= this.#rootDueAt) {
      await this.#renewRoot()
      return undefined
    }
    this.#descent ??= new Descent(this.#root.linksLabel, 'link')
    const descent = this.#descent
    const labels = [descent.next as string]
    const [result] = await reader.entries(this.#link.domain, labels, descent.kind, signal)
    const entry = this.#unlessFailed(result as Entry | EthwireError)
    if (entry !== undefined) this.#failures = 0
    else if (this.#failures >= FAILURES_BEFORE_NEW_ROOT) this.#rootDueAt = clock.now()
    if (entry?.kind === 'link' && this.#linksOfPass.length < MAX_TREES) {
      this.#linksOfPass.push(entry.link)
    }
    descent.advance(entry?.kind === 'branch' ? entry.children : [], random)
    if (descent.next === undefined) this.#finish(descent, this.#root)
    return entry?.kind === 'record' ? entry.record : undefined
  }

  #finish({ kind }: Descent, root: Root): void {
    if (kind === 'link') {
      this.links = this.#linksOfPass.splice(0)
      this.#descent = new Descent(root.recordsLabel, 'record')
    } else {
      this.#descent = undefined
      this.readyAt = Math.max(this.readyAt, this.#context.clock.now() + PAUSE_BETWEEN_PASSES)
    }
  }

  // While the root cannot be had, the walk goes on with the last one, much of which is cached.
  async #renewRoot(): Promise<void> {
    const { reader, clock, signal } = this.#context
    const root = this.#unlessFailed(await reader.root(this.#link, signal))
    this.#rootDueAt = root === undefined ? this.readyAt + MAX_BACK_OFF : clock.now() + ROOT_LIFETIME
    if (root === undefined) return
    if (
      root.recordsLabel === this.#root?.recordsLabel &&
      root.linksLabel === this.#root.linksLabel
    ) {
      return
    }
    this.#root = root
    this.#descent = undefined
    this.#linksOfPass = []
  }

  #unlessFailed<Value>(result: Value | EthwireError): Value | undefined {
    if (!(result instanceof EthwireError)) return result
    const backOff = Math.min(FIRST_BACK_OFF * 2 ** this.#failures++, MAX_BACK_OFF)
    this.readyAt = this.#context.clock.now() + backOff
    this.#context.onError(result)
    return undefined
  }
}

/** The trees that the named ones lead to now. Those that no link leads to any more are dropped. */
function reachable(
  named: readonly TreeLink[],
  known: ReadonlyMap<string, TreeWalk>,
  context: WalkContext,
): Map<string, TreeWalk> {
  const trees = new Map<string, TreeWalk>()
  const include = (link: TreeLink): void => {
    const url = formatTreeUrl(link)
    if (!trees.has(url)) trees.set(url, known.get(url) ?? new TreeWalk(link, context))
  }
  named.forEach(include)
  for (const tree of trees.values()) {
    for (const link of tree.links) if (trees.size < MAX_TREES) include(link)
  }
  return trees
}

/** Gives records for ever, each from a tree picked at random among those that are not resting. */
export async function* walkTrees(
  named: readonly TreeLink[],
  followLinks: boolean,
  context: WalkContext,
): AsyncGenerator<NodeRecord> {
  const { clock, signal, random } = context
  let trees = reachable(named, new Map(), context)
  while (trees.size > 0 && !signal.aborted) {
    const now = clock.now()
    const ready = [...trees.values()].filter(({ readyAt }) => readyAt <= now)
    const tree = ready[Math.floor(random() * ready.length)]
    if (tree === undefined) {
      const soonest = Math.min(...Array.from(trees.values(), ({ readyAt }) => readyAt))
      await sleep(clock, soonest - now, signal)
      continue
    }
    const { links } = tree
    const record = await tree.step()
    if (followLinks && tree.links !== links) trees = reachable(named, trees, context)
    if (record !== undefined) yield record
  }
}
