// The three kinds of index share a shape: a starting number, offsets relative to the record, for
// Ere the number of offsets in a row, and the number of rows.
import { asBuffer } from '../kernels/bytes.js'
import { encodeRecord } from './e2store.js'
import { ArchiveError, badIndex } from './errors.js'
import { RECORD_HEADER_SIZE, type RecordPlace, type RecordReader } from './record-reader.js'
import { BLOCK_TYPES, describeType, ERA_LENGTH, RecordType } from './record-types.js'

export interface Index {
  readonly record: RecordPlace
  /** The block number or slot of the first row. */
  readonly start: bigint
  readonly count: number
  /** Offsets in a row. */
  readonly width: number
  /** From the start of the file, row by row. They are not checked. */
  readonly offsets: Float64Array
}

const { blockIndex, dynamicBlockIndex, slotIndex } = RecordType
const MAX_WIDTH = BLOCK_TYPES.ere.length

export function isIndex(type: number): boolean {
  return type === blockIndex || type === dynamicBlockIndex || type === slotIndex
}

/** The size of the data, or NaN if no index has this shape. */
function sizeOf(type: number, count: number, width: number): number {
  if (count < 1 || count > ERA_LENGTH) return Number.NaN
  if (type !== dynamicBlockIndex) return 8 * (count + 2)
  return width >= 2 && width <= MAX_WIDTH ? 8 * (count * width + 3) : Number.NaN
}

/** The last two numbers before `end`. */
async function readShape(reader: RecordReader, end: number): Promise<[number, number]> {
  const tail = asBuffer(await reader.bytes(end - 16, 16))
  return [Number(tail.readBigUInt64LE(8)), Number(tail.readBigUInt64LE(0))]
}

/** The index that ends at `end`, if one does. */
export async function indexEndingAt(
  reader: RecordReader,
  end: number,
): Promise<RecordPlace | undefined> {
  if (end < 16) return undefined
  const [count, width] = await readShape(reader, end)
  for (const type of [blockIndex, slotIndex, dynamicBlockIndex]) {
    const offset = end - RECORD_HEADER_SIZE - sizeOf(type, count, width)
    const record = offset > 0 ? await reader.peek(offset) : undefined
    if (record?.type === type && record.end === end) return record
  }
  return undefined
}

/** The error for a file whose records are whole, but which lacks its last. */
export function missingIndex({ source }: RecordReader): ArchiveError {
  const problem = 'the file ends without an index: it is cut off, or the index is damaged'
  const place = { path: source.path, offset: source.size }
  return new ArchiveError('ERR_ARCHIVE_TRUNCATED', problem, place)
}

/** Reads an index, once its count agrees with its size. */
export async function readIndex(reader: RecordReader, record: RecordPlace): Promise<Index> {
  const { type, offset, size, end } = record
  const place = { path: reader.source.path, offset }
  const [count, lastButOne] = await readShape(reader, end)
  const width = type === dynamicBlockIndex ? lastButOne : 1
  if (sizeOf(type, count, width) !== size) {
    const shape = `a count of ${count}${width === 1 ? '' : ` with ${width} components`}`
    throw badIndex(`the ${describeType(type)} of ${size} bytes cannot have ${shape}`, place)
  }
  const data = asBuffer(await reader.bytes(offset + RECORD_HEADER_SIZE, size))
  const start = data.readBigUInt64LE(0)
  if (start + BigInt(count) > 2n ** 64n) throw badIndex(`the index starts at ${start}`, place)
  const offsets = new Float64Array(count * width)
  for (let i = 0; i < offsets.length; i++) {
    offsets[i] = offset + data.readInt32LE(12 + 8 * i) * 2 ** 32 + data.readUInt32LE(8 + 8 * i)
  }
  return { record, start, count, width, offsets }
}

/** An index record that will lie at `at`. Each row holds offsets from the start of the file. */
export function encodeIndex(
  type: number,
  at: number,
  start: bigint,
  rows: readonly (readonly number[])[],
): Uint8Array {
  const width = type === dynamicBlockIndex ? [rows[0]?.length ?? 0] : []
  const words = [...rows.flat().map((offset) => offset - at), ...width, rows.length]
  const data = Buffer.alloc(8 + 8 * words.length)
  data.writeBigUInt64LE(start)
  for (const [i, word] of words.entries()) data.writeBigInt64LE(BigInt(word), 8 + 8 * i)
  return encodeRecord(type, data)
}
