import { type NodeTable, withRecord } from '../enr/dht/node-table.js'
import type { NodeInfo } from '../enr/node-info.js'
import type { NodeRecord } from '../enr/record.js'
import { mapKey } from '../io/hex.js'
import type { SocketAddress } from '../io/ip.js'
import type { EthwireError } from '../kernels/errors.js'
import type { Client, PingResult } from './client.js'
import type { Exchange, RequestOptions } from './exchange.js'
import { isAtRecordAddress } from './records.js'

// Requests that nobody asked for, so that peers cannot use up those of the user.
const MAX_ERRANDS = 256

/** Who hears what the keeper learns. */
export interface Listeners {
  /** A node that we pinged says where it sees us. */
  onVote(voter: NodeInfo, seenAs: SocketAddress): void
  /** The valid records of a NODES answer. */
  onRecords?(records: readonly NodeRecord[]): void
}

/** discv5's rules for what enters the routing table, and the requests that keep it current. */
export class Keeper {
  readonly #exchange: Exchange
  readonly #client: Client
  readonly #nodes: NodeTable
  readonly #listeners: Listeners
  readonly #errands = new Set<string>()

  constructor(exchange: Exchange, client: Client, nodes: NodeTable, listeners: Listeners) {
    this.#listeners = listeners
    this.#exchange = exchange
    this.#client = client
    this.#nodes = nodes
  }

  /** Pings a node, counts its vote on our address, and offers it to the table. */
  async ping(node: NodeInfo, options?: RequestOptions): Promise<PingResult> {
    const result = await this.#client.ping(node, options)
    if (result.seenAs !== undefined) this.#listeners.onVote(node, result.seenAs)
    this.#noteAlive(node)
    this.noteSeq(node, result.enrSeq)
    return result
  }

  /** Pings a node that the user vouches for. It enters the table even if its record is elsewhere. */
  async greet(node: NodeInfo, options?: RequestOptions): Promise<PingResult> {
    const result = await this.ping(node, options)
    this.#nodes.noteAlive(node, false)
    return result
  }

  /** The valid records of a FINDNODE answer. */
  async findRecords(
    node: NodeInfo,
    distances: readonly number[],
    options?: RequestOptions,
  ): Promise<NodeRecord[]> {
    const records = await this.asking(node, () => this.#client.findNode(node, distances, options))
    this.#noteAlive(node)
    this.#listeners.onRecords?.(records)
    return records
  }

  /** The nodes of a FINDNODE answer that we can and may contact. Newer records update the table. */
  async findNodes(
    node: NodeInfo,
    distances: readonly number[],
    signal: AbortSignal,
  ): Promise<NodeInfo[]> {
    const { table } = this.#nodes
    const nodes: NodeInfo[] = []
    for (const record of await this.findRecords(node, distances, { signal })) {
      const found = this.#client.accept(record, node.host)
      if (found === undefined) continue
      const known = table.get(found.id)
      if (known && record.seq > (known.record?.seq ?? -1n) && isAtRecordAddress(known)) {
        table.add(found)
      }
      nodes.push(found)
    }
    return nodes
  }

  /** Makes a request. If that opens a session, the node is pinged for its vote on our address. */
  async asking<Answer>(node: NodeInfo, ask: () => Promise<Answer>): Promise<Answer> {
    const isNew = this.#exchange.sessionWith(node) === undefined
    const answer = await ask()
    if (isNew) this.#errand('ping', node, () => this.ping(node))
    return answer
  }

  /** Fetches a node's record, and brings the session and the table up to date. */
  async requestRecord(node: NodeInfo, options?: RequestOptions): Promise<NodeRecord> {
    const record = await this.#client.requestRecord(node, options)
    const session = this.#exchange.sessionWith(node)
    if (session !== undefined) session.node = withRecord(session.node, record)
    const current = withRecord(node, record)
    const { table } = this.#nodes
    const known = table.get(node.id)
    if (known === undefined || isAtRecordAddress(current)) this.#noteAlive(current)
    else if (isAtRecordAddress(known)) this.#follow(known, record, node.host)
    else table.add(withRecord(known, record))
    this.#listeners.onRecords?.([record])
    return record
  }

  /** A node has told us the seq of its record. */
  noteSeq(node: NodeInfo, seq: bigint): void {
    if (seq <= (node.record?.seq ?? -1n)) return
    const known = this.#nodes.table.get(node.id) ?? this.#exchange.sessionWith(node)?.node
    if (seq <= (known?.record?.seq ?? -1n)) return
    this.#errand('record', node, () => this.requestRecord(node))
  }

  /** A node has come to us. It is passed on to others only when it has answered our PING. */
  welcome(node: NodeInfo): void {
    const { table } = this.#nodes
    if (!isAtRecordAddress(node)) return
    table.add(node)
    if (table.has(node.id) && !table.isVerified(node.id)) {
      this.#errand('ping', node, () => this.ping(node, { attempts: 1 }))
    }
  }

  /** Whether an entry of the table is alive. */
  async check(node: NodeInfo, signal: AbortSignal): Promise<boolean> {
    try {
      await this.ping(node, { signal })
      return true
    } catch (error) {
      // Our own overload is not the node's fault.
      return (error as EthwireError).code === 'ERR_BUSY'
    }
  }

  #noteAlive(node: NodeInfo): void {
    const current = this.#nodes.withKnown(node)
    if (isAtRecordAddress(current)) this.#nodes.table.add(current, { verified: true })
  }

  /** An entry's new record does not name the address that it was fetched from. */
  #follow(known: NodeInfo, record: NodeRecord, peerIp: string): void {
    if (record.seq <= (known.record?.seq ?? -1n)) return
    const moved = this.#client.accept(record, peerIp)
    if (moved === undefined) this.#nodes.table.remove(known.id)
    else this.#nodes.table.add(moved)
  }

  /** Runs a request in the background, unless the same one is open already. */
  #errand(kind: 'ping' | 'record', node: NodeInfo, run: () => Promise<unknown>): void {
    const key = kind + mapKey(node.id)
    if (this.#errands.has(key) || this.#errands.size >= MAX_ERRANDS) return
    this.#errands.add(key)
    const finish = (): void => void this.#errands.delete(key)
    run().then(finish, finish)
  }
}
