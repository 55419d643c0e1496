import { EMPTY } from '../kernels/bytes.js'
import { messageOf } from '../kernels/errors.js'
import { FramedSlab } from '../snappy/slab.js'
import { ArchiveError, badIndex, badRecord } from './errors.js'
import { describeType, EMPTY_TYPE, maxSizeOf } from './record-types.js'
import type { Source } from './source.js'

/** Two bytes of type, four of length, and two that are zero. */
export const RECORD_HEADER_SIZE = 8

/** Where a record lies. */
export interface RecordPlace {
  readonly type: number
  /** Of its header. */
  readonly offset: number
  /** Of its data. */
  readonly size: number
  readonly end: number
}

const MIN_WINDOW = 4 << 10
const MAX_WINDOW = 256 << 10
/** Zeros read as empty records. More than this are no padding, but a download's unwritten part. */
const MAX_ZEROS = 64 << 10

/** Reads records through a window that grows while the reads follow one another. */
export class RecordReader {
  readonly source: Source
  readonly #slab = new FramedSlab()
  #window: Uint8Array = EMPTY
  #start = 0

  constructor(source: Source) {
    this.source = source
  }

  /** Bytes that lie inside the file. They never change, but may keep the window alive. */
  async bytes(offset: number, size: number): Promise<Uint8Array> {
    return this.#held(offset, size) ?? this.#load(offset, size)
  }

  #held(offset: number, size: number): Uint8Array | undefined {
    const at = offset - this.#start
    const isHeld = at >= 0 && at + size <= this.#window.length
    return isHeld ? this.#window.subarray(at, at + size) : undefined
  }

  async #load(offset: number, size: number): Promise<Uint8Array> {
    if (size > MAX_WINDOW) return this.source.read(offset, size)
    const at = offset - this.#start
    const held = this.#window.length
    const follows = at >= 0 && at <= held + MIN_WINDOW
    const wanted = Math.max(size, MIN_WINDOW, follows ? Math.min(2 * held, MAX_WINDOW) : 0)
    const window = await this.source.read(offset, Math.min(wanted, this.source.size - offset))
    this.#window = window
    this.#start = offset
    return window.subarray(0, size)
  }

  /** What the eight bytes at `offset` say, unchecked. The reserved bytes count as length. */
  async peek(offset: number): Promise<RecordPlace> {
    if (offset + RECORD_HEADER_SIZE > this.source.size) {
      const place = { path: this.source.path, offset }
      throw new ArchiveError('ERR_ARCHIVE_TRUNCATED', 'the file is cut off', place)
    }
    const bytes =
      this.#held(offset, RECORD_HEADER_SIZE) ?? (await this.#load(offset, RECORD_HEADER_SIZE))
    let size = 0
    for (let i = RECORD_HEADER_SIZE - 1; i >= 2; i--) size = size * 256 + (bytes[i] as number)
    const type = ((bytes[0] as number) << 8) | (bytes[1] as number)
    return { type, offset, size, end: offset + RECORD_HEADER_SIZE + size }
  }

  /** The record that an index names, which must be of `type` and end by `limit`. */
  async indexed(offset: number, type: number, limit: number): Promise<RecordPlace> {
    const record = await this.peek(offset)
    if (record.type === type) return this.#within(record, limit)
    const problem = `the index promises a ${describeType(type)}, but finds a ${describeType(record.type)}`
    throw badIndex(problem, { path: this.source.path, offset })
  }

  /** The record at `offset`, which must end by `limit`, or else by the end of the file. */
  async next(offset: number, limit?: number): Promise<RecordPlace> {
    return this.#within(await this.peek(offset), limit)
  }

  /** Each record from `start` on, without its data. */
  async *scan(start = 0, limit?: number): AsyncGenerator<RecordPlace, void> {
    for (let offset = start, zerosFrom = start; offset < (limit ?? this.source.size); ) {
      const record = await this.next(offset, limit)
      if (record.type !== EMPTY_TYPE || record.size > 0) zerosFrom = record.end
      if (record.end - zerosFrom > MAX_ZEROS) {
        const problem = `over ${MAX_ZEROS} zeros follow, as in a download that did not finish`
        const place = { path: this.source.path, offset: zerosFrom }
        throw new ArchiveError('ERR_ARCHIVE_TRUNCATED', problem, place)
      }
      yield record
      offset = record.end
    }
  }

  /** The data of a record that is always 32 bytes. */
  async word(record: RecordPlace): Promise<Uint8Array> {
    if (record.size !== 32) throw this.#bad(record, `has ${record.size} bytes instead of 32`)
    return this.bytes(record.offset + RECORD_HEADER_SIZE, 32)
  }

  /** The data of a compressed record. It stays valid. */
  async uncompressed(record: RecordPlace): Promise<Uint8Array> {
    const maxSize = maxSizeOf(record.type)
    // Data that does not compress grows a little in the frames.
    if (record.size > maxSize * 1.25) {
      throw this.#bad(record, `claims ${record.size} bytes, and the limit is ${maxSize}`)
    }
    const start = record.offset + RECORD_HEADER_SIZE
    const data = this.#held(start, record.size) ?? (await this.#load(start, record.size))
    try {
      return this.#slab.uncompress(data, maxSize)
    } catch (cause) {
      throw this.damaged(record, cause)
    }
  }

  /** The error for a record whose data cannot be decoded. */
  damaged({ type, offset }: RecordPlace, cause: unknown): ArchiveError {
    const problem = `the ${describeType(type)} is damaged: ${messageOf(cause)}`
    const place = { path: this.source.path, offset }
    return new ArchiveError('ERR_ARCHIVE_RECORD', problem, place, cause)
  }

  #within(record: RecordPlace, limit: number | undefined): RecordPlace {
    const { type, offset, size, end } = record
    if (end <= (limit ?? this.source.size)) return record
    const room = Math.max(0, (limit ?? this.source.size) - offset - RECORD_HEADER_SIZE)
    const claim = `claims ${size} bytes, but ${room} are left`
    if (limit !== undefined) throw this.#bad(record, `${claim} for it`)
    if (size >= 2 ** 32) throw this.#bad(record, claim)
    const problem = `the file is cut off, or a length is wrong: the ${describeType(type)} ${claim}`
    throw new ArchiveError('ERR_ARCHIVE_TRUNCATED', problem, { path: this.source.path, offset })
  }

  #bad({ type, offset }: RecordPlace, problem: string): ArchiveError {
    return badRecord(`the ${describeType(type)} ${problem}`, { path: this.source.path, offset })
  }
}
