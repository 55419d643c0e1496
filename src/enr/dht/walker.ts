import { Fifo } from '../../io/fifo.js'
import { sleep, unlessAborted } from '../../io/sleep.js'
import { throwIfAborted, Waiters } from '../../io/wait.js'
import { type LookupOptions, type LookupResult, lookup } from '../../kademlia/lookup.js'
import { equalBytes } from '../../kernels/bytes.js'
import { EthwireError } from '../../kernels/errors.js'
import { type NodeInfo, type NodeLike, toNodeInfo } from '../node-info.js'
import { type NodeSource, nodeSource } from '../node-source.js'
import { type NodeTable, sameEndpoint } from './node-table.js'
import type { Settings } from './settings.js'

/** What a walker needs of discv4 or discv5. A target is what the protocol's lookups name. */
export interface DhtProtocol {
  /** The target that stands for the local node. */
  readonly ownTarget: Uint8Array
  /** For all its lookups. */
  readonly tuning?: Search['tuning']
  /** The node id that a target stands for. */
  idOf(target: Uint8Array): Uint8Array
  /** Pings a node that the user has named, and puts it in the table if it answers. */
  greet(node: NodeLike): Promise<unknown>
  ping(node: NodeInfo, signal: AbortSignal): Promise<{ node: NodeInfo }>
  /** Asks a node for its nearest to a target, and tells the table if it answers. */
  ask(node: NodeInfo, target: Uint8Array, signal: AbortSignal): Promise<NodeInfo[]>
}

/** One lookup. */
export interface Search {
  readonly tuning?: Pick<
    LookupOptions<NodeInfo>,
    'k' | 'alpha' | 'deadline' | 'maxQueries' | 'versionOf'
  >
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

/** Checks bootnodes. A record stays one, since it may have an address in each family. */
export function checkBootnodes(bootnodes: Iterable<NodeLike> = []): NodeLike[] {
  return Array.from(bootnodes, (input) => {
    const node = toNodeInfo(input)
    return typeof input === 'object' && 'host' in input ? node : (node.record ?? node)
  })
}

/** Everything that takes more than one request: joining, lookups and the random walk. */
export class Walker {
  readonly #protocol: DhtProtocol
  readonly #nodes: NodeTable
  readonly #settings: Settings
  readonly #bootnodes: readonly NodeLike[]
  readonly #closed: AbortSignal

  constructor(
    protocol: DhtProtocol,
    nodes: NodeTable,
    settings: Settings,
    bootnodes: readonly NodeLike[],
    closed: AbortSignal,
  ) {
    this.#protocol = protocol
    this.#nodes = nodes
    this.#settings = settings
    this.#bootnodes = bootnodes
    this.#closed = closed
  }

  get ownTarget(): Uint8Array {
    return this.#protocol.ownTarget
  }

  randomTarget(): Uint8Array {
    return this.#settings.randomBytes(this.ownTarget.length)
  }

  /** Greets the nodes, or the bootnodes, and looks up our own neighbourhood. */
  async bootstrap(
    nodes: Iterable<NodeLike> | undefined,
    signal: AbortSignal | undefined,
  ): Promise<void> {
    throwIfAborted(signal)
    const errors = await unlessAborted(this.greet(nodes && [...nodes]), signal)
    this.#closed.throwIfAborted()
    if (errors !== undefined) {
      const problem = `cannot join: ${errors[0]?.message ?? 'there are no bootnodes'}`
      throw new EthwireError('ERR_BOOTSTRAP', problem, { cause: new AggregateError(errors) })
    }
    await this.search({ target: this.ownTarget, signal })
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
            await this.#protocol.greet(node)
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
    const target = this.#protocol.idOf(search.target)
    const exclude = sparesNewcomers ? (node: NodeInfo) => this.#nodes.isNewcomer(node) : undefined
    const result = await lookup<NodeInfo, NodeInfo>({
      ...this.#protocol.tuning,
      ...search.tuning,
      target,
      // More than are asked at first, so that dead entries near the target cannot end the lookup.
      seeds: table.nearest(target, { exclude, count: 48 }),
      localId: local.record.id,
      sameEndpoint,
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

  /** The node that a target stands for, at an address where it has just answered. */
  async find(target: Uint8Array, signal: AbortSignal | undefined): Promise<NodeInfo | undefined> {
    // The errors of Pings, by address. Answers that share a Ping share its error, so it counts once.
    const failuresAt = new Map<string, Set<unknown>>()
    const id = this.#protocol.idOf(target)
    const isSought = (node: NodeInfo): boolean => equalBytes(node.id, id)
    const onAnswer: Search['onAnswer'] = async (from, nodes, querySignal) => {
      if (isSought(from)) return from
      const listed = nodes.find(isSought)
      if (listed === undefined) return undefined
      const address = `${listed.host} ${listed.udpPort}`
      const failures = failuresAt.get(address) ?? new Set()
      if (failures.size >= PINGS_PER_ADDRESS) return undefined
      failuresAt.set(address, failures)
      try {
        return (await this.#protocol.ping(listed, querySignal)).node
      } catch (error) {
        failures.add(error)
        return undefined
      }
    }
    return (await this.search({ target, signal, onAnswer })).found?.value
  }

  /** An endless random walk, which ends when the node closes. */
  randomNodes(signal: AbortSignal | undefined): NodeSource {
    return nodeSource((stopped) => this.#walk(stopped), { signal, until: this.#closed })
  }

  /** Gives each node that answers, as it answers. The next lookup starts when all have been read. */
  async *#walk(signal: AbortSignal): AsyncGenerator<NodeInfo> {
    const { clock } = this.#settings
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
      this.search({ target: this.randomTarget(), signal, onAnswer }).then(finish, finish)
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
      return await this.#protocol.ask(node, target, signal)
    } catch (error) {
      if ((error as EthwireError).code === 'ERR_TIMEOUT') this.#nodes.noteFailure(node)
      throw error
    }
  }
}
