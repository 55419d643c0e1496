import { nodeFromRecord } from '../enr/node-info.js'
import { type NodeSource, nodeSource } from '../enr/node-source.js'
import { type Clock, MAX_DELAY, systemClock } from '../io/clock.js'
import { doNothing } from '../io/do-nothing.js'
import type { IpFamily } from '../io/ip.js'
import type { WaitOptions } from '../io/wait.js'
import { checkInteger } from '../kernels/checks.js'
import type { EthwireError } from '../kernels/errors.js'
import { TreeReader } from './reader.js'
import { createTxtResolver, type TxtResolver } from './resolver.js'
import { Sync, type SyncResult } from './sync.js'
import { parseTreeUrl } from './url.js'
import { walkTrees } from './walk.js'

/** How a `DnsClient` resolves. */
export interface DnsClientOptions {
  /** Default: the system's DNS servers. */
  resolver?: TxtResolver | undefined
  /** Milliseconds for each query. Default 5,000. */
  timeout?: number | undefined
  /** How many verified entries to keep. Default 8,192. */
  cacheSize?: number | undefined
  /** For tests and simulations. */
  clock?: Clock | undefined
  /** From 0 up to, but not including, 1. Default `Math.random`. */
  random?: (() => number) | undefined
}

/** Options of `DnsClient.sync`. */
export interface SyncOptions extends WaitOptions {
  /** Whether to read the trees that links lead to. Default true. */
  followLinks?: boolean | undefined
}

/** Options of `DnsClient.randomNodes`. */
export interface TreeWalkOptions extends SyncOptions {
  /** Records with no address in these families are skipped. Default: both. */
  families?: readonly IpFamily[] | undefined
  /** Told of each failure, after which the walk backs off and goes on. */
  onError?: ((error: EthwireError) => void) | undefined
}

/** Reads EIP-1459 node lists. It works only within its calls, so there is nothing to close. */
export class DnsClient {
  readonly #reader: TreeReader
  readonly #clock: Clock
  readonly #random: () => number

  constructor(options: DnsClientOptions = {}) {
    this.#clock = options.clock ?? systemClock
    this.#random = options.random ?? Math.random
    this.#reader = new TreeReader(
      options.resolver ?? createTxtResolver(),
      this.#clock,
      checkInteger(options.timeout ?? 5000, 'timeout', 1, MAX_DELAY),
      checkInteger(options.cacheSize ?? 8192, 'cacheSize'),
    )
  }

  /**
   * Downloads a whole tree. It rejects if that tree's root is missing or bad; any later failure is
   * listed in the result, beside all that was found.
   */
  async sync(url: string, { signal, followLinks = true }: SyncOptions = {}): Promise<SyncResult> {
    return new Sync(this.#reader, signal).run(parseTreeUrl(url), followLinks)
  }

  /** An endless random walk, which queries only as far as it is read and outlasts any outage. */
  randomNodes(urls: string | Iterable<string>, options: TreeWalkOptions = {}): NodeSource {
    const { families, followLinks = true, onError = doNothing } = options
    const links = Array.from(typeof urls === 'string' ? [urls] : urls, parseTreeUrl)
    const context = { reader: this.#reader, clock: this.#clock, random: this.#random, onError }
    return nodeSource(async function* (signal) {
      for await (const record of walkTrees(links, followLinks, { ...context, signal })) {
        const node = nodeFromRecord(record, families)
        if (node !== undefined) yield node
      }
    }, options)
  }
}
