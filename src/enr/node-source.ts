import { doNothing } from '../io/do-nothing.js'
import { onAbort, throwIfAborted, type WaitOptions } from '../io/wait.js'
import type { NodeInfo } from './node-info.js'

/**
 * Nodes from anywhere: a DHT walk, a DNS tree, a list. A source works only while it is read, and
 * may give the same node again. Leaving a `for await` loop closes it.
 */
export interface NodeSource extends AsyncIterableIterator<NodeInfo>, AsyncDisposable {
  /** Stops its work. A `next` that is waiting resolves as done. */
  close(): Promise<void>
}

/** Anything that a source can be made of. */
export type NodeIterable = AsyncIterable<NodeInfo> | Iterable<NodeInfo>

/** What ends a source, besides its `close`. */
export interface SourceOptions extends WaitOptions {
  /** Closes the source when it aborts. Unlike with `signal`, the reader sees an end and no error. */
  until?: AbortSignal | undefined
}

type Step = IteratorResult<NodeInfo, undefined>

const DONE: Step = { done: true, value: undefined }

class GeneratedSource implements NodeSource {
  readonly #stop = new AbortController()
  readonly #iterator: AsyncIterator<NodeInfo> | Iterator<NodeInfo>
  readonly #signal: AbortSignal | undefined
  readonly #stopListening: (() => void)[]
  readonly #waiting = new Set<(step: Step) => void>()

  constructor(produce: (signal: AbortSignal) => NodeIterable, { signal, until }: SourceOptions) {
    const nodes = produce(this.#stop.signal)
    this.#iterator =
      Symbol.asyncIterator in nodes ? nodes[Symbol.asyncIterator]() : nodes[Symbol.iterator]()
    this.#signal = signal
    this.#stopListening = [signal, until].map((end) => onAbort(end, () => void this.close()))
    if (signal?.aborted || until?.aborted) void this.close()
  }

  async next(): Promise<Step> {
    const step = this.#stop.signal.aborted ? DONE : await new Promise<Step>(this.#pull)
    throwIfAborted(this.#signal)
    return step
  }

  readonly #pull = async (
    resolve: (step: Step) => void,
    reject: (error: unknown) => void,
  ): Promise<void> => {
    this.#waiting.add(resolve)
    try {
      const step = await this.#iterator.next()
      if (step.done) return await this.close()
      this.#waiting.delete(resolve)
      resolve(step)
    } catch (error) {
      // After `close` this does nothing, so the producer may end by throwing ERR_ABORTED.
      reject(error)
      await this.close()
    }
  }

  async close(): Promise<void> {
    if (this.#stop.signal.aborted) return
    for (const stopListening of this.#stopListening) stopListening()
    this.#stop.abort()
    for (const resolve of this.#waiting) resolve(DONE)
    this.#waiting.clear()
    // Not awaited: a generator that ignores its signal would return only after its next node.
    Promise.resolve(this.#iterator.return?.()).catch(doNothing)
  }

  async return(): Promise<Step> {
    await this.close()
    return DONE
  }

  [Symbol.asyncIterator](): this {
    return this
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close()
  }
}

/**
 * Makes a source of a list or an iterator, or of a generator function, whose signal aborts when the
 * source is closed.
 */
export function nodeSource(
  nodes: NodeIterable | ((signal: AbortSignal) => NodeIterable),
  options: SourceOptions = {},
): NodeSource {
  return new GeneratedSource(typeof nodes === 'function' ? nodes : () => nodes, options)
}
