import { decodeRecords } from '../enr/decode.js'
import type { NodeRecord } from '../enr/record.js'
import type { Clock } from '../io/clock.js'
import { LruMap } from '../io/lru-map.js'
import { onAbort, throwIfAborted } from '../io/wait.js'
import { attempt } from '../kademlia/attempt.js'
import { EthwireError, messageOf } from '../kernels/errors.js'
import {
  type Entry,
  matchesLabel,
  parseEntry,
  parseRoot,
  ROOT_PREFIX,
  type Root,
} from './entries.js'
import type { TxtResolver } from './resolver.js'
import { formatTreeUrl, type TreeLink } from './url.js'

/** What a subtree's leaves must be. */
export type LeafKind = 'link' | 'record'

/** How many trees one sync or walk follows links to. */
export const MAX_TREES = 64
/** How many entries one sync, or one pass over a tree, visits. Mainnet's tree has a few thousand. */
export const MAX_ENTRIES = 100_000

// A real entry fits a datagram of 512 bytes. This bounds what the cache holds.
const MAX_ENTRY_SIZE = 4096
const REMEMBERED_ROOTS = 1024

function invalid(name: string, cause: unknown): EthwireError {
  const problem = `bad tree entry at ${name}: ${messageOf(cause)}`
  return new EthwireError('ERR_DNS_INVALID_ENTRY', problem, { cause })
}

/** Fetches and verifies the parts of trees. It rejects for an abort; other failures are returned. */
export class TreeReader {
  readonly #resolver: TxtResolver
  readonly #clock: Clock
  readonly #timeout: number
  // An entry is named by its hash, so it never goes stale.
  readonly #cache: LruMap<string, Entry>
  readonly #highestSeq = new LruMap<string, bigint>(REMEMBERED_ROOTS)

  constructor(resolver: TxtResolver, clock: Clock, timeout: number, cacheSize: number) {
    this.#resolver = resolver
    this.#clock = clock
    this.#timeout = timeout
    this.#cache = new LruMap(cacheSize)
  }

  async root(link: TreeLink, signal: AbortSignal | undefined): Promise<Root | EthwireError> {
    const texts = await this.#resolve(link.domain, signal)
    if (texts instanceof EthwireError) return texts
    const url = formatTreeUrl(link)
    let newest: Root | undefined
    let problem: unknown = 'there is no root'
    for (const text of texts.filter((candidate) => candidate.startsWith(ROOT_PREFIX))) {
      try {
        const root = parseRoot(text, link.publicKey)
        const highest = this.#highestSeq.get(url) ?? 0n
        if (root.seq < highest) throw new Error(`its seq went back from ${highest} to ${root.seq}`)
        this.#highestSeq.set(url, root.seq)
        newest = root
      } catch (error) {
        problem = error
      }
    }
    return newest ?? invalid(link.domain, problem)
  }

  /** Fetches the entries at once, and verifies their records in one batch. */
  async entries(
    domain: string,
    labels: readonly string[],
    leaves: LeafKind,
    signal: AbortSignal | undefined,
  ): Promise<(Entry | EthwireError)[]> {
    const fetched = await Promise.all(
      labels.map(
        (label) => this.#cache.get(`${label}.${domain}`) ?? this.#fetch(domain, label, signal),
      ),
    )
    const records = decodeRecords(fetched.filter((item) => item instanceof Uint8Array)).values()
    return fetched.map((item, i) => {
      if (item instanceof EthwireError) return item
      const name = `${labels[i]}.${domain}`
      let entry = item as Entry
      if (item instanceof Uint8Array) {
        const record = records.next().value as NodeRecord | EthwireError
        if (record instanceof EthwireError) return invalid(name, record)
        entry = { kind: 'record', record }
      }
      this.#cache.set(name, entry)
      if (entry.kind === 'branch' || entry.kind === leaves) return entry
      return invalid(name, `a ${entry.kind} stands among the ${leaves}s`)
    })
  }

  /** A record comes back as its bytes. */
  async #fetch(
    domain: string,
    label: string,
    signal: AbortSignal | undefined,
  ): Promise<Entry | Uint8Array | EthwireError> {
    const name = `${label}.${domain}`
    const texts = await this.#resolve(name, signal)
    if (texts instanceof EthwireError) return texts
    const text = texts.find((candidate) => matchesLabel(candidate, label))
    if (text === undefined) return invalid(name, 'its hash is not its name')
    try {
      const entry = parseEntry(text)
      return entry.kind === 'record' ? entry.record : entry
    } catch (cause) {
      return invalid(name, cause)
    }
  }

  #resolve(name: string, signal: AbortSignal | undefined): Promise<string[] | EthwireError> {
    const query = async (context: { signal: AbortSignal }): Promise<string[]> => {
      const texts = (await this.#resolver(name, context)).map((strings) => strings.join(''))
      return texts.filter((text) => text.length <= MAX_ENTRY_SIZE)
    }
    return new Promise((resolve, reject) => {
      throwIfAborted(signal)
      const request = attempt(this.#clock, this.#timeout, query, (outcome) => {
        stopListening()
        if (outcome.ok) return resolve(outcome.answer)
        const problem = `cannot resolve ${name}: ${messageOf(outcome.error)}`
        resolve(new EthwireError('ERR_DNS_LOOKUP', problem, { cause: outcome.error }))
      })
      const stopListening = onAbort(signal, (error) => {
        request.cancel()
        reject(error)
      })
    })
  }
}
