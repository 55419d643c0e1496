import { Packr } from 'msgpackr'
import { asBuffer } from '../kernels/bytes.js'
import { invalidArgument, messageOf } from '../kernels/errors.js'
import { invalidMessage } from './ssz.js'

const MAX_DEPTH = 64
// Each value costs far more memory than the one byte that it may take on the wire.
const MAX_VALUES = 1 << 20
const MAX_EXTENSION_SIZE = 256
// undefined, a large bigint and a date. msgpackr's others make shared references or compile code.
const EXTENSIONS = new Set([0x00, 0x42, 0xff])
// For the first bytes c0 to df: the size of the value itself, or of the length that follows.
const FIELD_SIZES = [
  0, 0, 0, 0, 1, 2, 4, 1, 2, 4, 4, 8, 1, 2, 4, 8, 1, 2, 4, 8, 1, 2, 4, 8, 16, 1, 2, 4, 2, 4, 2, 4,
]

const packr = new Packr({
  useRecords: false,
  variableMapSize: true,
  mapsAsObjects: true,
  useBigIntExtension: true,
})

/** The bytes that the value at `at` takes, apart from its children, and how many of those it has. */
function measure(bytes: Buffer, at: number): [size: number, children: number] {
  const first = bytes.readUInt8(at)
  if (first < 0x80 || first >= 0xe0) return [1, 0]
  if (first < 0xa0) return [1, (first & 15) * (first < 0x90 ? 2 : 1)]
  if (first < 0xc0) return [1 + (first & 31), 0]
  if (first === 0xc1) throw new Error('it has a byte that MessagePack never uses')
  const field = FIELD_SIZES[first - 0xc0] as number
  const isFixedExtension = first >= 0xd4 && first <= 0xd8
  if (isFixedExtension || (first >= 0xc7 && first <= 0xc9)) {
    const head = isFixedExtension ? 1 : 1 + field
    const size = isFixedExtension ? field : bytes.readUIntBE(at + 1, field)
    if (EXTENSIONS.has(bytes.readUInt8(at + head)) && size <= MAX_EXTENSION_SIZE)
      return [head + 1 + size, 0]
    throw new Error('it has a value of a type that is not supported')
  }
  if (first < 0xc4 || (first >= 0xca && first <= 0xd3)) return [1 + field, 0]
  const length = bytes.readUIntBE(at + 1, field)
  return first < 0xdc ? [1 + field + length, 0] : [1 + field, length * (first < 0xde ? 1 : 2)]
}

/** Throws unless the bytes are one value of plain MessagePack within the limits. */
function checkShape(bytes: Buffer): void {
  const open = [1]
  let at = 0
  let values = 1
  while (open.length > 0) {
    const [size, children] = measure(bytes, at)
    at += size
    values += children
    ;(open[open.length - 1] as number)--
    if (values > MAX_VALUES) throw new Error(`it has more than ${MAX_VALUES} values`)
    if (children > 0 && open.push(children) > MAX_DEPTH + 1) {
      throw new Error(`it is nested more than ${MAX_DEPTH} deep`)
    }
    while (open.at(-1) === 0) open.pop()
  }
  if (at !== bytes.length) throw new Error('its length is wrong')
}

/** A body as MessagePack, in memory of its own. Throws for one that a recipient would refuse. */
export function encodeBody(body: unknown): Uint8Array {
  try {
    const bytes = new Uint8Array(packr.pack(body))
    checkShape(asBuffer(bytes))
    return bytes
  } catch (cause) {
    throw invalidArgument(`cannot encode the body: ${messageOf(cause)}`)
  }
}

/** Bytes in the body share memory with `bytes`. Throws ERR_INVALID_MESSAGE. */
export function decodeBody(bytes: Uint8Array): unknown {
  try {
    checkShape(asBuffer(bytes))
    return packr.unpack(bytes)
  } catch (cause) {
    throw invalidMessage(`invalid body: ${messageOf(cause)}`, cause)
  }
}
