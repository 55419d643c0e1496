import { BlockBody } from '../block/body.js'
import { BlockHeader } from '../block/header.js'
import { BlockReceipts } from '../block/receipts.js'
import { view } from '../rlp/view.js'
import { type BlockLayout, readBlockLayout } from './block-layout.js'
import { ArchiveError, badIndex, badRecord } from './errors.js'
import { fromWord } from './merkle.js'
import {
  decodeProof,
  type HeaderProof,
  type HeaderWithProofType,
  loadHeaderWithProof,
  proofTypeOf,
  totalDifficultyIn,
} from './proofs.js'
import { type RecordPlace, RecordReader } from './record-reader.js'
import { describeType, type ExecutionFormat, KNOWN_TYPES, RecordType } from './record-types.js'
import type { Source } from './source.js'

/** A block as an archive holds it. It stays valid for as long as it is kept. */
export interface ArchiveBlock {
  readonly number: bigint
  readonly header: BlockHeader
  readonly body: BlockBody
  /** Undefined in an Ere file of the `noreceipts` profile. */
  readonly receipts: BlockReceipts | undefined
  /** Up to and including this block. Undefined where the file does not tell, as after the merge. */
  readonly totalDifficulty: bigint | undefined
  readonly proof: HeaderProof | undefined
}

/** What an execution file's index and last records say. */
export interface ExecutionFileInfo {
  /** Undefined for an archive that was opened from bytes. */
  readonly path: string | undefined
  readonly format: ExecutionFormat
  /** In bytes. */
  readonly size: number
  readonly firstBlock: bigint
  readonly count: number
  /** The root that the file stores. E2HS has none, and Ere none after the merge. */
  readonly accumulator: Uint8Array | undefined
}

type Parts = { -readonly [Name in keyof ArchiveBlock]: ArchiveBlock[Name] | undefined }

const NUMBER_FIELD = 8

/** One Era1, E2HS or Ere file. */
export class ExecutionFile {
  readonly source: Source
  readonly layout: BlockLayout
  readonly info: ExecutionFileInfo
  /** One for each column of the index, since Ere keeps the columns far apart. */
  readonly #readers: readonly RecordReader[]
  readonly #headerWithProof: HeaderWithProofType | undefined

  private constructor(source: Source, layout: BlockLayout, ssz: HeaderWithProofType | undefined) {
    const { format, index, accumulator } = layout
    const { path, size } = source
    this.source = source
    this.layout = layout
    this.info = { path, format, size, firstBlock: index.start, count: index.count, accumulator }
    this.#readers = Array.from({ length: index.width }, () => new RecordReader(source))
    this.#headerWithProof = ssz
  }

  static async open(reader: RecordReader, index: RecordPlace): Promise<ExecutionFile> {
    const layout = await readBlockLayout(reader, index)
    const ssz = layout.format === 'e2hs' ? await loadHeaderWithProof() : undefined
    return new ExecutionFile(reader.source, layout, ssz)
  }

  /** A block that the file has. */
  block(number: bigint): Promise<ArchiveBlock> {
    return this.#read(number, this.layout.types.length) as Promise<ArchiveBlock>
  }

  /** The header of a block that the file has, without its other records. */
  async header(number: bigint): Promise<BlockHeader> {
    return (await this.#read(number, 1)).header as BlockHeader
  }

  async #read(number: bigint, records: number): Promise<Parts> {
    const { index, types } = this.layout
    const { offsets, width } = index
    const row = Number(number - index.start) * width
    const parts: Parts = {
      number,
      header: undefined,
      body: undefined,
      receipts: undefined,
      totalDifficulty: undefined,
      proof: undefined,
    }
    try {
      for (let i = 0, end = 0; i < records; i++) {
        const type = types[i] as number
        const column = Math.min(i, width - 1)
        const reader = this.#readers[column] as RecordReader
        const limit = offsets[row + width + column] ?? index.record.offset
        const record = await (i < width
          ? reader.indexed(offsets[row + i] as number, type, limit)
          : this.#following(reader, end, type, limit))
        const isWord = type === RecordType.totalDifficulty
        const data = await (isWord ? reader.word(record) : reader.uncompressed(record))
        try {
          this.#decode(parts, record, data)
        } catch (cause) {
          throw cause instanceof ArchiveError ? cause : reader.damaged(record, cause)
        }
        end = record.end
      }
    } catch (error) {
      throw ArchiveError.at({ path: this.source.path, block: number }, error)
    }
    parts.totalDifficulty ??= totalDifficultyIn(parts.proof)
    return parts
  }

  /** The next record that the format knows, which must be of `type`. */
  async #following(
    reader: RecordReader,
    start: number,
    type: number,
    limit: number,
  ): Promise<RecordPlace> {
    for (let offset = start; offset < limit; ) {
      const record = await reader.next(offset, limit)
      if (record.type === type) return record
      if (KNOWN_TYPES[this.layout.format].has(record.type)) break
      offset = record.end
    }
    throw badRecord(`the ${describeType(type)} is missing`, { offset: start })
  }

  #decode(parts: Parts, { type, offset }: RecordPlace, data: Uint8Array): void {
    if (type === RecordType.body) parts.body = new BlockBody(data)
    else if (type === RecordType.totalDifficulty) parts.totalDifficulty = fromWord(data)
    else if (type === RecordType.proof) parts.proof = decodeProof(data)
    else if (type === RecordType.receipts || type === RecordType.slimReceipts) {
      parts.receipts = new BlockReceipts(data)
    } else {
      const both = this.#headerWithProof?.deserialize(data)
      const fields = view(both?.header ?? data)
      const number = fields.at(NUMBER_FIELD).bigint(8)
      if (number !== parts.number) throw badIndex(`the index leads to block ${number}`, { offset })
      parts.header = new BlockHeader(fields)
      if (both) parts.proof = { type: proofTypeOf(parts.header), ssz: both.proof }
    }
  }
}
