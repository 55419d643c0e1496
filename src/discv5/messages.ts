import { readPort } from '../enr/record.js'
import { checkIp, ipFromBytes, ipToBytes, type SocketAddress } from '../io/ip.js'
import { EMPTY } from '../kernels/bytes.js'
import { checkBytes } from '../kernels/checks.js'
import { EthwireError, invalidArgument, messageOf } from '../kernels/errors.js'
import { encode, encoded, type RlpInput } from '../rlp/encode.js'
import { type RlpCursor, view } from '../rlp/view.js'
import { MAX_MESSAGE_SIZE } from './packet.js'

/** Asks whether a node is alive, and tells it the seq of our record. */
export interface Ping {
  readonly type: 'ping'
  readonly enrSeq: bigint
}

/** Answers a `Ping`. */
export interface Pong {
  readonly type: 'pong'
  readonly enrSeq: bigint
  /** Where the Ping came from. Undefined if the peer wrote no usable address. */
  readonly seenAs: SocketAddress | undefined
}

/** Asks for the records at these log distances from the recipient. 0 is its own. */
export interface FindNode {
  readonly type: 'findNode'
  readonly distances: readonly number[]
}

/** One of the `total` messages that answer a `FindNode`. */
export interface Nodes {
  readonly type: 'nodes'
  readonly total: number
  /** As RLP, not yet verified. */
  readonly records: readonly Uint8Array[]
}

/** A request of an application protocol. */
export interface TalkRequest {
  readonly type: 'talkRequest'
  readonly protocol: Uint8Array
  readonly payload: Uint8Array
}

/** Answers a `TalkRequest`. Empty if the protocol is not known. */
export interface TalkResponse {
  readonly type: 'talkResponse'
  readonly payload: Uint8Array
}

/** A message that expects an answer. */
export type Request = Ping | FindNode | TalkRequest
/** A message that answers. */
export type Response = Pong | Nodes | TalkResponse

/** A request or a response, with the id of up to 8 bytes that ties the two together. */
export interface Message<Body extends Request | Response = Request | Response> {
  readonly requestId: Uint8Array
  readonly body: Body
}

/** Why decrypted bytes are not a message. */
export type MessageFault = 'malformed' | 'unknownType' | 'longRequestId'

export const MAX_REQUEST_ID_SIZE = 8
/** The type of the response to each request. */
export const RESPONSE_TO = { ping: 'pong', findNode: 'nodes', talkRequest: 'talkResponse' } as const
/** The largest payload of a TALKRESP. Type, list header, request id and string header take 16. */
export const MAX_TALK_RESPONSE_SIZE: number = MAX_MESSAGE_SIZE - 16
// A type's code is its place in this list, counted from 1.
const TYPES = ['ping', 'pong', 'findNode', 'nodes', 'talkRequest', 'talkResponse'] as const

/** A protocol id: bytes, or text that stands for its UTF-8. */
export type ProtocolId = Uint8Array | string

/** A copy of the bytes of a protocol id. */
export function protocolBytes(protocol: ProtocolId): Uint8Array {
  if (typeof protocol !== 'string') checkBytes(protocol, 'protocol')
  return typeof protocol === 'string' ? Buffer.from(protocol) : new Uint8Array(protocol)
}

/** The largest payload of a TALKREQ for this protocol, whether or not there is a session yet. */
export function maxTalkRequestSize(protocol: ProtocolId): number {
  return MAX_TALK_RESPONSE_SIZE - encode(protocolBytes(protocol)).length
}

/** The size of our request ids when nobody waits for the response. Those of calls are longer. */
export const ONE_WAY_ID_SIZE = 4

/** Whether a response with this id is one that nobody waits for. */
export function isOneWayId(requestId: Uint8Array): boolean {
  return requestId.length === ONE_WAY_ID_SIZE
}

/** Whether a message answers another. */
export function isResponse(message: Message): message is Message<Response> {
  const { type } = message.body
  return type === 'pong' || type === 'nodes' || type === 'talkResponse'
}

function fieldsOf(requestId: Uint8Array, body: Request | Response): RlpInput {
  switch (body.type) {
    case 'ping':
      return [requestId, body.enrSeq]
    case 'pong': {
      const ip = body.seenAs && (ipToBytes(body.seenAs.ip) ?? checkIp(body.seenAs.ip, 'seenAs.ip'))
      return [requestId, body.enrSeq, (ip as Uint8Array) ?? EMPTY, body.seenAs?.port ?? 0]
    }
    case 'findNode':
      return [requestId, body.distances]
    case 'nodes':
      return [requestId, body.total, body.records.map(encoded)]
    case 'talkRequest':
      checkBytes(body.payload, 'payload')
      return [requestId, body.protocol, body.payload]
    case 'talkResponse':
      checkBytes(body.payload, 'payload')
      return [requestId, body.payload]
    default:
      throw invalidArgument('the message has an unknown type')
  }
}

/** The type byte and the RLP. Throws ERR_MESSAGE_TOO_LARGE if no packet could hold them. */
export function encodeMessage({ requestId, body }: Message): Uint8Array {
  checkBytes(requestId, 'requestId')
  if (requestId.length > MAX_REQUEST_ID_SIZE) throw invalidArgument('requestId is over 8 bytes')
  const fields = encode(fieldsOf(requestId, body))
  if (fields.length >= MAX_MESSAGE_SIZE) {
    const problem = `the message is ${fields.length + 1 - MAX_MESSAGE_SIZE} bytes too large for a packet`
    throw new EthwireError('ERR_MESSAGE_TOO_LARGE', problem)
  }
  const bytes = new Uint8Array(1 + fields.length)
  bytes[0] = 1 + TYPES.indexOf(body.type)
  bytes.set(fields, 1)
  return bytes
}

function readBody(type: (typeof TYPES)[number], fields: RlpCursor): Request | Response {
  const next = fields.next()
  switch (type) {
    case 'ping':
      return { type, enrSeq: next.bigint(8) }
    case 'pong': {
      const ip = ipFromBytes(fields.next().bytes())
      const port = readPort(fields.next())
      return { type, enrSeq: next.bigint(8), seenAs: ip && port ? { ip, port } : undefined }
    }
    case 'findNode':
      return { type, distances: next.items().map((item) => item.number(2 ** 64)) }
    case 'nodes': {
      const list = fields.next()
      return { type, total: next.number(), records: list.items().map(({ raw }) => raw) }
    }
    case 'talkRequest':
      return { type, protocol: next.bytes(), payload: fields.next().bytes() }
    case 'talkResponse':
      return { type, payload: next.bytes() }
  }
}

function parse(bytes: Uint8Array): Message | MessageFault {
  const type = TYPES[(bytes[0] ?? 0) - 1]
  if (type === undefined) return 'unknownType'
  const fields = view(bytes.subarray(1)).cursor()
  const requestId = fields.next().bytes()
  if (requestId.length > MAX_REQUEST_ID_SIZE) return 'longRequestId'
  const body = readBody(type, fields)
  fields.finish()
  return { requestId, body }
}

/** `decodeMessage` that returns its fault. */
export function readMessage(bytes: Uint8Array): Message | MessageFault {
  try {
    return parse(bytes)
  } catch {
    return 'malformed'
  }
}

/** Reads a decrypted message, and shares memory with it. Throws ERR_INVALID_MESSAGE. */
export function decodeMessage(bytes: Uint8Array): Message {
  checkBytes(bytes, 'bytes')
  try {
    const message = parse(bytes)
    if (typeof message !== 'string') return message
    throw new Error(message === 'unknownType' ? 'unknown type' : 'the request id is over 8 bytes')
  } catch (cause) {
    const problem = `invalid discv5 message: ${messageOf(cause)}`
    throw new EthwireError('ERR_INVALID_MESSAGE', problem, { cause })
  }
}
