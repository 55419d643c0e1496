import { type Clock, systemClock } from '../io/clock.js'
import { Waiters } from '../io/wait.js'
import { checkInteger } from '../kernels/checks.js'
import type { NodeInfo } from './node-info.js'
import {
  type NodeIterable,
  type NodeSource,
  nodeSource,
  type SourceOptions,
} from './node-source.js'

/** Options of `mixNodes`. */
export interface MixOptions extends SourceOptions {
  /** How many ms a source may take over its turn before another gets it. Default 100. */
  patience?: number | undefined
  clock?: Clock | undefined
}

/** Options of `filterNodes` and `mapNodes`. */
export interface FilterOptions extends SourceOptions {
  /** How many nodes may be under examination at once. Above 1, order is not kept. Default 1. */
  concurrency?: number | undefined
}

/** A value, now or later. */
export type MaybePromise<Value> = Value | PromiseLike<Value>

/** One source of a mix, read at most one node ahead. */
class Lane {
  readonly #source: NodeSource
  readonly #wake: () => void
  #isReading = false
  outcome: Promise<IteratorResult<NodeInfo>> | undefined
  /** It has missed a turn, and is not waited for again until it delivers. */
  isLate = false

  constructor(source: NodeSource, wake: () => void) {
    this.#source = source
    this.#wake = wake
  }

  read(): void {
    if (this.#isReading) return
    this.#isReading = true
    const outcome = this.#source.next()
    const settle = (): void => {
      this.outcome = outcome
      this.#wake()
    }
    outcome.then(settle, settle)
  }

  take(): Promise<IteratorResult<NodeInfo>> {
    const outcome = this.outcome as Promise<IteratorResult<NodeInfo>>
    this.outcome = undefined
    this.#isReading = false
    this.isLate = false
    return outcome
  }
}

async function* takeTurns(
  sources: readonly NodeSource[],
  patience: number,
  clock: Clock,
  signal: AbortSignal,
): AsyncGenerator<NodeInfo> {
  const changes = new Waiters<void>()
  const wake = (): void => changes.resolveAll()
  // In the order of their turns.
  const lanes = sources.map((source) => new Lane(source, wake))

  async function waitFor(lane: Lane): Promise<void> {
    const timer = clock.setTimer(patience, () => {
      lane.isLate = true
      wake()
    })
    try {
      while (lane.outcome === undefined && !lane.isLate) await changes.wait(signal)
    } finally {
      timer.cancel()
    }
  }

  while (lanes.length > 0) {
    for (const lane of lanes) lane.read()
    const next = lanes.find((lane) => lane.outcome !== undefined || (patience > 0 && !lane.isLate))
    if (next === undefined) {
      await changes.wait(signal)
    } else if (next.outcome === undefined) {
      await waitFor(next)
    } else {
      lanes.splice(lanes.indexOf(next), 1)
      const step = await next.take()
      if (step.done) continue
      lanes.push(next)
      yield step.value
    }
  }
}

/**
 * Takes from each source in turn, so that a fast one cannot crowd out the others and a stuck one
 * cannot hold them up. It ends when all have ended, and fails if one does. Closing it closes them.
 */
export function mixNodes(sources: Iterable<NodeIterable>, options: MixOptions = {}): NodeSource {
  const { patience = 100, clock = systemClock } = options
  checkInteger(patience, 'patience')
  return nodeSource((signal) => {
    const closable = Array.from(sources, (source) => nodeSource(source))
    signal.addEventListener('abort', () => {
      for (const source of closable) void source.close()
    })
    return takeTurns(closable, patience, clock, signal)
  }, options)
}

/**
 * Gives what `change` makes of each node, and skips those for which it returns undefined. Its
 * signal aborts when the result is closed, which also closes `source`.
 */
export function mapNodes(
  source: NodeIterable,
  change: (node: NodeInfo, signal: AbortSignal) => MaybePromise<NodeInfo | undefined>,
  options: FilterOptions = {},
): NodeSource {
  const concurrency = checkInteger(options.concurrency ?? 1, 'concurrency', 1, 1024)
  return nodeSource((closed) => {
    const shared = nodeSource(source)
    closed.addEventListener('abort', () => void shared.close())
    async function* work(signal: AbortSignal): AsyncGenerator<NodeInfo> {
      for (let step = await shared.next(); !step.done; step = await shared.next()) {
        const changed = await change(step.value, signal)
        if (changed !== undefined) yield changed
      }
    }
    if (concurrency === 1) return work(closed)
    const workers = Array.from({ length: concurrency }, () => nodeSource(work))
    return mixNodes(workers, { patience: 0 })
  }, options)
}

/** Gives the nodes that `keep` accepts. Closing the result closes `source`. */
export function filterNodes(
  source: NodeIterable,
  keep: (node: NodeInfo, signal: AbortSignal) => MaybePromise<boolean>,
  options?: FilterOptions,
): NodeSource {
  return mapNodes(
    source,
    async (node, signal) => ((await keep(node, signal)) ? node : undefined),
    options,
  )
}
