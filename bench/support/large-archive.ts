// An Era1 file of 1 GiB.
import { closeSync, openSync, writeSync } from 'node:fs'
import { encodeRecord, RecordType } from 'ethwire/archive'
import { encode } from 'ethwire/rlp'
import { compressFramed } from 'ethwire/snappy'
import { headerFields } from '../../test/support/blocks.js'
import { halfCompressible } from './payloads.js'

const BLOCKS = 8192
const FILE_SIZE = 1 << 30

/** Reading checks no roots, so every block has the same body, compressed once. */
export function writeLargeArchive(path: string): { blocks: number; bodyBytes: number } {
  const compressed = (type: number, data: Uint8Array): Uint8Array =>
    encodeRecord(type, compressFramed(data))
  let body = encode([[], []])
  for (let size = 128 << 10; compressFramed(body).length < FILE_SIZE / BLOCKS; size += 1024) {
    body = encode([[halfCompressible(size)], []])
  }
  const rest = Buffer.concat([
    compressed(RecordType.body, body),
    compressed(RecordType.receipts, encode([])),
    encodeRecord(RecordType.totalDifficulty, new Uint8Array(32)),
  ])
  const file = openSync(path, 'wx')
  try {
    let size = writeSync(file, encodeRecord(RecordType.version, new Uint8Array(0)))
    const offsets: number[] = []
    for (let number = 0; number < BLOCKS; number++) {
      offsets.push(size)
      size += writeSync(file, compressed(RecordType.header, encode(headerFields(number))))
      size += writeSync(file, rest)
    }
    size += writeSync(file, encodeRecord(RecordType.accumulator, new Uint8Array(32)))
    const index = BigInt64Array.from([0, ...offsets.map((at) => at - size), BLOCKS], BigInt)
    writeSync(file, encodeRecord(RecordType.blockIndex, new Uint8Array(index.buffer)))
  } finally {
    closeSync(file)
  }
  return { blocks: BLOCKS, bodyBytes: BLOCKS * body.length }
}
