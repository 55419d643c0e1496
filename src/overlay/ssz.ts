import {
  ByteListType,
  ListCompositeType,
  type Type,
  UintBigintType,
  UintNumberType,
} from '@chainsafe/ssz'
import { concatBytes } from '../kernels/bytes.js'
import { EthwireError, invalidArgument, messageOf } from '../kernels/errors.js'

/** SSZ's integer of one byte. */
export const uint8: UintNumberType = new UintNumberType(1)
/** SSZ's integer of two bytes. */
export const uint16: UintNumberType = new UintNumberType(2)
/** SSZ's integer of eight bytes, as a bigint. */
export const uint64: UintBigintType = new UintBigintType(8)
/** The most records in one answer. */
export const MAX_RECORDS = 32
/** A record, a content key or a small piece of content. */
export const byteString: ByteListType = new ByteListType(2048)
/** Records as RLP. */
export const recordList: ListCompositeType<ByteListType> = new ListCompositeType(
  byteString,
  MAX_RECORDS,
)

/** The error for bytes from a peer that make no sense. */
export function invalidMessage(problem: string, cause?: unknown): EthwireError {
  return new EthwireError('ERR_INVALID_MESSAGE', problem, { cause })
}

/** The selectors, then the value. Throws if a field is out of range, which the library lets pass. */
export function serialize<Value>(
  type: Type<Value>,
  value: Value,
  ...selectors: number[]
): Uint8Array {
  let bytes: Uint8Array
  try {
    bytes = type.serialize(value)
    if (!type.equals(type.deserialize(bytes), value)) throw new Error('a number is out of range')
  } catch (cause) {
    throw invalidArgument(`cannot encode the message: ${messageOf(cause)}`)
  }
  return concatBytes([Uint8Array.from(selectors), bytes])
}

/** The value, in memory of its own. Throws ERR_INVALID_MESSAGE, which names `what`. */
export function deserialize<Value>(type: Type<Value>, bytes: Uint8Array, what: string): Value {
  try {
    // A copy keeps the library's reads from straying into the rest of a shared buffer.
    const value = type.deserialize(new Uint8Array(bytes))
    if (Buffer.compare(type.serialize(value), bytes) === 0) return value
    throw new Error('its offsets do not fit its length')
  } catch (cause) {
    throw invalidMessage(`invalid ${what}: ${messageOf(cause)}`, cause)
  }
}
