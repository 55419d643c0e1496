import { EventEmitter } from 'node:events'
import { startOnUdp } from '../enr/dht/endpoints.js'
import { BUCKET_SIZE } from '../enr/dht/node-table.js'
import { keepFilling } from '../enr/dht/refresh.js'
import { checkBootnodes } from '../enr/dht/walker.js'
import type { LocalRecord } from '../enr/local-record.js'
import type { NodeInfo, NodeLike } from '../enr/node-info.js'
import type { NodeSource } from '../enr/node-source.js'
import type { NodeRecord } from '../enr/record.js'
import type { DatagramSocket } from '../io/datagram.js'
import type { UdpOptions } from '../io/udp.js'
import type { WaitOptions } from '../io/wait.js'
import type { RoutingTable } from '../kademlia/routing-table.js'
import { checkBytes, checkInteger } from '../kernels/checks.js'
import type { EthwireError } from '../kernels/errors.js'
import type { DroppedRecords, PingResult } from './client.js'
import type { ExchangeStats, RequestOptions } from './exchange.js'
import { findMatching, MAX_MATCH_QUERIES } from './find-matching.js'
import { ID_SIZE } from './header.js'
import { type ProtocolId, protocolBytes } from './messages.js'
import { Service } from './service.js'
import type { ExchangeOptions } from './settings.js'
import { type TalkHandler, TalkRouter } from './talk.js'

/** How a discv5 node behaves. */
export interface Discv5Options extends ExchangeOptions {
  /** Where to join. With none, the node contacts nobody until somebody contacts it. */
  bootnodes?: Iterable<NodeLike> | undefined
  /** Whether to fill and check the table in the background. Default true. */
  maintain?: boolean | undefined
}

/** Options of `lookup`. */
export interface LookupOptions extends WaitOptions {
  /** How many nodes to find. Default 16. */
  count?: number | undefined
  /**
   * Only nodes that it accepts are given. The lookup then goes outwards from the target through any
   * nodes, until `count` that it accepts have answered or 256 have been asked.
   */
  predicate?: ((node: NodeInfo) => boolean) | undefined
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

// An answer is full at 16 records, so more distances cost little, and in thin tables they find more.
const DISTANCES_PER_QUERY = 10

function copyId(bytes: Uint8Array, name: string): Uint8Array {
  checkBytes(bytes, name, ID_SIZE)
  return new Uint8Array(bytes)
}

/** A Node Discovery v5.1 node. */
export class Discv5 extends EventEmitter<Discv5Events> implements AsyncDisposable {
  /** PING and FINDNODE with no effect on the table. Trusting one answer invites an eclipse. */
  readonly raw: RawRequests
  readonly #service: Service
  readonly #talks: TalkRouter

  /** Starts at once on `socket`, which `close` closes. `createDiscv5` binds one for you. */
  constructor(socket: DatagramSocket, options: Discv5Options) {
    super()
    const { maintain = true } = options
    this.#service = new Service(socket, options, {
      bootnodes: checkBootnodes(options.bootnodes),
      checks: maintain ? 'always' : 'never',
      distancesPerQuery: DISTANCES_PER_QUERY,
      onTalk: (request, from) => this.#talks.handle(request, from),
      onVote: ({ host }, seenAs) => this.local.vote(host, seenAs),
    })
    const { exchange, client, locator, walker, nodes, closed } = this.#service
    this.#talks = new TalkRouter(exchange, (error, from) => this.emit('talkError', error, from))
    const once = (own?: RequestOptions): RequestOptions => ({
      ...own,
      attempts: own?.attempts ?? 1,
    })
    this.raw = {
      ping: async (node, own) => client.ping(await locator.locate(node, own?.signal), once(own)),
      findNode: async (node, distances, own) =>
        client.findNode(await locator.locate(node, own?.signal), distances, once(own)),
    }
    if (maintain) keepFilling(walker, nodes, exchange.settings, closed)
  }

  /** The local node's record, with its key, addresses and ports. */
  get local(): LocalRecord {
    return this.#service.exchange.local
  }

  /** The nodes that we know, with events for those that come and go. */
  get table(): RoutingTable<NodeInfo> {
    return this.#service.nodes.table
  }

  /** Pings a node. If it answers at the address that its record names, it is offered to the table. */
  async ping(node: NodeLike, options?: RequestOptions): Promise<PingResult> {
    const { keeper, locator } = this.#service
    return keeper.ping(await locator.locate(node, options?.signal), options)
  }

  /** Asks a node for its current record. */
  async requestRecord(node: NodeLike, options?: RequestOptions): Promise<NodeRecord> {
    const { keeper, locator } = this.#service
    return keeper.requestRecord(await locator.locate(node, options?.signal), options)
  }

  /**
   * Sends a TALKREQ and gives the response, which is empty if the node lacks the protocol. Many may
   * be open to one node. It is not sent again unless `attempts` says so, or the node lost its session.
   */
  async talk(
    node: NodeLike,
    protocol: ProtocolId,
    payload: Uint8Array,
    options?: RequestOptions,
  ): Promise<Uint8Array> {
    return (await this.#service.talk(node, protocol, payload, options)).body.payload
  }

  /**
   * Sends a TALKREQ as a datagram: once, with no wait, and its response is ignored. A handshake is
   * made if need be. The node must have an IP address, not a host name.
   */
  sendTalk(node: NodeLike, protocol: ProtocolId, payload: Uint8Array): void {
    const { exchange, locator } = this.#service
    const body = { type: 'talkRequest', protocol: protocolBytes(protocol), payload } as const
    exchange.post(locator.atOnce(node), body)
  }

  /** Sets the one handler of a protocol's TALKREQs. Returns the function that removes it. */
  handleTalk(protocol: ProtocolId, handler: TalkHandler): () => void {
    return this.#talks.register(protocol, handler)
  }

  /**
   * Pings the nodes, or the bootnodes, and looks up our own neighbourhood as soon as one answers.
   * Rejects with ERR_BOOTSTRAP if none does.
   */
  bootstrap(nodes?: Iterable<NodeLike>, { signal }: WaitOptions = {}): Promise<void> {
    return this.#service.walker.bootstrap(nodes, signal)
  }

  /** The live nodes nearest to a 32-byte id, nearest first. It gives fewer if it finds no more. */
  async lookup(target: Uint8Array, options: LookupOptions = {}): Promise<NodeInfo[]> {
    const { walker, nodes } = this.#service
    const { signal, predicate } = options
    const count = checkInteger(options.count ?? BUCKET_SIZE, 'count', 1, MAX_MATCH_QUERIES)
    const search = { target: copyId(target, 'target'), signal }
    if (predicate !== undefined) return findMatching(this.#service, search, predicate, count)
    // A narrower lookup stops too soon to be sure of the nearest.
    const { closest } = await walker.search({
      ...search,
      tuning: { k: Math.max(count, BUCKET_SIZE) },
    })
    return closest.slice(0, count).map((node) => nodes.withKnown(node))
  }

  /** Finds where the node with this id answers now. Undefined if it is not found. */
  async resolve(id: Uint8Array, { signal }: WaitOptions = {}): Promise<NodeInfo | undefined> {
    const { walker, nodes } = this.#service
    const node = await walker.find(copyId(id, 'id'), signal)
    return node && nodes.withKnown(node)
  }

  /** An endless random walk that gives the nodes that answer. It ends when this node closes. */
  randomNodes({ signal }: WaitOptions = {}): NodeSource {
    return this.#service.walker.randomNodes(signal)
  }

  /** A copy of the counters. */
  stats(): Discv5Stats {
    const { exchange, client } = this.#service
    return {
      ...exchange.stats(),
      nodes: this.table.size,
      recordsVerified: exchange.records.verified,
      droppedRecords: { ...client.droppedRecords },
      talkOverflow: this.#talks.overflow,
    }
  }

  /** Stops everything and closes the socket. Open calls reject with ERR_CLOSED. */
  close(): Promise<void> {
    return this.#service.close()
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close()
  }
}

/** Binds a UDP port and starts a node on it. Rejects with ERR_BIND if the port cannot be had. */
export function createDiscv5(options: Discv5Options & UdpOptions): Promise<Discv5> {
  return startOnUdp(options, (socket) => new Discv5(socket, options))
}
