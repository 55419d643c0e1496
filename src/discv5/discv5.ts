import { EventEmitter, setMaxListeners } from 'node:events'
import { keccak256 } from '../crypto/keccak.js'
import type { Client as WalkerClient } from '../discv4/client.js'
import { NodeTable } from '../discv4/node-table.js'
import { keepFilling } from '../discv4/refresh.js'
import { Walker } from '../discv4/walker.js'
import type { LocalRecord } from '../enr/local-record.js'
import { type NodeInfo, type NodeLike, toNodeInfo } from '../enr/node-info.js'
import { type NodeSource, nodeSource } from '../enr/node-source.js'
import type { NodeRecord } from '../enr/record.js'
import type { DatagramSocket } from '../io/datagram.js'
import { unlessAborted } from '../io/sleep.js'
import { bindUdp, type UdpOptions } from '../io/udp.js'
import { onAbort, throwIfAborted, type WaitOptions } from '../io/wait.js'
import { logDistance } from '../kademlia/distance.js'
import { lookup } from '../kademlia/lookup.js'
import type { RoutingTable } from '../kademlia/routing-table.js'
import { checkBytes } from '../kernels/checks.js'
import { EthwireError } from '../kernels/errors.js'
import { Client, type DroppedRecords, type PingResult } from './client.js'
import { Exchange, type ExchangeStats, type RequestOptions } from './exchange.js'
import { Keeper } from './keeper.js'
import { Locator } from './locator.js'
import {
  type Message,
  type ProtocolId,
  protocolBytes,
  type Request,
  type TalkRequest,
} from './messages.js'
import { distancesAround, packNodes, recordsAt } from './nodes-answer.js'
import { addressOf } from './sessions.js'
import type { ExchangeOptions } from './settings.js'
import { type TalkHandler, TalkRouter } from './talk.js'

/** How a discv5 node behaves. */
export interface Discv5Options extends ExchangeOptions {
  /** Where to join. With none, the node contacts nobody until somebody contacts it. */
  bootnodes?: Iterable<NodeLike> | undefined
  /** Whether to fill and check the table in the background. Default true. */
  maintain?: boolean | undefined
}

/** The events of a `Discv5`. */
export interface Discv5Events {
  /** A talk handler threw, or its response was too large. The peer got an empty response. */
  talkError: [error: EthwireError, from: NodeInfo]
}

/** A snapshot of a node's counters. */
export interface Discv5Stats extends ExchangeStats {
  /** Entries of the routing table. */
  nodes: number
  /** Records whose signatures had to be checked, because they had not been seen before. */
  recordsVerified: number
  droppedRecords: DroppedRecords
  /** TALKREQs that were dropped because too many handlers were at work. */
  talkOverflow: number
}

/**
 * Single requests that leave the routing table and the address votes as they are. One node's answer
 * is only its word: a program that picks its peers from it can be eclipsed by that node.
 */
export interface RawRequests {
  ping(node: NodeLike, options?: RequestOptions): Promise<PingResult>
  /** The valid records at these log distances from the node, whatever addresses they name. */
  findNode(
    node: NodeLike,
    distances: readonly number[],
    options?: RequestOptions,
  ): Promise<NodeRecord[]>
}

/** A Node Discovery v5.1 node. */
export class Discv5 extends EventEmitter<Discv5Events> implements AsyncDisposable {
  /** PING and FINDNODE with no effect on the table. Trusting one answer invites an eclipse. */
  readonly raw: RawRequests
  readonly #exchange: Exchange
  readonly #nodes: NodeTable
  readonly #locator: Locator
  readonly #client: Client
  readonly #keeper: Keeper
  readonly #walker: Walker
  readonly #talks: TalkRouter
  readonly #closer = new AbortController()

  /** Starts at once on `socket`, which `close` closes. `createDiscv5` binds one for you. */
  constructor(socket: DatagramSocket, options: Discv5Options) {
    super()
    const { maintain = true } = options
    const bootnodes = Array.from(options.bootnodes ?? [], (input) => {
      const node = toNodeInfo(input)
      return typeof input === 'object' && 'host' in input ? node : (node.record ?? node)
    })
    const closed = this.#closer.signal
    setMaxListeners(0, closed)
    const exchange = new Exchange(socket, options, {
      onRequest: (request, from) => this.#answer(request, from),
      onInboundSession: (node) => this.#keeper.welcome(node),
      recordOf: (id) => this.table.get(id)?.record,
    })
    const { settings } = exchange
    const nodes = new NodeTable(
      settings,
      maintain ? (node, { signal }) => this.#keeper.check(node, signal) : undefined,
    )
    const locator = new Locator(socket.families, settings, closed)
    const client = new Client(exchange, socket.families)
    const keeper = new Keeper(exchange, client, nodes)
    this.#exchange = exchange
    this.#nodes = nodes
    this.#locator = locator
    this.#client = client
    this.#keeper = keeper
    this.#talks = new TalkRouter(exchange, (error, from) => this.emit('talkError', error, from))
    const requests = {
      locate: (node: NodeLike, signal?: AbortSignal) => locator.locate(node, signal),
      ping: (node: NodeInfo, signal?: AbortSignal) => keeper.greet(node, { signal }),
      findNode: (node: NodeInfo, key: Uint8Array, signal?: AbortSignal) =>
        this.#ask(node, keccak256(key), signal),
    }
    const walkerClient = requests as unknown as WalkerClient
    this.#walker = new Walker(walkerClient, nodes, settings, bootnodes, closed)
    this.raw = {
      ping: async (node, own) =>
        client.ping(await locator.locate(node, own?.signal), { attempts: 1, ...own }),
      findNode: async (node, distances, own) =>
        client.findNode(await locator.locate(node, own?.signal), distances, {
          attempts: 1,
          ...own,
        }),
    }
    if (!maintain) return
    keepFilling(this.#walker, nodes, settings, closed).catch((error) => {
      if (!closed.aborted) throw error
    })
  }

  /** The local node's record, with its key, addresses and ports. */
  get local(): LocalRecord {
    return this.#exchange.local
  }

  /** The nodes that we know, with events for those that come and go. */
  get table(): RoutingTable<NodeInfo> {
    return this.#nodes.table
  }

  /** Pings a node. If it answers at the address that its record names, it is offered to the table. */
  async ping(node: NodeLike, options?: RequestOptions): Promise<PingResult> {
    return this.#keeper.ping(await this.#locator.locate(node, options?.signal), options)
  }

  /** Asks a node for its current record. */
  async requestRecord(node: NodeLike, options?: RequestOptions): Promise<NodeRecord> {
    return this.#keeper.requestRecord(await this.#locator.locate(node, options?.signal), options)
  }

  /**
   * Sends a TALKREQ and gives the response, which is empty if the node lacks the protocol. Any
   * number may be open to one node. It is not sent again unless `attempts` says so.
   */
  async talk(
    node: NodeLike,
    protocol: ProtocolId,
    payload: Uint8Array,
    options?: RequestOptions,
  ): Promise<Uint8Array> {
    checkBytes(payload, 'payload')
    let to = this.#locator.locate(node, options?.signal)
    // The caller may reuse the payload as soon as this call returns.
    const kept = to instanceof Promise ? new Uint8Array(payload) : payload
    const body = { type: 'talkRequest', protocol: protocolBytes(protocol), payload: kept } as const
    if (to instanceof Promise) to = await to
    const ask = this.#exchange.request.bind(this.#exchange)<TalkRequest>
    const [response] = await this.#keeper.asking(to, () => ask(to, body, options))
    return response.body.payload
  }

  /**
   * Sends a TALKREQ as a datagram: once, with no wait, and its response is ignored. A handshake is
   * made if need be. The node must have an IP address, not a host name.
   */
  sendTalk(node: NodeLike, protocol: ProtocolId, payload: Uint8Array): void {
    const body = { type: 'talkRequest', protocol: protocolBytes(protocol), payload } as const
    this.#exchange.post(this.#locator.atOnce(node), body)
  }

  /** Sets the one handler of a protocol's TALKREQs. Returns the function that removes it. */
  handleTalk(protocol: ProtocolId, handler: TalkHandler): () => void {
    return this.#talks.register(protocol, handler)
  }

  /**
   * Pings the nodes, or the bootnodes, and looks up our own neighbourhood as soon as one answers.
   * Rejects with ERR_BOOTSTRAP if none does.
   */
  async bootstrap(nodes?: Iterable<NodeLike>, { signal }: WaitOptions = {}): Promise<void> {
    throwIfAborted(signal)
    const errors = await unlessAborted(this.#walker.greet(nodes && [...nodes]), signal)
    this.#closer.signal.throwIfAborted()
    if (errors !== undefined) {
      const problem = `cannot join: ${errors[0]?.message ?? 'there are no bootnodes'}`
      throw new EthwireError('ERR_BOOTSTRAP', problem, { cause: new AggregateError(errors) })
    }
    await this.lookup(this.local.record.id, { signal })
  }

  /** The 16 live nodes nearest to a 32-byte id, nearest first; fewer if need be. */
  async lookup(target: Uint8Array, { signal }: WaitOptions = {}): Promise<NodeInfo[]> {
    checkBytes(target, 'target', 32)
    const { clock, localId } = this.#exchange.settings
    if (this.table.size === 0) await unlessAborted(this.#walker.greet(), signal)
    const { closest } = await lookup<NodeInfo>({
      target,
      seeds: this.table.nearest(target, { count: 48 }),
      localId,
      signal,
      clock,
      query: async (node, context) => ({ contacts: await this.#ask(node, target, context.signal) }),
    })
    this.#closer.signal.throwIfAborted()
    throwIfAborted(signal)
    return closest
  }

  /** An endless random walk that gives the nodes that answer. It ends when this node closes. */
  randomNodes({ signal }: WaitOptions = {}): NodeSource {
    const closed = this.#closer.signal
    const walk: NodeSource = nodeSource(
      (stopped) => {
        const stopListening = onAbort(closed, () => void walk.close())
        stopped.addEventListener('abort', stopListening)
        return closed.aborted ? [] : this.#walker.walk(stopped)
      },
      { signal },
    )
    return walk
  }

  /** A copy of the counters. */
  stats(): Discv5Stats {
    return {
      ...this.#exchange.stats(),
      nodes: this.table.size,
      recordsVerified: this.#exchange.records.verified,
      droppedRecords: { ...this.#client.droppedRecords },
      talkOverflow: this.#talks.overflow,
    }
  }

  /** Stops everything and closes the socket. Open calls reject with ERR_CLOSED. */
  close(): Promise<void> {
    this.#closer.abort(new EthwireError('ERR_CLOSED', 'the discv5 node was closed'))
    this.table.close()
    return this.#exchange.close()
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close()
  }

  #ask(node: NodeInfo, target: Uint8Array, signal: AbortSignal | undefined): Promise<NodeInfo[]> {
    const distances = distancesAround(logDistance(node.id, target), 10)
    return this.#keeper.findNode(node, distances, { signal })
  }

  #answer({ requestId, body }: Message<Request>, from: NodeInfo): void {
    const { record } = this.local
    if (body.type === 'talkRequest') this.#talks.handle({ requestId, body }, from)
    else if (body.type === 'findNode') {
      for (const nodes of packNodes(recordsAt(body.distances, from, this.table, record))) {
        this.#exchange.respond(from, { requestId, body: nodes })
      }
    } else {
      const pong = { type: 'pong', enrSeq: record.seq, seenAs: addressOf(from) } as const
      this.#exchange.respond(from, { requestId, body: pong })
      this.#keeper.noteSeq(from, body.enrSeq)
    }
  }
}

/** Binds a UDP port and starts a node on it. Rejects with ERR_BIND if the port cannot be had. */
export async function createDiscv5(options: Discv5Options & UdpOptions): Promise<Discv5> {
  const socket = await bindUdp(options)
  try {
    return new Discv5(socket, options)
  } catch (error) {
    await socket.close()
    throw error
  }
}
