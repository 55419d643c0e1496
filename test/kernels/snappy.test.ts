import { compressSync, uncompressSync } from 'snappy'
import { describe, expect, test } from 'vitest'
import { fromHex, toHex } from '../../src/io/hex.js'
import { coded, expectBytes, outcome } from '../support/assertions.js'
import { atOffset, backends, native, portable } from '../support/backends.js'
import { hasChainData, realBlocks } from '../support/chain-data.js'
import { Random } from '../support/random.js'

const NO_LIMIT = 0xffff_ffff

function expectInterchange(data) {
  const ours = native.snappyCompress(atOffset(data))
  expectBytes(uncompressSync(ours), data)
  expectBytes(native.snappyUncompress(ours, data.length), data)
  expectBytes(native.snappyUncompress(atOffset(compressSync(data)), data.length), data)
}

describe("our blocks and the snappy package's are interchangeable", () => {
  test('for generated data', () => {
    const random = new Random(1)
    for (let size = 0; size < 300; size++) expectInterchange(random.compressible(size))
    for (let i = 0; i < 150; i++) expectInterchange(random.compressible(random.size(300_000)))
    for (const size of [60, 61, 256, 257, 65_536, 65_537]) expectInterchange(random.bytes(size))
  })

  test('for patterns of every short period, and of periods at the edge of the window', () => {
    const random = new Random(2)
    const periods = [...Array.from({ length: 70 }, (_, i) => i + 1), 2047, 2048, 65_535, 65_536]
    for (const period of periods) {
      expectInterchange(Buffer.alloc(period * 3 + 500, random.bytes(period)))
    }
  })

  test.skipIf(!hasChainData)('for the real blocks, where ours are at most 2% larger', () => {
    const parts = realBlocks().flatMap(({ body, receipts }) => [body, receipts])
    for (const part of parts) expectInterchange(part)
    const total = (compress) => parts.reduce((sum, part) => sum + compress(part).length, 0)
    expect(total(native.snappyCompress) / total(compressSync)).toBeLessThanOrEqual(1.02)
  })
})

describe.each(backends)('$name', ({ kernels }) => {
  test.each([
    ['a four-byte distance', '0500610f01000000', '6161616161'],
    ['a literal with a needlessly long length', '01fc0000000061', '61'],
  ])('reads %s', (_name, block, plain) => {
    expect(toHex(kernels.snappyUncompress(fromHex(block), NO_LIMIT))).toBe(plain)
  })

  test.each([
    ['nothing', ''],
    ['a copy from before the start', '0500610102'],
    ['a copy of distance zero', '0500610100'],
    ['less output than declared', '020061'],
    ['more output than declared', '01046162'],
    ['a literal past the input', '04fcffffffff61'],
    ['a size that the input cannot produce', 'ffffffff0f00'],
    ['a size beyond 32 bits', 'ffffffff1f00'],
  ])('refuses %s', (_name, block) => {
    expect(() => kernels.snappyUncompress(fromHex(block), NO_LIMIT)).toThrow(
      coded('ERR_SNAPPY_CORRUPT'),
    )
  })

  test('refuses one byte more than the limit', () => {
    const block = kernels.snappyCompress(new Uint8Array(1000))
    expect(() => kernels.snappyUncompress(block, 999)).toThrow(coded('ERR_SNAPPY_TOO_LARGE'))
  })
})

test('the backends agree on damaged blocks', () => {
  const random = new Random(3)
  const kinds = new Set()
  for (let i = 0; i < 3000; i++) {
    const block = random.mutate(native.snappyCompress(random.compressible(random.below(2000))))
    const read = (kernels) => outcome(() => toHex(kernels.snappyUncompress(block, 4000)))
    const result = read(native)
    expect(result).toBe(read(portable))
    kinds.add(result.startsWith('ERR_') ? result : 'data')
  }
  expect(kinds).toEqual(new Set(['data', 'ERR_SNAPPY_CORRUPT', 'ERR_SNAPPY_TOO_LARGE']))
})

test("the backends read each other's chunks, and agree on damaged ones", () => {
  const random = new Random(4)
  for (let i = 0; i < 600; i++) {
    const data = random.compressible(random.size(i % 10 === 0 ? 200_000 : 300))
    const [writer, reader] = i % 3 === 0 ? [portable, native] : [native, portable]
    const chunks = writer.snappyWriteChunks(data, i % 2 === 0)
    expectBytes(reader.snappyReadChunks(chunks, NO_LIMIT).data, data)

    const damaged = atOffset(random.mutate(Buffer.concat([chunks, chunks])))
    const limit = random.pick([NO_LIMIT, data.length, random.size(data.length)])
    const read = (kernels) =>
      outcome(() => {
        const run = kernels.snappyReadChunks(damaged, limit)
        return [run.consumed, toHex(run.data)]
      })
    expect(read(native)).toEqual(read(portable))
  }
})
