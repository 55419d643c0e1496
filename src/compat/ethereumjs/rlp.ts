// RLP with the inputs and outputs of @ethereumjs/rlp.
import { fromHex } from '../../io/hex.js'
import { borrowScratch, EMPTY } from '../../kernels/bytes.js'
import { decode, type RlpValue } from '../../rlp/decode.js'
import { encode, encodeWith, type RlpInput } from '../../rlp/encode.js'
import { viewFirst } from '../../rlp/view.js'

/** A string is hex if it starts with 0x, and otherwise text. */
export type Input = Uint8Array | Input[] | string | number | bigint | null | undefined
export type NestedBytes = (Uint8Array | NestedBytes)[]

function toRlpInput(input: Input): RlpInput {
  if (input instanceof Uint8Array) return input
  if (Array.isArray(input)) {
    const items: RlpInput[] = []
    for (const item of input) items.push(toRlpInput(item))
    return items
  }
  if (typeof input === 'number') return input > Number.MAX_SAFE_INTEGER ? BigInt(input) : input
  if (typeof input !== 'string') return input ?? EMPTY
  if (!input.startsWith('0x')) return Buffer.from(input)
  return fromHex(input.length % 2 === 0 ? input : `0${input.slice(2)}`)
}

// Programs read `bytes.buffer` whole, and keep hashes for long: a view would give them the wrong
// bytes and keep a whole batch of messages alive.
function withOwnMemory(value: RlpValue): RlpValue {
  if (value instanceof Uint8Array) return new Uint8Array(value)
  for (let i = 0; i < value.length; i++) value[i] = withOwnMemory(value[i] as RlpValue)
  return value
}

export function encodePayload(input: Input): Uint8Array {
  return encode(toRlpInput(input))
}

/** `encodePayload` into memory that is valid only until the next such call. */
export function encodeBriefly(input: Input): Uint8Array {
  return encodeWith(toRlpInput(input), borrowScratch)
}

export function decodePayload(bytes: Uint8Array): Uint8Array | NestedBytes {
  return withOwnMemory(bytes.length === 0 ? bytes : decode(bytes))
}

/** Decodes the first RLP item, and ignores what follows it. */
export function unstrictDecode(value: Uint8Array): Uint8Array | NestedBytes {
  return decodePayload(value.length === 0 ? value : viewFirst(value).raw)
}
