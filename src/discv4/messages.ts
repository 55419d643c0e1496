// What follows a packet's signature: a type byte and an RLP list.
import { readPort } from '../enr/record.js'
import { ipFromBytes, ipToBytes } from '../io/ip.js'
import { EMPTY } from '../kernels/bytes.js'
import { checkBytes, checkInteger } from '../kernels/checks.js'
import { invalidArgument } from '../kernels/errors.js'
import { encoded, type RlpInput } from '../rlp/encode.js'
import type { RlpCursor, RlpView } from '../rlp/view.js'

/** An address as a peer states it, which proves nothing. A port of 0 means none. */
export interface Endpoint {
  /** Undefined if it is empty or is not an IP address. */
  readonly ip: string | undefined
  readonly udpPort: number
  readonly tcpPort: number
}

/** An entry of a Neighbors message. Its key has not been checked. */
export interface Neighbor extends Endpoint {
  readonly publicKey: Uint8Array
}

/** What every message but ENRResponse has. */
export interface Expiring {
  /** Seconds since 1970. As in geth, 2^63 and above read as negative. */
  readonly expiration: number
}

/** Asks for a Pong. */
export interface Ping extends Expiring {
  readonly type: 'ping'
  /** 4. Any other is accepted. */
  readonly version: number
  readonly from: Endpoint
  readonly to: Endpoint
  readonly enrSeq?: bigint | undefined
}

/** Answers a Ping, and tells where that came from. */
export interface Pong extends Expiring {
  readonly type: 'pong'
  readonly to: Endpoint
  /** The hash of the Ping's packet. */
  readonly requestHash: Uint8Array
  readonly enrSeq?: bigint | undefined
}

/** Asks for the nodes nearest to the hash of `target`. */
export interface FindNode extends Expiring {
  readonly type: 'findNode'
  /** 64 bytes, which need not be a valid key. */
  readonly target: Uint8Array
}

/** Answers FindNode, in one packet or several. */
export interface Neighbors extends Expiring {
  readonly type: 'neighbors'
  readonly nodes: readonly Neighbor[]
}

/** Asks for the node's record. */
export interface EnrRequest extends Expiring {
  readonly type: 'enrRequest'
}

/** Answers ENRRequest. */
export interface EnrResponse {
  readonly type: 'enrResponse'
  /** The hash of the request's packet. */
  readonly requestHash: Uint8Array
  /** The record's RLP, not yet verified. */
  readonly record: Uint8Array
}

/** The content of any discv4 packet. */
export type Message = Ping | Pong | FindNode | Neighbors | EnrRequest | EnrResponse

/** The type of each type byte, from 1. */
export const MESSAGE_TYPES: readonly Message['type'][] = [
  'ping',
  'pong',
  'findNode',
  'neighbors',
  'enrRequest',
  'enrResponse',
]

function endpointFields({ ip, udpPort, tcpPort }: Endpoint): RlpInput[] {
  const address = ip === undefined ? EMPTY : ipToBytes(ip)
  if (address === undefined) throw invalidArgument(`"${ip}" is not an IP address`)
  return [
    address,
    checkInteger(udpPort, 'udpPort', 0, 65_535),
    checkInteger(tcpPort, 'tcpPort', 0, 65_535),
  ]
}

function sized(bytes: Uint8Array, name: string, size: number): Uint8Array {
  checkBytes(bytes, name, size)
  return bytes
}

function withSeq(fields: RlpInput[], enrSeq: bigint | undefined): RlpInput[] {
  if (enrSeq !== undefined) fields.push(enrSeq)
  return fields
}

/** The items of the message's list. */
export function fieldsOf(message: Message): RlpInput[] {
  switch (message.type) {
    case 'ping': {
      const { version, from, to, expiration, enrSeq } = message
      return withSeq([version, endpointFields(from), endpointFields(to), expiration], enrSeq)
    }
    case 'pong': {
      const { to, requestHash, expiration, enrSeq } = message
      const hash = sized(requestHash, 'requestHash', 32)
      return withSeq([endpointFields(to), hash, expiration], enrSeq)
    }
    case 'findNode':
      return [sized(message.target, 'target', 64), message.expiration]
    case 'neighbors': {
      const entry = (node: Neighbor): RlpInput[] => [
        ...endpointFields(node),
        sized(node.publicKey, 'publicKey', 64),
      ]
      return [message.nodes.map(entry), message.expiration]
    }
    case 'enrRequest':
      return [message.expiration]
    case 'enrResponse':
      return [sized(message.requestHash, 'requestHash', 32), encoded(message.record)]
    default:
      throw invalidArgument(`type must be one of: ${MESSAGE_TYPES.join(', ')}`)
  }
}

function readEndpoint(fields: RlpCursor): Endpoint {
  return {
    ip: ipFromBytes(fields.next().bytes()),
    udpPort: readPort(fields.next()) ?? 0,
    tcpPort: readPort(fields.next()) ?? 0,
  }
}

function readNeighbor(item: RlpView): Neighbor {
  const fields = item.cursor()
  const { ip, udpPort, tcpPort } = readEndpoint(fields)
  return { ip, udpPort, tcpPort, publicKey: fields.next().bytes(64) }
}

function readInt64(item: RlpView): number {
  return item.size <= 6 ? item.number() : Number(BigInt.asIntN(64, item.bigint(8)))
}

// Before EIP-868 this place was free for anything, as EIP-8's own vectors show.
function readSeq(item: RlpView | undefined): bigint | undefined {
  if (item === undefined || item.isList || item.size > 8 || item.payload[0] === 0) return undefined
  return item.bigint(8)
}

/** Reads a message's list, ignoring items after the known ones. Throws an ERR_RLP error. */
export function readFields(type: Message['type'], fields: RlpCursor): Message {
  switch (type) {
    case 'ping':
      return {
        type,
        version: readInt64(fields.next()),
        from: readEndpoint(fields.next().cursor()),
        to: readEndpoint(fields.next().cursor()),
        expiration: readInt64(fields.next()),
        enrSeq: readSeq(fields.optional()),
      }
    case 'pong':
      return {
        type,
        to: readEndpoint(fields.next().cursor()),
        requestHash: fields.next().bytes(32),
        expiration: readInt64(fields.next()),
        enrSeq: readSeq(fields.optional()),
      }
    case 'findNode':
      return { type, target: fields.next().bytes(64), expiration: readInt64(fields.next()) }
    case 'neighbors':
      return {
        type,
        nodes: Array.from(fields.next(), readNeighbor),
        expiration: readInt64(fields.next()),
      }
    case 'enrRequest':
      return { type, expiration: readInt64(fields.next()) }
    case 'enrResponse':
      return { type, requestHash: fields.next().bytes(32), record: fields.next().raw }
  }
}
