// The container by itself: records of any type.
import { throwIfAborted, type WaitOptions } from '../io/wait.js'
import { asBuffer } from '../kernels/bytes.js'
import { checkBytes, checkInteger } from '../kernels/checks.js'
import { ArchiveError } from './errors.js'
import { RECORD_HEADER_SIZE, RecordReader } from './record-reader.js'
import { RecordType } from './record-types.js'
import { SourcePool } from './source.js'

/** A record of an e2store file. */
export interface E2Record {
  /** Its two bytes in the order of the file, as in `RecordType`. */
  readonly type: number
  /** Where its header starts. */
  readonly offset: number
  /** The length of its data. */
  readonly size: number
  /** Reads its data as it is stored. Call it before the iteration ends. */
  read(): Promise<Uint8Array>
}

/** One record, with its header. A file starts with an empty one of `RecordType.version`. */
export function encodeRecord(type: number, data: Uint8Array): Uint8Array {
  checkBytes(data, 'data')
  const record = new Uint8Array(RECORD_HEADER_SIZE + data.length)
  const header = asBuffer(record)
  header.writeUInt16BE(checkInteger(type, 'type', 0, 0xffff))
  header.writeUInt32LE(checkInteger(data.length, 'the length of a record'), 2)
  record.set(data, RECORD_HEADER_SIZE)
  return record
}

function describeStart(start: string): string {
  if (start === '') return 'it is empty'
  if (/<(!doctype|html|head|body|\?xml)/i.test(start)) return 'it is an HTML or XML page'
  if (start.startsWith('version https://git-lfs')) return 'it is a Git LFS pointer'
  if (/^[\s -~]+$/.test(start))
    return `it is text that starts ${JSON.stringify(start.slice(0, 40))}`
  return 'it does not start with a version record'
}

/** Throws unless the file starts as e2store does, and says what it looks like instead. */
export async function checkVersion(reader: RecordReader): Promise<void> {
  const { path, size } = reader.source
  if (size >= RECORD_HEADER_SIZE) {
    const first = await reader.peek(0)
    if (first.type === RecordType.version && first.size === 0) return
  }
  const start = asBuffer(await reader.bytes(0, Math.min(size, 256))).toString('latin1')
  const problem = `not an e2store archive: ${describeStart(start)}`
  throw new ArchiveError('ERR_NOT_AN_ARCHIVE', problem, { path, offset: 0 })
}

/** Every record of an e2store file, given by its path or its bytes, in order. */
export async function* readRecords(
  file: string | Uint8Array,
  options: WaitOptions = {},
): AsyncGenerator<E2Record, void> {
  const pool = new SourcePool()
  try {
    const reader = new RecordReader(await pool.open(file))
    await checkVersion(reader)
    for await (const { type, offset, size } of reader.scan()) {
      throwIfAborted(options.signal)
      yield { type, offset, size, read: () => reader.bytes(offset + RECORD_HEADER_SIZE, size) }
    }
  } finally {
    await pool.close()
  }
}
