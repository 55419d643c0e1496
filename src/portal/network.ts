import { EventEmitter } from 'node:events'
import type { NodeInfo, NodeLike } from '../enr/node-info.js'
import { doNothing } from '../io/do-nothing.js'
import { sleep, unlessAborted } from '../io/sleep.js'
import { throwIfAborted, type WaitOptions } from '../io/wait.js'
import { checkBytes } from '../kernels/checks.js'
import { EthwireError, messageOf, toEthwireError } from '../kernels/errors.js'
import type { Member } from '../overlay/members.js'
import { Overlay, type Query } from '../overlay/overlay.js'
import { fractionsOf, membershipOf } from '../overlay/settings.js'
import { invalidMessage } from '../overlay/ssz.js'
import { Transfers } from '../overlay/transfers.js'
import { Client, type ContentAnswer } from './client.js'
import type { Host, Parts } from './context.js'
import { Gossip } from './gossip.js'
import { MemoryStore } from './memory-store.js'
import { OfferCode } from './messages.js'
import type {
  NetworkEvents,
  NetworkOptions,
  NetworkStats,
  PingResult,
  PutResult,
} from './network-types.js'
import { type PeerInfo, type PingExtension, Pings, throwIfRefused } from './pings.js'
import { isWithin } from './radius.js'
import { Server } from './server.js'
import type { ContentStore } from './store.js'
import { type ContentItem, type PlacedItem, Rules, type SubNetwork } from './sub-network.js'

const DEFAULT_CAPACITY = 256 << 20

/** One Portal sub-network: a routing table, a store, and the content that peers exchange. `portal.join` makes one. */
export class PortalNetwork extends EventEmitter<NetworkEvents> implements AsyncDisposable {
  readonly #parts: Parts
  readonly #pings: Pings
  readonly #client: Client
  readonly #gossip: Gossip
  readonly #pokes: boolean
  readonly #closer = new AbortController()

  /** @internal */
  constructor(host: Host, definition: SubNetwork, options: NetworkOptions) {
    super()
    const { discv5, versions, clientInfo, clock } = host
    const { gossip = true, poke = true } = options
    const rules = new Rules(definition)
    const { protocol } = definition
    const localId = discv5.local.record.id
    const store = options.store ?? new MemoryStore({ localId, capacity: DEFAULT_CAPACITY })
    const report = (thrown: unknown): void => this.#warn(thrown)
    const pings = new Pings({ clientInfo, radius: () => store.radius, report })
    const overlay = new Overlay(discv5, {
      ...membershipOf(options, clock),
      protocol,
      pings,
      acceptRecord: (record) => versions.sharedWith(record) !== undefined,
    })
    const transfers = Transfers.beside(overlay, discv5, host.transferOptions, clock)
    const counters = {
      served: 0,
      received: 0,
      delivered: 0,
      invalid: 0,
      failedTransfers: 0,
      skippedOffers: 0,
    }
    this.#parts = { localId, overlay, transfers, versions, rules, store, counters }
    this.#pings = pings
    this.#client = new Client(this.#parts, protocol)
    this.#gossip = new Gossip(this.#parts, this.#client, pings, {
      random: fractionsOf(options),
      pause: (ms) => sleep(clock, ms, this.#closer.signal),
    })
    this.#pokes = poke
    new Server(this.#parts, clock, {
      report,
      keep: (item, from) => this.#takeOffered(item, from, gossip),
    })
    overlay.table.on('added', (member) => void this.#introduce([member]))
  }

  /** The routing table, node lookups and FINDNODES. */
  get overlay(): Overlay {
    return this.#parts.overlay
  }

  /** Where its content is kept. */
  get store(): ContentStore {
    return this.#parts.store
  }

  /** What a node has last said about itself, if it is among the 4,096 that are remembered. */
  infoOf(nodeId: Uint8Array): PeerInfo | undefined {
    return this.#pings.infoOf(nodeId)
  }

  /** Joins through these nodes, or the bootnodes, and learns the radius of each node that it meets. */
  async bootstrap(nodes?: Iterable<NodeLike>, options: WaitOptions = {}): Promise<void> {
    await this.overlay.bootstrap(nodes, options)
    await unlessAborted(this.#introduce(this.overlay.table.contacts()), options.signal)
  }

  /** Rejects with ERR_INCOMPATIBLE for a node of another chain, or with no version in common. */
  async ping(node: NodeLike, options?: WaitOptions): Promise<PingResult> {
    const {
      node: to,
      enrSeq,
      roundTrip,
    } = await this.overlay.ping(node, { signal: options?.signal })
    const version = this.#parts.versions.sharedWith(to.record) as number
    return { ...(this.infoOf(to.id) as PeerInfo), node: to, version, enrSeq, roundTrip }
  }

  /** Answers pings of a type of your own, and lists it among our capabilities. Returns its remover. */
  handlePing(type: number, extension: PingExtension): () => void {
    return this.#pings.register(type, extension)
  }

  /** Pings with a payload of your own, and gives the PONG's. Rejects with ERR_PING_REFUSED for an error. */
  async pingWith(
    node: NodeLike,
    type: number,
    payload: Uint8Array,
    { signal }: WaitOptions = {},
  ): Promise<Uint8Array> {
    checkBytes(payload, 'payload')
    const ping = { payloadType: type, payload: new Uint8Array(payload) }
    const to = await this.overlay.resolve(node, { signal })
    if (this.infoOf(to.id)?.capabilities === undefined) await this.overlay.ping(to, { signal })
    const pong = await this.overlay.ping(to, { signal, payload: ping })
    throwIfRefused(pong)
    if (pong.payloadType === type) return pong.payload
    throw invalidMessage(`the node answered a ping of type ${type} with type ${pong.payloadType}`)
  }

  /**
   * Valid content, from the store or else from the network. Rejects with ERR_NOT_FOUND, whose `cause`
   * has the failures on the way, or with ERR_UNVERIFIABLE if it could not be checked.
   */
  async get(contentKey: Uint8Array, { signal }: WaitOptions = {}): Promise<Uint8Array> {
    const { rules, store, transfers, overlay } = this.#parts
    const id = this.#place(contentKey, signal)
    const key = new Uint8Array(contentKey)
    const stored = await store.get(id)
    if (stored !== undefined) return stored
    await rules.checkVerifiable(key)
    const lacking: Member[] = []
    const query: Query<Uint8Array> = async (member, context) => {
      const { content, members } = await this.#client.findContent(member.node, key, context.signal)
      if (members !== undefined) lacking.push(member)
      return { contacts: members, value: content }
    }
    // Each request and each transfer has a limit of its own within these.
    const limits = { queryTimeout: 2 * transfers.timeout, deadline: 4 * transfers.timeout }
    const { found, asked, failed } = await overlay.search(id, query, { signal, ...limits })
    if (found === undefined) {
      const errors = failed.map(({ error }) => error)
      const failures =
        errors.length > 0
          ? `; ${errors.length} failed, the first with: ${messageOf(errors[0])}`
          : ''
      const problem = `the content was not found: ${asked.length} nodes were asked${failures}`
      throw new EthwireError('ERR_NOT_FOUND', problem, { cause: new AggregateError(errors) })
    }
    const item = { key, id, content: found.value }
    await this.#keep(item).catch((thrown) => this.#warn(thrown))
    if (this.#pokes) void this.#gossip.spread(item, this.#interested(lacking, id))
    return found.value.slice()
  }

  /**
   * Validates content, stores it if it is within our radius, and offers it to the nodes near it.
   * Resolves when they have answered. Rejects with ERR_INVALID_CONTENT or ERR_UNVERIFIABLE.
   */
  async put(
    key: Uint8Array,
    content: Uint8Array,
    { signal }: WaitOptions = {},
  ): Promise<PutResult> {
    const item = await this.#validated({ key, content }, signal)
    const stored = await this.#keep(item)
    let audience = this.#gossip.audience(item.id)
    if (audience.length === 0 && this.overlay.table.size > 0) {
      const nearest = await this.overlay.lookup(item.id, { signal })
      await unlessAborted(this.#introduce(nearest), signal)
      audience = this.#interested(nearest, item.id)
    }
    const codes = await unlessAborted(this.#gossip.spread(item, audience), signal)
    this.#closer.signal.throwIfAborted()
    const holders = codes.filter(
      (code) => code === OfferCode.accepted || code === OfferCode.alreadyStored,
    )
    return { stored, offered: codes.length, holders: holders.length }
  }

  /** Asks one node, and stores nothing. Rejects with ERR_INVALID_CONTENT if it sends the wrong bytes. */
  async findContent(
    node: NodeLike,
    contentKey: Uint8Array,
    { signal }: WaitOptions = {},
  ): Promise<ContentAnswer> {
    this.#place(contentKey, signal)
    const key = new Uint8Array(contentKey)
    await this.#parts.rules.checkVerifiable(key)
    return this.#client.findContent(await this.overlay.resolve(node, { signal }), key, signal)
  }

  /** Validates the items, offers them to one node, and sends those it accepts. Gives an `OfferCode` for each. */
  async offer(
    node: NodeLike,
    items: readonly ContentItem[],
    { signal }: WaitOptions = {},
  ): Promise<number[]> {
    const valid = await Promise.all(items.map((item) => this.#validated(item, signal)))
    return this.#client.offer(await this.overlay.resolve(node, { signal }), valid, signal)
  }

  /** Resolves when the offers that run in the background have ended. */
  idle(options?: WaitOptions): Promise<void> {
    return this.#gossip.idle(options?.signal)
  }

  /** A copy of the counters. */
  stats(): NetworkStats {
    const { counters, overlay, transfers } = this.#parts
    return { ...counters, nodes: overlay.table.size, transfers: transfers.size }
  }

  /** Leaves the sub-network. Open calls reject with ERR_CLOSED. The store stays open. */
  close(): Promise<void> {
    const error = new EthwireError('ERR_CLOSED', 'the Portal network was closed')
    this.#closer.abort(error)
    this.#parts.transfers.close(error)
    return this.overlay.close()
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close()
  }

  #warn(thrown: unknown): void {
    // Outside our own call stack, so that a listener that throws leaves the node's state whole.
    if (!this.#closer.signal.aborted)
      queueMicrotask(() => this.emit('warning', toEthwireError(thrown)))
  }

  #place(key: Uint8Array, signal: AbortSignal | undefined): Uint8Array {
    this.#closer.signal.throwIfAborted()
    throwIfAborted(signal)
    return this.#parts.rules.checkKey(key)
  }

  async #validated(
    { key, content }: ContentItem,
    signal: AbortSignal | undefined,
  ): Promise<PlacedItem> {
    checkBytes(content, 'content')
    const item = {
      id: this.#place(key, signal),
      key: new Uint8Array(key),
      content: new Uint8Array(content),
    }
    await this.#parts.rules.checkVerifiable(item.key)
    await this.#parts.rules.check(item)
    return item
  }

  async #keep({ id, content }: PlacedItem): Promise<boolean> {
    const { store, localId } = this.#parts
    return isWithin(store.radius, localId, id) && store.put(id, content)
  }

  async #takeOffered(item: PlacedItem, from: NodeInfo, spreads: boolean): Promise<void> {
    // Another sender may have been quicker.
    if (this.#closer.signal.aborted || (await this.store.has(item.id))) return
    // Content that cannot be kept would be accepted again and again, and so go round for good.
    const isKept = await this.#keep(item)
    this.#parts.counters.received++
    if (spreads && isKept) void this.#gossip.spread(item, this.#gossip.audience(item.id, from))
    if (this.listenerCount('content') === 0) return
    queueMicrotask(() =>
      this.emit('content', { key: item.key.slice(), content: item.content.slice() }, from),
    )
  }

  #interested(members: readonly Member[], id: Uint8Array): NodeInfo[] {
    return members.map(({ node }) => node).filter((node) => this.#gossip.isInterested(node, id))
  }

  /** Pings those whose radius is not known yet. */
  async #introduce(members: readonly Member[]): Promise<void> {
    const strangers = members.filter(({ node }) => this.infoOf(node.id) === undefined)
    await Promise.all(strangers.map(({ node }) => this.overlay.ping(node).catch(doNothing)))
  }
}
