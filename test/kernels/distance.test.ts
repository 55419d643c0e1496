import { describe, expect, test } from 'vitest'
import { concatBytes } from '../../src/kernels/bytes.js'
import { bruteForce, sharing, toNumber } from '../kademlia/support.js'
import { outcome } from '../support/assertions.js'
import { atOffset, backends, native, portable } from '../support/backends.js'
import { Random } from '../support/random.js'

const ID_SIZES = Array.from({ length: 57 }, (_, i) => 8 + i)
const NAMES = ['xorDistances', 'logDistances', 'commonPrefixLengths', 'nearestPositions']

/** Ids that agree with each other, and with the target, to every depth. Some are repeats. */
function clustered(random: Random, target: Uint8Array, count: number) {
  const ids = [target]
  while (ids.length < count) {
    const base = random.pick(ids)
    ids.push(random.below(10) === 0 ? base : sharing(random, base, random.below(8 * base.length)))
  }
  return ids.slice(0, count).reverse()
}

describe.each(backends)('$name', ({ kernels }) => {
  test('distances and their lengths agree with big integers for every id size', () => {
    const random = new Random('distances')
    for (const size of ID_SIZES) {
      const target = random.bytes(size)
      const ids = clustered(random, target, 20)
      const args = [atOffset(concatBytes(ids)), atOffset(target)] as const
      const expected = ids.map((id) => toNumber(id) ^ toNumber(target))
      const lengths = expected.map((distance) => (distance ? distance.toString(2).length : 0))
      const distances = kernels.xorDistances(...args)
      expect(distances.length).toBe(ids.length * size)
      expect(ids.map((_, i) => toNumber(distances.slice(i * size, (i + 1) * size)))).toEqual(
        expected,
      )
      expect([...kernels.logDistances(...args)]).toEqual(lengths)
      expect([...kernels.commonPrefixLengths(...args)]).toEqual(lengths.map((n) => 8 * size - n))
    }
  })

  test.each([8, 9, 20, 32, 63, 64])('every bit of a %i-byte id counts', (size) => {
    const bits = [...Array(8 * size).keys()]
    const ids = new Uint8Array(bits.length * size)
    for (const bit of bits) ids[bit * size + (bit >> 3)] = 0x80 >> (bit & 7)
    const zero = new Uint8Array(size)
    expect([...kernels.commonPrefixLengths(ids, zero)]).toEqual(bits)
    expect([...kernels.nearestPositions(ids, zero, bits.length)]).toEqual(bits.toReversed())
  })

  test('the nearest agree with a stable sort of big integers for every id size', () => {
    const random = new Random('nearest')
    for (const size of ID_SIZES) {
      const target = random.bytes(size)
      const ids = clustered(random, target, 70)
      const contacts = ids.map((id, position) => ({ id, position }))
      const sorted = bruteForce(contacts, target).map(({ position }) => position)
      const packed = atOffset(concatBytes(ids))
      for (const count of [0, 1, 2, 16, 34, 35, 36, 69, 70, 71, 2 ** 32 - 1]) {
        expect([...kernels.nearestPositions(packed, target, count)]).toEqual(sorted.slice(0, count))
      }
    }
  })

  test('an id at the greatest distance is still ranked', () => {
    const ids = new Uint8Array(5 * 8).fill(0xff)
    expect([...kernels.nearestPositions(ids, new Uint8Array(8), 2)]).toEqual([0, 1])
  })

  test.each(NAMES)('%s takes no ids, and refuses bad arguments', (name) => {
    const good = [new Uint8Array(64), new Uint8Array(32), 1]
    const call = (args) => outcome(() => kernels[name](...args).length)
    expect(call(good.with(0, new Uint8Array(0)))).toBe(0)

    const detached = new Uint8Array(32)
    structuredClone(detached.buffer, { transfer: [detached.buffer] })
    const wrongTypes = [
      undefined,
      null,
      'ab',
      -1,
      0.5,
      Number.NaN,
      2 ** 32,
      1n,
      {},
      new Int8Array(32),
    ]
    const wrongCalls = [
      ...wrongTypes.flatMap((wrong) => [good.with(0, wrong), good.with(1, wrong)]),
      ...(name === 'nearestPositions' ? wrongTypes.map((wrong) => good.with(2, wrong)) : []),
      ...[0, 7, 65].map((size) => [new Uint8Array(size), new Uint8Array(size), 1]),
      good.with(0, new Uint8Array(63)),
      good.with(1, detached),
    ]
    for (const args of wrongCalls) expect(call(args)).toBe('ERR_INVALID_ARGUMENT')
  })
})

test('the backends agree on large sets', () => {
  const random = new Random('twins')
  for (let round = 0; round < 30; round++) {
    const target = random.bytes(random.pick(ID_SIZES))
    // Few byte values make long ties.
    const mask = random.pick([0xff, 0x01])
    const ids = random.bytes(target.length * random.size(3000)).map((byte) => byte & mask)
    const count = random.size(4000)
    for (const name of NAMES) {
      const [ours, twin] = [native, portable].map((kernels) => kernels[name](ids, target, count))
      expect(ours.constructor).toBe(twin.constructor)
      expect(ours.join()).toBe(twin.join())
    }
  }
})
