// No checksum covers a snappy chunk's type, and one bit turns data into a chunk that is skipped.
// RLP notices the gap by its lengths. SSZ has none, so a block or state would just be shorter.
import { asBuffer } from '../kernels/bytes.js'
import { kernels } from '../kernels/index.js'
import { CHUNK } from '../kernels/snappy.js'
import { RECORD_HEADER_SIZE, type RecordPlace, type RecordReader } from './record-reader.js'

/** No chunk of data is as long. */
const MAX_CHUNK_SIZE = 2 * CHUNK.maxData

function passesAs(type: number, chunk: Uint8Array): boolean {
  const retyped = new Uint8Array(chunk)
  retyped[0] = type
  try {
    return kernels.snappyReadChunks(retyped, CHUNK.maxData).data.length > 0
  } catch {
    return false
  }
}

/** Throws if a skipped chunk is data with a right checksum. The record must have been decoded. */
export async function checkNoChunkIsLost(reader: RecordReader, record: RecordPlace): Promise<void> {
  for (let at = record.offset + RECORD_HEADER_SIZE; at < record.end; ) {
    const header = asBuffer(await reader.bytes(at, CHUNK.headerSize))
    const size = CHUNK.headerSize + header.readUIntLE(1, 3)
    const type = header.readUInt8(0) ^ CHUNK.firstSkippable
    const isSuspect = type <= CHUNK.uncompressed && size <= MAX_CHUNK_SIZE
    if (isSuspect && passesAs(type, await reader.bytes(at, size))) {
      const problem = `the snappy chunk at byte ${at} holds data, but its type says to skip it`
      throw reader.damaged(record, new Error(problem))
    }
    at += size
  }
}
