import { describe, expect, test } from 'vitest'
import { toHex } from '../../src/io/hex.js'
import { coded, expectBytes } from '../support/assertions.js'
import { atOffset, backends, native, portable } from '../support/backends.js'
import { Random } from '../support/random.js'

describe.each(backends)('$name', ({ kernels }) => {
  test.each([
    ['', 'c5d2460186f7233c927e7db2dcc703c0e500b653ca82273b7bfad8045d85a470'],
    ['abc', '4e03657aea45a94fc7d47ba826c8d667c0d1e6e33a64a036ec44f58fa12d6c45'],
  ])('hashes %j to its known value', (text, hash) => {
    expect(toHex(kernels.keccak256(Buffer.from(text)))).toBe(hash)
  })

  test('a stream gives the hash of each prefix, however it is cut', () => {
    const random = new Random(1)
    const data = random.bytes(20_000)
    const hasher = new kernels.Keccak256()
    let size = 0
    for (const piece of random.split(data, 700)) {
      size += piece.length
      expectBytes(hasher.update(piece).digest(), portable.keccak256(data.subarray(0, size)))
    }
  })

  test.each([[[0]], [[2, 1]], [[0, 5]]])('refuses the ranges %j of four bytes', (ranges) => {
    expect(() => kernels.keccak256Ranges(new Uint8Array(4), Uint32Array.from(ranges))).toThrow(
      coded('ERR_INVALID_ARGUMENT'),
    )
  })
})

test('the backends agree at every length around the block size', () => {
  const data = new Random(2).bytes(700)
  for (let size = 0; size <= data.length; size++) {
    const input = atOffset(data.subarray(0, size))
    expectBytes(native.keccak256(input), portable.keccak256(input))
  }
})

test('the backends agree on batches of every size and of mixed lengths', () => {
  const random = new Random(3)
  const data = atOffset(random.bytes(6000))
  for (let round = 0; round < 200; round++) {
    const ranges = Array.from({ length: round % 40 }, () => {
      const start = random.below(1000)
      return [start, start + random.pick([0, 135, 136, 137, 272, random.size(5000)])]
    })
    const index = Uint32Array.from(ranges.flat())
    expectBytes(native.keccak256Ranges(data, index), portable.keccak256Ranges(data, index))
  }
})
