import { compress, uncompress } from 'ethwire/snappy'
import { compressSync, uncompressSync } from 'snappy'
import { type BenchCase, type Runner, repeating } from '../support/case.js'
import { blockDataNote, blockParts, sameBytes, totalSize } from '../support/payloads.js'

type Codec = (data: Uint8Array) => Uint8Array

const plain = blockParts('body', 'receipts')
const megabytes = totalSize(plain) / 1e6
const packageUncompress: Codec = (data) => uncompressSync(data) as Buffer

function compressing(codec: Codec): Runner {
  return repeating(
    megabytes,
    () => plain.map((data) => codec(data)),
    (blocks) => blocks.every((block, i) => sameBytes(packageUncompress(block), plain[i])),
  )
}

// Both read the package's output, so that they do the same work.
function uncompressing(codec: Codec): Runner {
  const blocks = plain.map((data) => compressSync(data))
  return repeating(
    megabytes,
    () => blocks.map((block) => codec(block)),
    (outputs) => outputs.every((data, i) => sameBytes(data, plain[i])),
  )
}

function sizing(codec: Codec): Runner {
  return { sample: () => totalSize(plain.map((data) => codec(data))) }
}

export const cases: BenchCase[] = [
  {
    name: 'snappy/compress-blocks',
    unit: 'MB/s',
    note: blockDataNote,
    contenders: [
      { name: 'ethwire', start: () => compressing(compress) },
      { name: 'snappy', target: 1.3, start: () => compressing(compressSync) },
    ],
  },
  {
    name: 'snappy/uncompress-blocks',
    unit: 'MB/s',
    note: blockDataNote,
    contenders: [
      { name: 'ethwire', start: () => uncompressing(uncompress) },
      { name: 'snappy', target: 1.3, start: () => uncompressing(packageUncompress) },
    ],
  },
  {
    name: 'snappy/compressed-size',
    unit: 'bytes',
    lowerIsBetter: true,
    note: blockDataNote,
    rounds: 1,
    contenders: [
      { name: 'ethwire', start: () => sizing(compress) },
      // At most 2% larger.
      { name: 'snappy', target: 0.981, start: () => sizing(compressSync) },
    ],
  },
]
