import {
  BitArray,
  BitListType,
  ByteListType,
  ByteVectorType,
  ContainerType,
  ListCompositeType,
} from '@chainsafe/ssz'
import { MAX_TALK_RESPONSE_SIZE } from '../discv5/messages.js'
import { asBuffer } from '../kernels/bytes.js'
import { checkBytes, checkInteger } from '../kernels/checks.js'
import { invalidArgument } from '../kernels/errors.js'
import {
  decodeRoutingMessage,
  encodeRoutingMessage,
  type FindNodes,
  type Nodes,
  type PingPong,
} from '../overlay/messages.js'
import { byteString, deserialize, invalidMessage, recordList, serialize } from '../overlay/ssz.js'
import { LATEST_VERSION } from './versions.js'

/** The answer to each key of an offer. A peer may send others, which decline too. */
export const OfferCode = {
  accepted: 0,
  declined: 1,
  alreadyStored: 2,
  outsideRadius: 3,
  rateLimited: 4,
  transferInProgress: 5,
  notVerifiable: 6,
} as const

/** Asks for the content of a key. */
export interface FindContent {
  readonly type: 'findContent'
  readonly key: Uint8Array
}

/** Answers a `FindContent`: with a stream to connect to, the content, or records of nearer nodes. */
export type Content = { readonly type: 'content' } & (
  | { readonly connectionId: number }
  | { readonly content: Uint8Array }
  | { readonly records: Uint8Array[] }
)

/** Offers the content of up to 64 keys. */
export interface Offer {
  readonly type: 'offer'
  readonly keys: Uint8Array[]
}

/** Answers an `Offer`. */
export interface Accept {
  readonly type: 'accept'
  readonly connectionId: number
  /** An `OfferCode` for each key. */
  readonly codes: number[]
}

/** Any of the eight messages of the Portal wire protocol. */
export type Message = PingPong | FindNodes | Nodes | FindContent | Content | Offer | Accept

/** The first byte of each message about content. */
export const Selector = { findContent: 4, content: 5, offer: 6, accept: 7 } as const
/** The most keys in one offer. */
export const MAX_OFFER_KEYS = 64
/** The two selectors of a `Content`. */
export const CONTENT_OVERHEAD = 2
/** The most content that is sent in the response itself. Anything larger goes over uTP. */
export const MAX_INLINE_CONTENT_SIZE: number = MAX_TALK_RESPONSE_SIZE - CONTENT_OVERHEAD

const id = new ByteVectorType(2)
const findContent = new ContainerType({ key: byteString })
const offer = new ContainerType({ keys: new ListCompositeType(byteString, MAX_OFFER_KEYS) })
const accept = new ContainerType({ id, codes: new ByteListType(MAX_OFFER_KEYS) })
const acceptOfVersion0 = new ContainerType({ id, wanted: new BitListType(MAX_OFFER_KEYS) })

function idBytes(connectionId: number): Uint8Array {
  return Uint8Array.of(checkInteger(connectionId, 'connectionId', 0, 0xffff) >>> 8, connectionId)
}

function encodeContent(message: Content): Uint8Array {
  if ('connectionId' in message)
    return serialize(id, idBytes(message.connectionId), Selector.content, 0)
  if ('content' in message) return serialize(byteString, message.content, Selector.content, 1)
  return serialize(recordList, message.records, Selector.content, 2)
}

function decodeContent(bytes: Uint8Array): Content {
  const [type, body] = ['content', bytes.subarray(1)] as const
  if (bytes[0] === 0)
    return { type, connectionId: asBuffer(deserialize(id, body, 'CONTENT')).readUInt16BE() }
  if (bytes[0] === 1) return { type, content: deserialize(byteString, body, 'CONTENT') }
  if (bytes[0] === 2) return { type, records: deserialize(recordList, body, 'CONTENT') }
  throw invalidMessage('invalid CONTENT: its selector is unknown')
}

function encodeAccept({ connectionId, codes }: Accept, version: number): Uint8Array {
  const id = idBytes(connectionId)
  for (const code of codes) checkInteger(code, 'a code', 0, 255)
  if (version > 0) return serialize(accept, { id, codes: Uint8Array.from(codes) }, Selector.accept)
  const wanted = BitArray.fromBoolArray(codes.map((code) => code === OfferCode.accepted))
  return serialize(acceptOfVersion0, { id, wanted }, Selector.accept)
}

function decodeAccept(bytes: Uint8Array, version: number): Accept {
  const fields =
    version > 0
      ? deserialize(accept, bytes, 'ACCEPT')
      : deserialize(acceptOfVersion0, bytes, 'ACCEPT')
  const codes =
    'codes' in fields
      ? [...fields.codes]
      : fields.wanted.toBoolArray().map((bit) => (bit ? OfferCode.accepted : OfferCode.declined))
  return { type: 'accept', connectionId: asBuffer(fields.id).readUInt16BE(), codes }
}

/** The bytes of a message. Only ACCEPT differs by `version`. */
export function encodeMessage(message: Message, version: number = LATEST_VERSION): Uint8Array {
  switch (message.type) {
    case 'findContent':
      return serialize(findContent, message, Selector.findContent)
    case 'content':
      return encodeContent(message)
    case 'offer':
      return serialize(offer, message, Selector.offer)
    case 'accept':
      return encodeAccept(message, version)
    case 'ping':
    case 'pong':
    case 'findNodes':
    case 'nodes':
      return encodeRoutingMessage(message)
    default:
      throw invalidArgument('the message has an unknown type')
  }
}

/** Reads a message into memory of its own. Throws ERR_INVALID_MESSAGE. */
export function decodeMessage(bytes: Uint8Array, version: number = LATEST_VERSION): Message {
  checkBytes(bytes, 'bytes')
  const body = bytes.subarray(1)
  switch (bytes[0]) {
    case Selector.findContent:
      return { type: 'findContent', ...deserialize(findContent, body, 'FINDCONTENT') }
    case Selector.content:
      return decodeContent(body)
    case Selector.offer:
      return { type: 'offer', ...deserialize(offer, body, 'OFFER') }
    case Selector.accept:
      return decodeAccept(body, version)
    default:
      return decodeRoutingMessage(bytes)
  }
}
