import { asBuffer, concatBytes, equalBytes } from '../bytes.js'
import { checkBytes, checkInteger } from '../checks.js'
import { EthwireError, invalidArgument } from '../errors.js'
import { CHUNK, type ChunkRun, type SnappyKernels } from '../snappy.js'
import { declaredSize, snappyCompress, snappyUncompress, tooLarge } from './snappy-block.js'

const CHECKSUM_SIZE = 4
// The reference compressor's bound for a full chunk.
const MAX_COMPRESSED_SIZE = 32 + CHUNK.maxData + Math.floor(CHUNK.maxData / 6)
const IDENTIFIER_CHUNK = new Uint8Array(Buffer.from('\xff\x06\x00\x00sNaPpY', 'latin1'))

const CRC_TABLE = new Uint32Array(256).map((_, byte) => {
  let remainder = byte
  for (let bit = 0; bit < 8; bit++) remainder = (remainder >>> 1) ^ ((remainder & 1) * 0x82f63b78)
  return remainder
})

function maskedChecksum(data: Uint8Array): number {
  let crc = ~0
  for (const byte of data) crc = (CRC_TABLE[(crc ^ byte) & 0xff] as number) ^ (crc >>> 8)
  return (((~crc >>> 15) | (~crc << 17)) + 0xa282ead8) >>> 0
}

function snappyWriteChunks(data: Uint8Array, withIdentifier: boolean): Uint8Array {
  checkBytes(data, 'data')
  if (typeof withIdentifier !== 'boolean') throw invalidArgument('withIdentifier must be a boolean')
  const parts: Uint8Array[] = withIdentifier ? [IDENTIFIER_CHUNK] : []
  for (let start = 0; start < data.length; start += CHUNK.maxData) {
    const plain = data.subarray(start, start + CHUNK.maxData)
    const compressed = snappyCompress(plain)
    const body = compressed.length < plain.length ? compressed : plain
    const header = Buffer.alloc(CHUNK.headerSize + CHECKSUM_SIZE)
    header[0] = body === plain ? CHUNK.uncompressed : CHUNK.compressed
    header.writeUIntLE(CHECKSUM_SIZE + body.length, 1, 3)
    header.writeUInt32LE(maskedChecksum(plain), CHUNK.headerSize)
    parts.push(header, body)
  }
  return concatBytes(parts)
}

function badFraming(problem: string): EthwireError {
  return new EthwireError('ERR_SNAPPY_FRAMING', problem)
}

const BAD_IDENTIFIER = 'the snappy stream identifier is wrong'
const BAD_LENGTH = 'a snappy chunk has an impossible length'

function checkHeader(type: number, length: number): void {
  if (type === CHUNK.identifier && CHUNK.headerSize + length !== IDENTIFIER_CHUNK.length) {
    throw badFraming(BAD_IDENTIFIER)
  }
  if (type >= CHUNK.firstSkippable) return
  if (type > CHUNK.uncompressed) throw badFraming('a snappy chunk has a reserved type')
  const most = type === CHUNK.compressed ? MAX_COMPRESSED_SIZE : CHUNK.maxData
  if (length < CHECKSUM_SIZE || length > CHECKSUM_SIZE + most) throw badFraming(BAD_LENGTH)
}

function compressedChunkSize(block: Uint8Array): number {
  try {
    return declaredSize(block, CHUNK.maxData)
  } catch (error) {
    throw (error as EthwireError).code === 'ERR_SNAPPY_TOO_LARGE' ? badFraming(BAD_LENGTH) : error
  }
}

function readDataChunk(chunk: Buffer, maxSize: number): Uint8Array {
  const stored = chunk.subarray(CHUNK.headerSize + CHECKSUM_SIZE)
  const compressed = chunk[0] === CHUNK.compressed
  if ((compressed ? compressedChunkSize(stored) : stored.length) > maxSize) throw tooLarge()
  const plain = compressed ? snappyUncompress(stored, maxSize) : stored
  if (maskedChecksum(plain) !== chunk.readUInt32LE(CHUNK.headerSize)) {
    throw new EthwireError('ERR_SNAPPY_CHECKSUM', 'a snappy chunk fails its checksum')
  }
  return plain
}

function snappyReadChunks(data: Uint8Array, maxSize: number): ChunkRun {
  checkBytes(data, 'data')
  let room = checkInteger(maxSize, 'maxSize')
  const input = asBuffer(data)
  const parts: Uint8Array[] = []
  let consumed = 0
  try {
    while (input.length - consumed >= CHUNK.headerSize && (room > 0 || parts.length === 0)) {
      const type = input.readUInt8(consumed)
      const length = input.readUIntLE(consumed + 1, 3)
      checkHeader(type, length)
      const chunk = input.subarray(consumed, consumed + CHUNK.headerSize + length)
      if (chunk.length < CHUNK.headerSize + length) break
      if (type === CHUNK.identifier && !equalBytes(chunk, IDENTIFIER_CHUNK)) {
        throw badFraming(BAD_IDENTIFIER)
      }
      if (type < CHUNK.firstSkippable) {
        const plain = readDataChunk(chunk, room)
        parts.push(plain)
        room -= plain.length
      }
      consumed += chunk.length
    }
  } catch (error) {
    if (consumed === 0) throw error
  }
  return { data: concatBytes(parts), consumed }
}

function snappyReadChunksInto(data: Uint8Array, out: Uint8Array, at: number): number {
  checkBytes(data, 'data')
  checkBytes(out, 'out')
  checkInteger(at, 'at', 0, out.length)
  try {
    const run = snappyReadChunks(data, out.length - at)
    if (run.consumed < data.length) return -1
    out.set(run.data, at)
    return run.data.length
  } catch {
    return -1
  }
}

export const portableSnappy: SnappyKernels = {
  snappyCompress,
  snappyUncompress,
  snappyWriteChunks,
  snappyReadChunks,
  snappyReadChunksInto,
}
