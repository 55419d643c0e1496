import { ByteListType, ByteVectorType, ContainerType, UintNumberType } from '@chainsafe/ssz'
import { byteString, deserialize, serialize, uint8 } from './ssz.js'

/** The first byte of the one request that the messenger adds to its overlay. */
export const DELIVER = 4
/** Of a message's random id. */
export const ID_SIZE = 8
/** In bytes of UTF-8. */
export const MAX_TYPE_SIZE = 64

/** What a message is for. A reply or a failure repeats the id of its request. */
export const Kind = { notice: 0, request: 1, reply: 2, failure: 3 } as const

/** The first byte of a response. `stream` is followed by a connection id, most significant byte first. */
export const Status = {
  taken: 0,
  stream: 1,
  busy: 2,
  tooLarge: 3,
  invalid: 4,
  unexpected: 5,
} as const

/** A message, or the announcement of one. */
export interface Envelope {
  readonly id: Uint8Array
  readonly kind: number
  /** The size of the body. */
  readonly size: number
  /** UTF-8. */
  readonly type: Uint8Array
  /** Empty if it does not fit, and is to follow over uTP. */
  readonly body: Uint8Array
}

const envelope = new ContainerType({
  id: new ByteVectorType(ID_SIZE),
  kind: uint8,
  size: new UintNumberType(4),
  type: new ByteListType(MAX_TYPE_SIZE),
  body: byteString,
})

/** The bytes of an envelope besides its type and body. */
export const ENVELOPE_OVERHEAD: number = 1 + envelope.minSize

/** The whole request, with its type byte. */
export function encodeEnvelope(value: Envelope): Uint8Array {
  return serialize(envelope, value, DELIVER)
}

/** Throws ERR_INVALID_MESSAGE. */
export function decodeEnvelope(bytes: Uint8Array): Envelope {
  return deserialize(envelope, bytes.subarray(1), 'envelope')
}
