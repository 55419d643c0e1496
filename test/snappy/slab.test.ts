import { expect, it } from 'vitest'
import { compressFramed, uncompressFramed } from '../../src/snappy/index.js'
import { FramedSlab } from '../../src/snappy/slab.js'
import { coded, outcome } from '../support/assertions.js'
import { atOffset, native, portable } from '../support/backends.js'
import { Random } from '../support/random.js'

const random = new Random('slab')

function someStream(): Uint8Array {
  const stream = compressFramed(random.compressible(random.size(6000)))
  return atOffset(random.below(3) === 0 ? random.mutate(stream) : stream)
}

it('a slab gives what uncompressFramed does, and never changes what it has given', () => {
  const slab = new FramedSlab()
  const inputs = Array.from(
    { length: 500 },
    () => [someStream(), random.pick([100, 9000])] as const,
  )
  const actual = inputs.map(([data, maxSize]) => outcome(() => slab.uncompress(data, maxSize)))
  const expected = inputs.map(([data, maxSize]) =>
    outcome(() => uncompressFramed(data, { maxSize })),
  )
  expect(actual.map(String)).toEqual(expected.map(String))
})

it('both backends decode into a buffer alike, and write only where they may', () => {
  const sizes = new Set<number>()
  for (let i = 0; i < 500; i++) {
    const data = someStream()
    const at = random.below(20)
    const end = at + random.size(8000)
    const [ours, theirs] = [native, portable].map((kernels) => {
      const memory = new Uint8Array(end + 64).fill(0xa5)
      const size = kernels.snappyReadChunksInto(data, memory.subarray(0, end), at)
      const outside = [
        ...memory.subarray(0, at),
        ...memory.subarray(size < 0 ? end : at + size).subarray(0, 64),
      ]
      expect(outside.every((byte) => byte === 0xa5)).toBe(true)
      sizes.add(Math.sign(size))
      return [size, String(memory.subarray(at, at + Math.max(size, 0)))]
    })
    expect(ours).toEqual(theirs)
  }
  expect(sizes).toEqual(new Set([-1, 0, 1]))
})

it('the addon refuses a place outside the buffer, or one that overlaps the input', () => {
  const data = compressFramed(new Uint8Array(9))
  const refused = coded('ERR_INVALID_ARGUMENT')
  expect(() => native.snappyReadChunksInto(data, new Uint8Array(9), 10)).toThrow(refused)
  expect(() => native.snappyReadChunksInto(data, data.subarray(5), 0)).toThrow(refused)
  expect(native.snappyReadChunksInto(data.subarray(5, 5), data, 0)).toBe(0)
})
