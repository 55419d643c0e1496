import { isAtRecordAddress } from '../discv5/records.js'
import type { LocalRecord } from '../enr/local-record.js'
import type { NodeInfo } from '../enr/node-info.js'
import type { NodeRecord } from '../enr/record.js'
import { checkInteger } from '../kernels/checks.js'
import { EthwireError, invalidArgument } from '../kernels/errors.js'
import type { Client } from './client.js'
import { isSameEndpoint, type Members } from './members.js'
import {
  decodeRoutingMessage,
  encodeRoutingMessage,
  type PingPong,
  type RoutingMessage,
  recordsThatFit,
  Selector,
} from './messages.js'
import type { PingHandler } from './settings.js'

/** Answers a whole message, type byte included. Nothing stands for an empty response. */
export type RequestHandler = (
  message: Uint8Array,
  from: NodeInfo,
) => Uint8Array | undefined | Promise<Uint8Array | undefined>

// The selector, the total and the offset of the list.
const NODES_OVERHEAD = 6

function tryDecode(bytes: Uint8Array): RoutingMessage | undefined {
  try {
    return decodeRoutingMessage(bytes)
  } catch {
    return undefined
  }
}

/** Answers the requests of an overlay's members, and gives everything else an empty response. */
export class Server {
  readonly #local: LocalRecord
  readonly #members: Members
  readonly #client: Client
  readonly #pings: PingHandler
  readonly #handlers = new Map<number | undefined, RequestHandler>()

  constructor(local: LocalRecord, members: Members, client: Client, pings: PingHandler) {
    this.#local = local
    this.#members = members
    this.#client = client
    this.#pings = pings
    this.#handlers.set(Selector.ping, (bytes, from) => this.#pong(bytes, from))
    this.#handlers.set(Selector.findNodes, (bytes, from) => this.#nodes(bytes, from))
  }

  register(type: number, handler: RequestHandler): () => void {
    checkInteger(type, 'type', Selector.nodes + 1, 255)
    if (typeof handler !== 'function') throw invalidArgument('handler must be a function')
    if (this.#handlers.has(type)) {
      throw new EthwireError('ERR_DUPLICATE_PROTOCOL', `type ${type} has a handler already`)
    }
    this.#handlers.set(type, handler)
    return () => {
      if (this.#handlers.get(type) === handler) this.#handlers.delete(type)
    }
  }

  async answer(bytes: Uint8Array, sender: NodeInfo): Promise<Uint8Array | undefined> {
    const handler = this.#handlers.get(bytes[0])
    const from = handler && (await this.#members.admit(sender))
    if (from === undefined) return undefined
    const response = await handler?.(bytes, from)
    if (response !== undefined) this.#welcome(from)
    return response
  }

  /** A node is passed on to others only when it has answered our PING. */
  #welcome(node: NodeInfo): void {
    if (!isAtRecordAddress(node)) return
    const { table } = this.#members
    const member = this.#members.memberOf(node)
    table.add(member)
    const known = table.get(member.id)
    if (known === undefined || !isSameEndpoint(known.node, node)) return
    if (!table.isVerified(member.id)) this.#client.greet(node)
  }

  async #pong(bytes: Uint8Array, from: NodeInfo): Promise<Uint8Array> {
    const ping = tryDecode(bytes) as PingPong | undefined
    if (ping !== undefined) this.#client.noteSeq(from, ping.enrSeq)
    const payload = await this.#pings.answer(ping, from)
    return encodeRoutingMessage({ ...payload, type: 'pong', enrSeq: this.#local.record.seq })
  }

  #nodes(bytes: Uint8Array, from: NodeInfo): Uint8Array | undefined {
    const request = tryDecode(bytes)
    if (request?.type !== 'findNodes') return undefined
    const { table, localKey } = this.#members
    const records = [...new Set(request.distances)].flatMap((distance) => {
      if (distance === 0) return [this.#local.record]
      const bucket =
        distance > 8 * localKey.length ? [] : table.bucket(distance, { verified: true })
      // The bucket's most recently seen come last, and are the likeliest to be alive.
      const members = bucket.reverse().filter((member) => this.#members.isFor(from, member))
      return members.map(({ node }) => node.record as NodeRecord)
    })
    return encodeRoutingMessage({
      type: 'nodes',
      total: 1,
      records: recordsThatFit(records, NODES_OVERHEAD),
    })
  }
}
