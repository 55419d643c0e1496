// Where the blocks of an execution file lie, from its index.
import { badIndex, badRecord } from './errors.js'
import { type Index, readIndex } from './index-record.js'
import { RECORD_HEADER_SIZE, type RecordPlace, type RecordReader } from './record-reader.js'
import {
  BLOCK_TYPES,
  describeType,
  type ExecutionFormat,
  KNOWN_TYPES,
  RecordType,
} from './record-types.js'

export interface BlockLayout {
  readonly format: ExecutionFormat
  /** Its offsets lie among the records, and rise in each column. */
  readonly index: Index
  /** The records of one block. In Ere each has a column of the index; elsewhere the first does. */
  readonly types: readonly number[]
  /** How far every offset in the file is from the truth. They have been corrected. */
  readonly indexError: number
  readonly accumulator: Uint8Array | undefined
}

/** @ethereumjs/e2store 10.0.0 counts 8 bytes between the last block and the index, in any format. */
const ETHEREUMJS_ERROR = { era1: 32, e2hs: -8, ere: 0 } as const

async function formatOf(reader: RecordReader, index: RecordPlace): Promise<ExecutionFormat> {
  if (index.type === RecordType.dynamicBlockIndex) return 'ere'
  for await (const { type } of reader.scan(0, index.offset)) {
    if (type === RecordType.header) return 'era1'
    if (type === RecordType.headerWithProof) return 'e2hs'
  }
  throw badRecord('the file has an index, but no header', { path: reader.source.path, offset: 0 })
}

async function findIndexError(
  reader: RecordReader,
  format: ExecutionFormat,
  { offsets, record }: Index,
): Promise<number> {
  const error = ETHEREUMJS_ERROR[format]
  const last = (offsets.at(-1) as number) - error
  if (offsets[0] !== RECORD_HEADER_SIZE + error || last < 0 || last > record.offset) return 0
  return (await reader.peek(last)).type === BLOCK_TYPES[format][0] ? error : 0
}

function checkOffsets({ offsets, width, start, record }: Index, path: string | undefined): void {
  for (let i = 0; i < offsets.length; i++) {
    const target = offsets[i] as number
    const isInside = target >= RECORD_HEADER_SIZE && target <= record.offset - RECORD_HEADER_SIZE
    if (isInside && (i < width || target > (offsets[i - width] as number))) continue
    const fault = isInside ? 'not after the block before it' : "outside the file's records"
    const block = start + BigInt(Math.floor(i / width))
    const offset = record.offset + 16 + 8 * i
    throw badIndex(`the index points to byte ${target}, ${fault}`, { path, offset, block })
  }
}

/** Ere's index does not say which of the optional records it lists, so the first block's do. */
async function readColumnTypes(reader: RecordReader, index: Index): Promise<number[]> {
  const { path } = reader.source
  const types: number[] = []
  for (const offset of index.offsets.subarray(0, index.width)) {
    const { type } = await reader.peek(offset)
    const isRequired = types.length < 2
    const allowed = isRequired ? [BLOCK_TYPES.ere[types.length]] : BLOCK_TYPES.ere
    if (!allowed.includes(type) || types.includes(type)) {
      const problem = `the index's component ${types.length + 1} cannot be a ${describeType(type)}`
      throw badIndex(problem, { path, offset, block: index.start })
    }
    types.push(type)
  }
  return types
}

async function readAccumulator(
  reader: RecordReader,
  { format, index, types }: Omit<BlockLayout, 'accumulator'>,
): Promise<Uint8Array | undefined> {
  if (!KNOWN_TYPES[format].has(RecordType.accumulator)) return undefined
  const limit = index.record.offset
  const usual = await reader.peek(Math.max(0, limit - RECORD_HEADER_SIZE - 32))
  if (usual.type === RecordType.accumulator && usual.end === limit) {
    return (await reader.word(usual)).slice()
  }
  const lastRow = index.offsets.subarray(-index.width)
  const last = Math.max(...lastRow)
  await reader.indexed(last, types[lastRow.indexOf(last)] as number, limit)
  for await (const record of reader.scan(last, limit)) {
    if (record.type === RecordType.accumulator) return (await reader.word(record)).slice()
  }
  if (format === 'ere') return undefined
  const place = { path: reader.source.path, offset: limit }
  throw badRecord('the accumulator record is missing before the index', place)
}

/** Reads and checks an execution file's index, and the few records that tell its format. */
export async function readBlockLayout(
  reader: RecordReader,
  record: RecordPlace,
): Promise<BlockLayout> {
  const stored = await readIndex(reader, record)
  const format = await formatOf(reader, record)
  const indexError = await findIndexError(reader, format, stored)
  const index = { ...stored, offsets: stored.offsets.map((offset) => offset - indexError) }
  checkOffsets(index, reader.source.path)
  const types = format === 'ere' ? await readColumnTypes(reader, index) : BLOCK_TYPES[format]
  const layout = { format, index, types, indexError }
  return { ...layout, accumulator: await readAccumulator(reader, layout) }
}
