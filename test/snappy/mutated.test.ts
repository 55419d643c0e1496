import { expect, test } from 'vitest'
import {
  compress,
  compressFramed,
  FramedDecoder,
  uncompress,
  uncompressFramed,
} from '../../src/snappy/index.js'
import { outcome } from '../support/assertions.js'
import { expectCodedErrors, mutateBytes } from '../support/mutate.js'
import { Random } from '../support/random.js'

const random = new Random(1)
const samples = [0, 1, 40, 700].map((size) => random.compressible(size))

function readInPieces(stream) {
  const decoder = new FramedDecoder()
  const parts = []
  for (const piece of random.split(stream, 50)) {
    decoder.push(piece)
    for (let data = decoder.read(); data !== undefined; data = decoder.read()) parts.push(data)
  }
  decoder.finish()
  return Buffer.concat(parts)
}

test('a mutated block is read or refused with a code', () => {
  expect(expectCodedErrors(samples.map(compress), mutateBytes, uncompress)).toBeGreaterThan(100)
})

test('a mutated stream is read or refused with a code, alike at once and in pieces', () => {
  const padding = Uint8Array.of(0xfe, 1, 0, 0, 0)
  const streams = samples.map(compressFramed).map((one) => Buffer.concat([one, padding, one]))
  const refused = expectCodedErrors(streams, mutateBytes, (stream) => {
    const atOnce = outcome(() => Buffer.from(uncompressFramed(stream)).toString('hex'))
    expect(outcome(() => readInPieces(stream).toString('hex'))).toBe(atOnce)
    uncompressFramed(stream)
  })
  expect(refused).toBeGreaterThan(100)
})
