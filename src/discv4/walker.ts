import { keccak256 } from '../crypto/keccak.js'
import type { NodeInfo, NodeLike } from '../enr/node-info.js'
import { Fifo } from '../io/fifo.js'
import { sleep, unlessAborted } from '../io/sleep.js'
import { throwIfAborted, Waiters } from '../io/wait.js'
import { type LookupResult, lookup } from '../kademlia/lookup.js'
import { equalBytes } from '../kernels/bytes.js'
import type { EthwireError } from '../kernels/errors.js'
import type { Client } from './client.js'
import type { NodeTable } from './node-table.js'
import type { Settings } from './settings.js'

interface Search {
  /** 64 bytes. */
  readonly target: Uint8Array
  readonly signal: AbortSignal | undefined
  /** Leaves out nodes that joined the table a moment ago, on their own initiative. */
  readonly sparesNewcomers?: boolean
  /** Sees each answer. A node that it returns ends the lookup. */
  onAnswer?(
    from: NodeInfo,
    nodes: readonly NodeInfo[],
    signal: AbortSignal,
  ): Promise<NodeInfo | undefined> | undefined
}

// As in geth: in a small network a lookup takes no time, and a walk must not spin.
const MIN_WALK_INTERVAL = 1000
// A bond, a query and a Ping to the node that was sought, with time to spare for queueing.
const TIMEOUTS_PER_QUERY = 5
// Every node near the target may list it at the same dead address.
const PINGS_PER_ADDRESS = 2
// How many nodes are pinged at once when joining.
const GREETINGS_AT_ONCE = 32

/** Everything that takes more than one request: joining, lookups and the random walk. */
export class Walker {
  readonly #client: Client
  readonly #nodes: NodeTable
  readonly #settings: Settings
  readonly #bootnodes: readonly NodeLike[]
  readonly #closed: AbortSignal

  constructor(
    client: Client,
    nodes: NodeTable,
    settings: Settings,
    bootnodes: readonly NodeLike[],
    closed: AbortSignal,
  ) {
    this.#client = client
    this.#nodes = nodes
    this.#settings = settings
    this.#bootnodes = bootnodes
    this.#closed = closed
  }

  /**
   * Pings nodes. Resolves at the first answer, so that a dead one delays nothing, and pings the
   * rest meanwhile. If none answers, it resolves with their errors.
   */
  greet(nodes: readonly NodeLike[] = this.#bootnodes): Promise<EthwireError[] | undefined> {
    return new Promise((resolve) => {
      const errors: EthwireError[] = []
      const waiting = nodes.values()
      const work = async (): Promise<void> => {
        for (const node of waiting) {
          try {
            await this.#client.ping(await this.#client.locate(node, undefined), undefined)
            resolve(undefined)
          } catch (error) {
            errors.push(error as EthwireError)
          }
        }
      }
      void Promise.all(Array.from({ length: GREETINGS_AT_ONCE }, work)).then(() => resolve(errors))
    })
  }

  async search(search: Search): Promise<LookupResult<NodeInfo, NodeInfo>> {
    const { clock, timeout, local } = this.#settings
    const { table } = this.#nodes
    const { signal, sparesNewcomers } = search
    if (table.size === 0) await unlessAborted(this.greet(), signal)
    const target = keccak256(search.target)
    const exclude = sparesNewcomers ? (node: NodeInfo) => this.#nodes.isNewcomer(node) : undefined
    const result = await lookup<NodeInfo, NodeInfo>({
      target,
      // More than are asked at first, so that dead entries near the target cannot end the lookup.
      seeds: table.nearest(target, { exclude, count: 48 }),
      localId: local.record.id,
      queryTimeout: TIMEOUTS_PER_QUERY * timeout,
      signal,
      clock,
      query: async (node, context) => {
        const contacts = await this.#ask(node, search.target, context.signal)
        return { contacts, value: await search.onAnswer?.(node, contacts, context.signal) }
      },
    })
    this.#closed.throwIfAborted()
    throwIfAborted(signal)
    return result
  }

  /** The node with this key, at an address where it has just answered. */
  async find(
    publicKey: Uint8Array,
    signal: AbortSignal | undefined,
  ): Promise<NodeInfo | undefined> {
    // The errors of Pings, by address. Answers that share a Ping share its error, so it counts once.
    const failuresAt = new Map<string, Set<unknown>>()
    const isSought = (node: NodeInfo): boolean => equalBytes(node.publicKey, publicKey)
    const onAnswer: Search['onAnswer'] = async (from, nodes, querySignal) => {
      if (isSought(from)) return from
      const listed = nodes.find(isSought)
      if (listed === undefined) return undefined
      const address = `${listed.host} ${listed.udpPort}`
      const failures = failuresAt.get(address) ?? new Set()
      if (failures.size >= PINGS_PER_ADDRESS) return undefined
      failuresAt.set(address, failures)
      try {
        return (await this.#client.ping(listed, querySignal)).node
      } catch (error) {
        failures.add(error)
        return undefined
      }
    }
    return (await this.search({ target: publicKey, signal, onAnswer })).found?.value
  }

  /** Gives each node that answers, as it answers. The next lookup starts when all have been read. */
  async *walk(signal: AbortSignal): AsyncGenerator<NodeInfo> {
    const { clock, randomBytes } = this.#settings
    // Holds the responders of one lookup, whose budget of queries bounds it.
    const found = new Fifo<NodeInfo>()
    const changes = new Waiters<void>()
    const onAnswer = (node: NodeInfo): undefined => {
      found.push(this.#nodes.withKnown(node))
      changes.resolveAll()
    }
    for (;;) {
      const startedAt = clock.now()
      let isSearching = true
      const finish = (): void => {
        isSearching = false
        changes.resolveAll()
      }
      this.search({ target: randomBytes(64), signal, onAnswer }).then(finish, finish)
      while (isSearching || found.size > 0) {
        const node = found.shift()
        if (node === undefined) await changes.wait(signal)
        else yield node
      }
      await sleep(clock, Math.max(0, startedAt + MIN_WALK_INTERVAL - clock.now()), signal)
    }
  }

  async #ask(node: NodeInfo, target: Uint8Array, signal: AbortSignal): Promise<NodeInfo[]> {
    try {
      const nodes = await this.#client.findNode(node, target, signal)
      this.#nodes.noteAlive(node, false)
      return nodes
    } catch (error) {
      if ((error as EthwireError).code === 'ERR_TIMEOUT') this.#nodes.noteFailure(node)
      throw error
    }
  }
}
