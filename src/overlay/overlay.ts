import type { Discv5 } from '../discv5/discv5.js'
import type { RequestOptions } from '../discv5/exchange.js'
import { protocolBytes } from '../discv5/messages.js'
import { type NodeInfo, type NodeLike, toNodeInfo } from '../enr/node-info.js'
import type { NodeRecord } from '../enr/record.js'
import { unlessAborted } from '../io/sleep.js'
import { throwIfAborted, type WaitOptions } from '../io/wait.js'
import type { RequestContext } from '../kademlia/attempt.js'
import { logDistance } from '../kademlia/distance.js'
import { type LookupResult, lookup, type QueryAnswer } from '../kademlia/lookup.js'
import type { RoutingTable } from '../kademlia/routing-table.js'
import { equalBytes } from '../kernels/bytes.js'
import { checkBytes, checkInteger } from '../kernels/checks.js'
import { EthwireError, invalidArgument, messageOf } from '../kernels/errors.js'
import { Client, type Pong } from './client.js'
import { type Member, Members, versionOf } from './members.js'
import type { PingPayload } from './messages.js'
import { keepFilling, keyAt } from './refresh.js'
import { type RequestHandler, Server } from './server.js'
import { type OverlayOptions, type Settings, settingsOf } from './settings.js'
import { MAX_RECORDS } from './ssz.js'

/** Options of `ping`. */
export interface PingOptions extends WaitOptions {
  /** Sent in place of what `pings.ask` gives. `pings.hear` does not see the answer. */
  payload?: PingPayload | undefined
}

/** Options of `search`. Times are in milliseconds. */
export interface SearchOptions extends WaitOptions {
  /** For each query. Default: three times the overlay's `timeout`. */
  queryTimeout?: number | undefined
  /** For the whole search. Default 60,000. */
  deadline?: number | undefined
}

/** Asks one member about a target. */
export type Query<Value> = (
  member: Member,
  context: RequestContext,
) => Promise<QueryAnswer<Member, Value>>

// Three buckets' worth, so that a search outlives a bucket of dead entries.
const MAX_SEEDS = 48
const MAX_DISCOVERED_BOOTNODES = 16
// Enough for a million nodes. A neighbour who is nearer still has chosen its key.
const MAX_BUCKETS_REFRESHED = 20

/** A Kademlia network of its own over the TALKREQs of a discv5 node. */
export class Overlay implements AsyncDisposable {
  readonly #discv5: Discv5
  readonly #settings: Settings
  readonly #members: Members
  readonly #client: Client
  readonly #server: Server
  readonly #bootnodes: readonly NodeLike[]
  readonly #readsRecords: boolean
  readonly #closer = new AbortController()
  readonly #unregister: () => void

  /** Starts at once. Throws ERR_DUPLICATE_PROTOCOL if the protocol id has a handler already. */
  constructor(discv5: Discv5, options: OverlayOptions) {
    const { maintain = true } = options
    const settings = settingsOf(options)
    const protocol = protocolBytes(options.protocol)
    const closed = this.#closer.signal
    this.#bootnodes = [...(options.bootnodes ?? [])]
    for (const node of this.#bootnodes) toNodeInfo(node)
    this.#discv5 = discv5
    this.#settings = settings
    this.#readsRecords = options.acceptRecord !== undefined
    this.#members = new Members(
      discv5,
      settings,
      closed,
      maintain ? (member) => this.#check(member) : undefined,
    )
    if (this.#members.localKey.length > 32) throw invalidArgument('a key must be at most 32 bytes')
    this.#client = new Client(discv5, protocol, settings, this.#members, closed)
    this.#server = new Server(discv5.local, this.#members, this.#client, settings.pings)
    this.#unregister = discv5.handleTalk(protocol, (bytes, from) =>
      this.#server.answer(bytes, from),
    )
    // Not before the owner, whose callbacks this runs, has been constructed.
    if (maintain) queueMicrotask(() => void keepFilling(this, settings, closed))
  }

  /** Our own place in the overlay. */
  get localKey(): Uint8Array {
    return this.table.localId
  }

  /** The members that we know, with events for those that come and go. */
  get table(): RoutingTable<Member> {
    return this.#members.table
  }

  /** Sets the one handler of the messages whose first byte is `type`, from 4 to 255. Returns its remover. */
  handle(type: number, handler: RequestHandler): () => void {
    return this.#server.register(type, handler)
  }

  /**
   * Sends a message, whose first byte is its type, and gives the response. Rejects with
   * ERR_UNSUPPORTED if that is empty. It is not sent again unless `attempts` says so.
   */
  async request(
    node: NodeLike,
    message: Uint8Array,
    options?: RequestOptions,
  ): Promise<Uint8Array> {
    checkBytes(message, 'message')
    const kept = new Uint8Array(message)
    return this.#client.request(await this.resolve(node, options), kept, options)
  }

  /** Pings a node. If it answers at the address that its record names, it is offered to the table. */
  async ping(node: NodeLike, { signal, payload }: PingOptions = {}): Promise<Pong> {
    const to = await this.resolve(node, { signal })
    if (payload !== undefined) return this.#client.pingWith(to, payload, signal)
    return unlessAborted(this.#client.ping(to), signal)
  }

  /** The members that a node names at these log distances from itself. */
  async findNodes(
    node: NodeLike,
    distances: readonly number[],
    options?: WaitOptions,
  ): Promise<Member[]> {
    if (!Array.isArray(distances)) throw invalidArgument('distances must be an array')
    for (const distance of distances)
      checkInteger(distance, 'a distance', 0, 8 * this.localKey.length)
    return this.#client.findNodes(await this.resolve(node, options), distances, options?.signal)
  }

  /** The 16 live members nearest to a key, nearest first; fewer if need be. */
  async lookup(target: Uint8Array, options?: WaitOptions): Promise<Member[]> {
    return (await this.search(target, this.#nearer(target, false), options)).closest
  }

  /** The member with exactly this key, once it has answered. Undefined if none is found. */
  async find(key: Uint8Array, options?: WaitOptions): Promise<Member | undefined> {
    return (await this.search(key, this.#nearer(key, true), options)).found?.contact
  }

  /** A lookup with a query of your own, which may end it by giving a value. */
  async search<Value>(
    target: Uint8Array,
    query: Query<Value>,
    { signal, queryTimeout = 3 * this.#settings.timeout, deadline }: SearchOptions = {},
  ): Promise<LookupResult<Member, Value>> {
    const { localKey: localId, table } = this.#members
    const { clock, acceptsKey } = this.#settings
    checkBytes(target, 'target', localId.length)
    if (table.size === 0) await unlessAborted(this.#greet(this.#entrances()), signal)
    const seeds = table.nearest(target, { count: MAX_SEEDS, exclude: ({ id }) => !acceptsKey(id) })
    const limits = { signal, clock, queryTimeout, deadline }
    const result = await lookup({ target, seeds, query, localId, versionOf, ...limits })
    this.#closer.signal.throwIfAborted()
    throwIfAborted(signal)
    return result
  }

  /** The records of the live entries nearest to `target` that may be named to `asker`, nearest first. */
  recordsNear(target: Uint8Array, asker: NodeInfo): NodeRecord[] {
    const exclude = (member: Member): boolean => !this.#members.isFor(asker, member)
    const members = this.table.nearest(target, { count: MAX_RECORDS, verified: true, exclude })
    return members.map(({ node }) => node.record as NodeRecord)
  }

  /** The members among the records that a node has sent, without those that we must not contact. */
  readRecords(encodings: readonly Uint8Array[], from: NodeInfo): Member[] {
    return this.#members.read(encodings, from)
  }

  /**
   * The node with its record, which is fetched if need be. Rejects with ERR_DENIED if its key is
   * refused, and with ERR_INCOMPATIBLE if its record is.
   */
  async resolve(node: NodeLike, { signal }: WaitOptions = {}): Promise<NodeInfo> {
    this.#closer.signal.throwIfAborted()
    throwIfAborted(signal)
    return this.#members.resolve(node, signal)
  }

  /**
   * Pings the nodes, or the bootnodes, then looks up our own neighbourhood and each farther bucket.
   * Rejects with ERR_BOOTSTRAP if none of them answers.
   */
  async bootstrap(nodes?: Iterable<NodeLike>, { signal }: WaitOptions = {}): Promise<void> {
    throwIfAborted(signal)
    const errors = await unlessAborted(this.#greet(nodes ? [...nodes] : this.#entrances()), signal)
    this.#closer.signal.throwIfAborted()
    if (errors !== undefined) {
      const problem = errors.length > 0 ? messageOf(errors[0]) : 'there are no bootnodes'
      throw new EthwireError('ERR_BOOTSTRAP', `cannot join: ${problem}`, {
        cause: new AggregateError(errors),
      })
    }
    const { localKey } = this
    const bits = 8 * localKey.length
    const [neighbour] = await this.lookup(localKey, { signal })
    const count = neighbour === undefined ? 0 : bits - logDistance(localKey, neighbour.id)
    for (let i = 0; i < Math.min(count, MAX_BUCKETS_REFRESHED); i++) {
      // An earlier lookup has usually passed through the bucket already.
      if (this.table.bucket(bits - i).length > 1) continue
      await this.lookup(keyAt(localKey, bits - i, this.#settings.randomBytes(localKey.length)), {
        signal,
      })
    }
  }

  /** Stops answering and asking. Open calls reject with ERR_CLOSED. The discv5 node stays open. */
  async close(): Promise<void> {
    this.#closer.abort(new EthwireError('ERR_CLOSED', 'the overlay was closed'))
    this.#unregister()
    this.table.close()
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close()
  }

  #nearer(target: Uint8Array, stopsAtTarget: boolean): Query<true> {
    return async ({ id, node }, { signal }) => {
      const contacts = await this.#client.findNear(node, target, signal)
      return { contacts, value: (stopsAtTarget && equalBytes(id, target)) || undefined }
    }
  }

  #entrances(): NodeLike[] {
    const known = this.#readsRecords ? this.#discv5.table.contacts({ verified: true }) : []
    const members = known.filter(({ record }) => this.#settings.acceptsRecord(record))
    return [...this.#bootnodes, ...members.slice(0, MAX_DISCOVERED_BOOTNODES)]
  }

  /** Resolves when the first has answered, or else with all their errors. */
  #greet(nodes: readonly NodeLike[]): Promise<unknown[] | undefined> {
    return Promise.any(nodes.map((node) => this.ping(node))).then(
      () => undefined,
      (error: AggregateError) => error.errors,
    )
  }

  #check({ node }: Member): Promise<boolean> {
    return this.ping(node).then(
      () => true,
      // Our own overload is not the node's fault.
      ({ code }: EthwireError) => code === 'ERR_BUSY',
    )
  }
}
