import { Readable } from 'node:stream'
import { buffer } from 'node:stream/consumers'
import { Compressor, Decompressor } from 'snappy'
import { describe, expect, test } from 'vitest'
import { fromHex } from '../../src/io/hex.js'
import {
  compress,
  compressFramed,
  createFramedCompressor,
  createFramedUncompressor,
  FramedDecoder,
  uncompressFramed,
} from '../../src/snappy/index.js'
import { coded, expectBytes } from '../support/assertions.js'
import { atOffset } from '../support/backends.js'
import { Random } from '../support/random.js'

const IDENTIFIER = fromHex('ff060000734e61507059')
const random = new Random(1)

function chunk(type, body) {
  const header = Buffer.from([type, 0, 0, 0])
  header.writeUIntLE(body.length, 1, 3)
  return Buffer.concat([header, body])
}

async function through(transformer, data) {
  return Buffer.concat([transformer.update(data), await transformer.finish()])
}

const readers = {
  'at once': async (stream) => uncompressFramed(stream),
  'as a stream': (stream) =>
    buffer(Readable.from(random.split(stream, 30_000)).pipe(createFramedUncompressor())),
}

describe.each(Object.entries(readers))('read %s', (_name, read) => {
  test.each([0, 1, 65_536, 65_537, 300_000])(
    "%i bytes are interchangeable with the snappy package's framing",
    async (size) => {
      for (const data of [random.bytes(size), random.compressible(size)]) {
        expectBytes(await read(await through(new Compressor(), data)), data)
        expectBytes(await through(new Decompressor(), compressFramed(data)), data)
      }
    },
  )

  test('skips padding, skippable chunks of any length and repeated identifiers', async () => {
    const data = random.compressible(1000)
    const skipped = [chunk(0xfe, new Uint8Array(0)), chunk(0x80, new Uint8Array(200_000))]
    const stream = Buffer.concat([
      compressFramed(data),
      ...skipped,
      compressFramed(data),
      ...skipped,
    ])
    expectBytes(await read(stream), Buffer.concat([data, data]))
  })

  const good = compressFramed(random.compressible(1000))
  const after = (bytes) => Buffer.concat([good, bytes])
  const oversized = Buffer.concat([new Uint8Array(4), compress(new Uint8Array(65_537))])
  test.each([
    ['a flipped checksum', good.map((byte, i) => (i === 14 ? byte ^ 1 : byte)), 'CHECKSUM'],
    ['no identifier', good.subarray(IDENTIFIER.length), 'FRAMING'],
    ['a wrong identifier', after(chunk(0xff, Buffer.from('snappy'))), 'FRAMING'],
    ['chunk type 02', after(chunk(0x02, new Uint8Array(8))), 'FRAMING'],
    ['chunk type 7f', after(chunk(0x7f, new Uint8Array(8))), 'FRAMING'],
    ['a chunk with no room for a checksum', after(chunk(0x01, new Uint8Array(3))), 'FRAMING'],
    ['65,537 plain bytes in a chunk', after(chunk(0x01, new Uint8Array(65_541))), 'FRAMING'],
    ['65,537 compressed bytes in a chunk', after(chunk(0x00, oversized)), 'FRAMING'],
    ['a cut-off chunk', good.subarray(0, -1), 'TRUNCATED'],
    ['a cut-off header', after(Uint8Array.of(0)), 'TRUNCATED'],
    ['a cut-off skippable chunk', after(fromHex('8009000000')), 'TRUNCATED'],
  ])('refuses %s', async (_problem, stream, code) => {
    await expect(read(stream)).rejects.toEqual(coded(`ERR_SNAPPY_${code}`))
  })

  test('an error says where the bad chunk is', async () => {
    await expect(read(after(chunk(0x02, new Uint8Array(8))))).rejects.toThrow(
      `at byte ${good.length}`,
    )
  })
})

test('the compressing stream writes what the one-shot reader reads', async () => {
  const data = random.compressible(200_000)
  const source = Readable.from(random.split(data, 100_000))
  expectBytes(uncompressFramed(await buffer(source.pipe(createFramedCompressor()))), data)
})

test('maxSize is exact', () => {
  const stream = compressFramed(new Uint8Array(131_072))
  expect(uncompressFramed(stream, { maxSize: 131_072 })).toHaveLength(131_072)
  for (const maxSize of [131_071, 65_536, 0]) {
    expect(() => uncompressFramed(stream, { maxSize })).toThrow(coded('ERR_SNAPPY_TOO_LARGE'))
  }
})

test('a decoder keeps its own copy of what it is given', () => {
  const data = random.compressible(1000)
  const decoder = new FramedDecoder()
  for (const piece of random.split(compressFramed(data), 100).map(atOffset)) {
    decoder.push(piece)
    piece.fill(0)
  }
  expectBytes(decoder.read(), data)
})

test('a decoder refuses an impossible chunk without waiting for it', () => {
  const decoder = new FramedDecoder()
  decoder.push(Buffer.concat([IDENTIFIER, fromHex('00ffffff')]))
  expect(() => decoder.read()).toThrow(coded('ERR_SNAPPY_FRAMING'))
})
