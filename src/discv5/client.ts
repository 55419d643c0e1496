import { LAST_SYSTEM_PORT } from '../enr/dht/endpoints.js'
import type { NodeInfo } from '../enr/node-info.js'
import type { NodeRecord } from '../enr/record.js'
import { mapKey } from '../io/hex.js'
import type { IpFamily, SocketAddress } from '../io/ip.js'
import { mayRelay } from '../io/ip-class.js'
import { logDistance } from '../kademlia/distance.js'
import { checkInteger } from '../kernels/checks.js'
import { EthwireError, invalidArgument } from '../kernels/errors.js'
import type { Exchange, RequestOptions } from './exchange.js'
import { MAX_DISTANCE } from './nodes-answer.js'
import { udpNodeOf } from './records.js'

/** What a node answered to a PING. */
export interface PingResult {
  /** Who answered. */
  readonly node: NodeInfo
  /** The seq of its record. */
  readonly enrSeq: bigint
  /** Where it saw our PING come from. */
  readonly seenAs: SocketAddress | undefined
  /** Milliseconds from the call, with the handshake if there was one. */
  readonly roundTrip: number
}

/** Records of NODES answers that were dropped, by cause. */
export interface DroppedRecords {
  /** Malformed, or with a bad signature. */
  invalid: number
  /** At a distance that was not asked for. */
  wrongDistance: number
  /** Of a node that the answer had already, or beyond the most that one answer may have. */
  surplus: number
}

// Four times what the specification advises a peer to send.
const MAX_RECORDS_PER_ANSWER = 64
// Only one can be right, and a peer can make us ask for it with each PING.
const MAX_RECORDS_AT_ZERO = 2

/** PING and FINDNODE, with their answers checked. It knows nothing of the routing table. */
export class Client {
  readonly droppedRecords: DroppedRecords = { invalid: 0, wrongDistance: 0, surplus: 0 }
  readonly #exchange: Exchange
  readonly #families: readonly IpFamily[]
  // Null for a record that gives us nobody to contact.
  readonly #nodes = new WeakMap<NodeRecord, NodeInfo | null>()

  constructor(exchange: Exchange, families: readonly IpFamily[]) {
    this.#exchange = exchange
    this.#families = families
  }

  async ping(node: NodeInfo, options?: RequestOptions): Promise<PingResult> {
    const { clock, local } = this.#exchange.settings
    const startedAt = clock.now()
    const ping = { type: 'ping', enrSeq: local.record.seq } as const
    const [{ body }] = await this.#exchange.request(node, ping, options)
    return { node, enrSeq: body.enrSeq, seenAs: body.seenAs, roundTrip: clock.now() - startedAt }
  }

  /** The valid records of the answer, one for each node, at the distances that were asked for. */
  async findNode(
    node: NodeInfo,
    distances: readonly number[],
    options?: RequestOptions,
  ): Promise<NodeRecord[]> {
    if (!Array.isArray(distances)) throw invalidArgument('distances must be an array')
    const asked = new Set(distances.map((one) => checkInteger(one, 'a distance', 0, MAX_DISTANCE)))
    const request = { type: 'findNode', distances: [...asked] } as const
    const responses = await this.#exchange.request(node, request, options)
    const encodings = responses.flatMap(({ body }) => body.records)
    const dropped = this.droppedRecords
    const limit = asked.size === 1 && asked.has(0) ? MAX_RECORDS_AT_ZERO : MAX_RECORDS_PER_ANSWER
    dropped.surplus += encodings.splice(limit).length
    const records = new Map<string, NodeRecord>()
    for (const record of this.#exchange.records.decode(encodings)) {
      if (record === undefined) dropped.invalid++
      else if (!asked.has(logDistance(node.id, record.id))) dropped.wrongDistance++
      else {
        const key = mapKey(record.id)
        const earlier = records.get(key)
        if (earlier !== undefined) dropped.surplus++
        if (earlier === undefined || earlier.seq < record.seq) records.set(key, record)
      }
    }
    return [...records.values()]
  }

  async requestRecord(node: NodeInfo, options?: RequestOptions): Promise<NodeRecord> {
    const [record] = await this.findNode(node, [0], options)
    if (record !== undefined) return record
    throw new EthwireError('ERR_INVALID_ENR', 'the node did not answer with a record of its own')
  }

  /** The node of a record from the peer at `peerIp`, if it is one that we can and may contact. */
  accept(record: NodeRecord, peerIp: string): NodeInfo | undefined {
    const { settings } = this.#exchange
    let node = this.#nodes.get(record)
    if (node === undefined) {
      node = udpNodeOf(record, this.#families) ?? null
      this.#nodes.set(record, node)
    }
    if (node === null || node.udpPort <= LAST_SYSTEM_PORT) return undefined
    const { id, host } = node
    const isAllowed = settings.allowsIp(host) && settings.acceptsNode(id, host)
    return isAllowed && mayRelay(peerIp, host) ? node : undefined
  }
}
