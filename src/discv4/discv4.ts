import { keccak256 } from '../crypto/keccak.js'
import { mapNodes } from '../enr/combine-sources.js'
import { startOnUdp } from '../enr/dht/endpoints.js'
import { NodeTable, withRecord } from '../enr/dht/node-table.js'
import { keepFilling } from '../enr/dht/refresh.js'
import { type DhtOptions, type Settings, settingsOf } from '../enr/dht/settings.js'
import { checkBootnodes, type DhtProtocol, Walker } from '../enr/dht/walker.js'
import type { LocalRecord } from '../enr/local-record.js'
import type { NodeInfo, NodeLike } from '../enr/node-info.js'
import type { NodeSource } from '../enr/node-source.js'
import type { NodeRecord } from '../enr/record.js'
import type { DatagramSocket } from '../io/datagram.js'
import { doNothing } from '../io/do-nothing.js'
import type { UdpOptions } from '../io/udp.js'
import type { WaitOptions } from '../io/wait.js'
import type { RoutingTable } from '../kademlia/routing-table.js'
import { checkBytes } from '../kernels/checks.js'
import { EthwireError } from '../kernels/errors.js'
import { Client, type UnknownNode } from './client.js'
import { Exchange, type PingResult } from './exchange.js'
import type { Traffic } from './wire.js'

/** How a discv4 node behaves. */
export interface Discv4Options extends DhtOptions {
  /** Where to join. With none, the node contacts nobody until somebody contacts it. */
  bootnodes?: Iterable<NodeLike> | undefined
  /** Whether to fill and check the table in the background. Default true. */
  maintain?: boolean | undefined
}

/** Options of `randomNodes`. */
export interface RandomNodesOptions extends WaitOptions {
  /** Asks each node for its record, and skips those that give none. */
  withRecords?: boolean | undefined
}

/** A snapshot of a node's counters. */
export interface Discv4Stats extends Traffic {
  /** Entries of the routing table. */
  nodes: number
  /** Endpoint proofs that are remembered, theirs and ours. */
  proofs: number
  /** Requests that wait for a reply. */
  pending: number
}

const RECORD_REQUESTS_AT_ONCE = 16

function copyKey(bytes: Uint8Array, name: string): Uint8Array {
  checkBytes(bytes, name, 64)
  return new Uint8Array(bytes)
}

/** A Node Discovery v4 node. */
export class Discv4 implements AsyncDisposable {
  readonly #settings: Settings
  readonly #nodes: NodeTable
  readonly #exchange: Exchange
  readonly #client: Client
  readonly #walker: Walker
  readonly #closer = new AbortController()
  #closing: Promise<void> | undefined

  /** Starts at once on `socket`, which `close` closes. `createDiscv4` binds one for you. */
  constructor(socket: DatagramSocket, options: Discv4Options) {
    const { maintain = true } = options
    const bootnodes = checkBootnodes(options.bootnodes)
    const settings = settingsOf(options, socket)
    const closed = this.#closer.signal
    this.#settings = settings
    this.#nodes = new NodeTable(
      settings,
      maintain ? (node, { signal }) => this.#revalidate(node, signal) : undefined,
    )
    this.#exchange = new Exchange(socket, settings, this.#nodes)
    this.#client = new Client(this.#exchange, settings, socket.families, closed)
    this.#walker = new Walker(this.#protocol(), this.#nodes, settings, bootnodes, closed)
    if (maintain) keepFilling(this.#walker, this.#nodes, settings, closed)
  }

  /** The local node's record, with its key, addresses and ports. */
  get local(): LocalRecord {
    return this.#settings.local
  }

  /** The nodes that have answered our Ping, with events for those that come and go. */
  get table(): RoutingTable<NodeInfo> {
    return this.#nodes.table
  }

  /** The same port, for a second protocol. It receives the datagrams that are not discv4. */
  get sharedSocket(): DatagramSocket {
    return this.#exchange.wire.shared
  }

  /** Pings a node, or an address whose key is not known. Whoever answers is offered to the table. */
  async ping(node: NodeLike | UnknownNode, { signal }: WaitOptions = {}): Promise<PingResult> {
    return this.#client.ping(await this.#client.locateAny(node, signal), signal)
  }

  /** Asks one node for its 16 nearest to a 64-byte target. Only that node vouches for them. */
  async findNode(
    node: NodeLike,
    target: Uint8Array,
    { signal }: WaitOptions = {},
  ): Promise<NodeInfo[]> {
    const sought = copyKey(target, 'target')
    return this.#client.findNode(await this.#client.locate(node, signal), sought, signal)
  }

  /** Asks a node for its current record. */
  async requestRecord(node: NodeLike, { signal }: WaitOptions = {}): Promise<NodeRecord> {
    return this.#fetchRecord(await this.#client.locate(node, signal), signal)
  }

  /**
   * Pings the nodes, or the bootnodes, and looks up our own neighbourhood as soon as one answers.
   * Rejects with ERR_BOOTSTRAP if none does.
   */
  bootstrap(nodes?: Iterable<NodeLike>, { signal }: WaitOptions = {}): Promise<void> {
    return this.#walker.bootstrap(nodes, signal)
  }

  /** The 16 live nodes nearest to the hash of a 64-byte target, nearest first; fewer if need be. */
  async lookup(target: Uint8Array, { signal }: WaitOptions = {}): Promise<NodeInfo[]> {
    const { closest } = await this.#walker.search({ target: copyKey(target, 'target'), signal })
    return closest.map((node) => this.#nodes.withKnown(node))
  }

  /** Finds where the node with this key answers now. Undefined if it is not found. */
  async resolve(
    publicKey: Uint8Array,
    { signal }: WaitOptions = {},
  ): Promise<NodeInfo | undefined> {
    const node = await this.#walker.find(copyKey(publicKey, 'publicKey'), signal)
    return node && this.#nodes.withKnown(node)
  }

  /** An endless random walk that gives the nodes that answer. It ends when this node closes. */
  randomNodes({ signal, withRecords = false }: RandomNodesOptions = {}): NodeSource {
    const walk = this.#walker.randomNodes(signal)
    if (!withRecords) return walk
    const addRecord = async (node: NodeInfo, stop: AbortSignal): Promise<NodeInfo | undefined> => {
      const record = await this.#fetchRecord(node, stop).catch(doNothing)
      return record ? withRecord(node, record) : undefined
    }
    return mapNodes(walk, addRecord, { concurrency: RECORD_REQUESTS_AT_ONCE, signal })
  }

  /** A copy of the counters. */
  stats(): Discv4Stats {
    const { wire, bonds, requests } = this.#exchange
    const sizes = { nodes: this.table.size, proofs: bonds.size, pending: requests.size }
    return { ...wire.traffic, dropped: { ...wire.traffic.dropped }, ...sizes }
  }

  /** Stops everything and closes the socket. Open calls reject with ERR_CLOSED. */
  close(): Promise<void> {
    if (this.#closing === undefined) {
      const error = new EthwireError('ERR_CLOSED', 'the discv4 node was closed')
      this.#closer.abort(error)
      this.table.close()
      this.#closing = this.#exchange.close(error)
    }
    return this.#closing
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close()
  }

  #protocol(): DhtProtocol {
    const client = this.#client
    return {
      ownTarget: this.local.record.publicKey,
      idOf: keccak256,
      greet: async (node) => client.ping(await client.locate(node, undefined), undefined),
      ping: (node, signal) => client.ping(node, signal),
      ask: async (node, target, signal) => {
        const nodes = await client.findNode(node, target, signal)
        this.#nodes.noteAlive(node, false)
        return nodes
      },
    }
  }

  async #fetchRecord(node: NodeInfo, signal: AbortSignal | undefined): Promise<NodeRecord> {
    const record = await this.#client.requestRecord(node, signal)
    this.#nodes.noteAlive(withRecord(node, record), false)
    return record
  }

  async #revalidate(node: NodeInfo, signal: AbortSignal): Promise<boolean> {
    try {
      const { enrSeq = 0n } = await this.#client.ping(node, signal)
      if (enrSeq > (node.record?.seq ?? 0n)) await this.#fetchRecord(node, signal).catch(doNothing)
      return true
    } catch (error) {
      // Our own overload is not the node's fault.
      return (error as EthwireError).code === 'ERR_BUSY'
    }
  }
}

/** Binds a UDP port and starts a node on it. Rejects with ERR_BIND if the port cannot be had. */
export function createDiscv4(options: Discv4Options & UdpOptions): Promise<Discv4> {
  return startOnUdp(options, (socket) => new Discv4(socket, options))
}
