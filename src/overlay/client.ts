import type { Discv5 } from '../discv5/discv5.js'
import type { RequestOptions } from '../discv5/exchange.js'
import type { NodeInfo } from '../enr/node-info.js'
import { doNothing } from '../io/do-nothing.js'
import { mapKey } from '../io/hex.js'
import { logDistance } from '../kademlia/distance.js'
import { EthwireError } from '../kernels/errors.js'
import { type Member, type Members, nameOf } from './members.js'
import {
  decodeRoutingMessage,
  encodeRoutingMessage,
  expectType,
  type PingPayload,
} from './messages.js'
import type { Settings } from './settings.js'
import { untilClosed } from './until-closed.js'

/** What a node answered to a PING. */
export interface Pong extends PingPayload {
  readonly node: NodeInfo
  /** The seq of its record. */
  readonly enrSeq: bigint
  /** Milliseconds from the call, with the handshake if there was one. */
  readonly roundTrip: number
}

// PING and FINDNODES change nothing, so they can be repeated.
const ATTEMPTS = 3
// Requests that nobody asked for, so that peers cannot use up those of the user.
const MAX_ERRANDS = 256
// Of records of the usual size.
const RECORDS_PER_PACKET = 7
// The nearer buckets are empty in a network of under 2^32 nodes.
const BUCKETS_IN_USE = 32

/** The requests of an overlay, to nodes that are known to be fit. Each answer feeds the table. */
export class Client {
  readonly #discv5: Discv5
  readonly #protocol: Uint8Array
  readonly #settings: Settings
  readonly #members: Members
  readonly #closed: AbortSignal
  readonly #pings = new Map<string, Promise<Pong>>()
  readonly #fetching = new Set<string>()

  constructor(
    discv5: Discv5,
    protocol: Uint8Array,
    settings: Settings,
    members: Members,
    closed: AbortSignal,
  ) {
    this.#discv5 = discv5
    this.#protocol = protocol
    this.#settings = settings
    this.#members = members
    this.#closed = closed
  }

  async request(
    node: NodeInfo,
    message: Uint8Array,
    options: RequestOptions = {},
  ): Promise<Uint8Array> {
    const { attempts, timeout = this.#settings.timeout } = options
    const response = await untilClosed(this.#closed, options.signal, (signal) =>
      this.#discv5.talk(node, this.#protocol, message, { signal, timeout, attempts }),
    ).catch((error: EthwireError) => {
      if (error.code === 'ERR_TIMEOUT') this.#members.noteFailure(node)
      throw error
    })
    if (response.length === 0) {
      const problem = `the node at ${nameOf(node)} does not serve this request, or not to us`
      throw new EthwireError('ERR_UNSUPPORTED', problem)
    }
    this.#members.noteAlive(node)
    return response
  }

  /** A PING with the application's usual payload. Callers share one that is under way. */
  ping(node: NodeInfo): Promise<Pong> {
    const key = mapKey(node.id) + nameOf(node)
    const { pings } = this.#settings
    const run = async (): Promise<Pong> => {
      const pong = await this.pingWith(node, pings.ask(node), undefined)
      pings.hear(pong, node)
      return pong
    }
    const ping = this.#pings.get(key) ?? run().finally(() => this.#pings.delete(key))
    this.#pings.set(key, ping)
    return ping
  }

  async pingWith(
    node: NodeInfo,
    payload: PingPayload,
    signal: AbortSignal | undefined,
  ): Promise<Pong> {
    const { clock } = this.#settings
    const startedAt = clock.now()
    const ping = encodeRoutingMessage({
      ...payload,
      type: 'ping',
      enrSeq: this.#discv5.local.record.seq,
    })
    const response = await this.request(node, ping, { signal, attempts: ATTEMPTS })
    const { type: _, ...pong } = expectType(decodeRoutingMessage(response), 'pong')
    this.noteSeq(node, pong.enrSeq)
    return { ...pong, node, roundTrip: clock.now() - startedAt }
  }

  async findNodes(
    node: NodeInfo,
    distances: readonly number[],
    signal: AbortSignal | undefined,
  ): Promise<Member[]> {
    const sorted = [...new Set(distances)].sort((a, b) => a - b)
    const request = encodeRoutingMessage({ type: 'findNodes', distances: sorted })
    const response = await this.request(node, request, { signal, attempts: ATTEMPTS })
    const { records } = expectType(decodeRoutingMessage(response), 'nodes')
    const { id } = this.#members.memberOf(node)
    const members = this.#members.read(records, node)
    return members.filter((member) => distances.includes(logDistance(id, member.id)))
  }

  /**
   * What a node knows near a target. Its best are all in one bucket. That is asked for alone, since
   * distances must be sorted and an answer is one packet, which other buckets would fill first.
   */
  async findNear(node: NodeInfo, target: Uint8Array, signal: AbortSignal): Promise<Member[]> {
    const best = logDistance(this.#members.memberOf(node).id, target)
    const members = best === 0 ? [] : await this.findNodes(node, [best], signal)
    if (members.length >= RECORDS_PER_PACKET) return members
    const others = Array.from({ length: BUCKETS_IN_USE }, (_, i) => 8 * target.length - i).filter(
      (one) => one !== best,
    )
    return [...members, ...(await this.findNodes(node, others, signal))]
  }

  /** Pings a node in the background, unless too many pings are open. */
  greet(node: NodeInfo): void {
    if (this.#pings.size < MAX_ERRANDS) this.ping(node).catch(doNothing)
  }

  /** A node has told us the seq of its record. */
  noteSeq(node: NodeInfo, seq: bigint): void {
    const key = mapKey(node.id)
    const isBusy = this.#fetching.has(key) || this.#fetching.size >= MAX_ERRANDS
    if (isBusy || seq <= (node.record?.seq ?? -1n)) return
    this.#fetching.add(key)
    this.#members
      .fetchRecord(node, undefined)
      .then((record) => this.#members.noteRecord(record, node))
      .catch(doNothing)
      .finally(() => this.#fetching.delete(key))
  }
}
