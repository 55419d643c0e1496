// The four messages that keep a routing table. They are those of the Portal wire protocol.
import { ByteListType, ContainerType, ListBasicType } from '@chainsafe/ssz'
import { MAX_TALK_RESPONSE_SIZE } from '../discv5/messages.js'
import type { NodeRecord } from '../enr/record.js'
import {
  deserialize,
  invalidMessage,
  MAX_RECORDS,
  recordList,
  serialize,
  uint8,
  uint16,
  uint64,
} from './ssz.js'

/** What a PING or a PONG carries for the application. */
export interface PingPayload {
  /** From 0 to 65,535. */
  readonly payloadType: number
  /** At most 1,100 bytes. */
  readonly payload: Uint8Array
}

/** Asks whether a node is alive, or says so. */
export interface PingPong extends PingPayload {
  readonly type: 'ping' | 'pong'
  readonly enrSeq: bigint
}

/** Asks for the records at these log distances from the recipient. 0 is its own. */
export interface FindNodes {
  readonly type: 'findNodes'
  readonly distances: number[]
}

/** Answers a `FindNodes`. */
export interface Nodes {
  readonly type: 'nodes'
  readonly total: number
  /** As RLP, not yet verified. */
  readonly records: Uint8Array[]
}

/** Any of the four. */
export type RoutingMessage = PingPong | FindNodes | Nodes

/** The first byte of each message. */
export const Selector = { ping: 0, pong: 1, findNodes: 2, nodes: 3 } as const

const OFFSET_SIZE = 4

const pingPong = new ContainerType({
  enrSeq: uint64,
  payloadType: uint16,
  payload: new ByteListType(1100),
})
const findNodes = new ContainerType({ distances: new ListBasicType(uint16, 256) })
const nodes = new ContainerType({ total: uint8, records: recordList })

/** The selector and the SSZ. Throws for a field that is out of range. */
export function encodeRoutingMessage(message: RoutingMessage): Uint8Array {
  if (message.type === 'nodes') return serialize(nodes, message, Selector.nodes)
  if (message.type === 'findNodes') return serialize(findNodes, message, Selector.findNodes)
  return serialize(pingPong, message, Selector[message.type])
}

/** Throws ERR_INVALID_MESSAGE. */
export function decodeRoutingMessage(bytes: Uint8Array): RoutingMessage {
  const body = bytes.subarray(1)
  switch (bytes[0]) {
    case Selector.ping:
      return { type: 'ping', ...deserialize(pingPong, body, 'PING') }
    case Selector.pong:
      return { type: 'pong', ...deserialize(pingPong, body, 'PONG') }
    case Selector.findNodes:
      return { type: 'findNodes', ...deserialize(findNodes, body, 'FINDNODES') }
    case Selector.nodes:
      return { type: 'nodes', ...deserialize(nodes, body, 'NODES') }
    default:
      throw invalidMessage('the message has an unknown type')
  }
}

/** The message, if it is of the type that a request calls for. */
export function expectType<Message extends { type: string }, Type extends Message['type']>(
  message: Message,
  type: Type,
): Message & { type: Type } {
  if (message.type === type) return message as Message & { type: Type }
  throw invalidMessage(`the node answered with ${message.type} in place of ${type}`)
}

/** The first records that fit a response, beside the `overhead` bytes of its other fields. */
export function recordsThatFit(records: readonly NodeRecord[], overhead: number): Uint8Array[] {
  let room = MAX_TALK_RESPONSE_SIZE - overhead
  return records.slice(0, MAX_RECORDS).flatMap(({ raw }) => {
    room -= OFFSET_SIZE + raw.length
    return room < 0 ? [] : [raw]
  })
}
