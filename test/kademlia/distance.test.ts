import { expect, test } from 'vitest'
import * as kademlia from '../../src/kademlia/index.js'
import { concatBytes } from '../../src/kernels/bytes.js'
import { coded } from '../support/assertions.js'
import { Random } from '../support/random.js'
import { bruteForce, sharing, toNumber } from './support.js'

test.each([8, 20, 32, 64])('pairs and packed ids of %i bytes measure alike', (size) => {
  const random = new Random(size)
  const target = random.bytes(size)
  const prefixes = Array.from({ length: 50 }, () => random.below(8 * size))
  const ids = [...prefixes.map((bits) => sharing(random, target, bits)), target]
  prefixes.push(8 * size)
  const lengths = prefixes.map((bits) => 8 * size - bits)
  const packed = concatBytes(ids)

  expect(ids.map((id) => kademlia.commonPrefixLength(id, target))).toEqual(prefixes)
  expect([...kademlia.commonPrefixLengths(packed, target)]).toEqual(prefixes)
  expect(ids.map((id) => kademlia.logDistance(id, target))).toEqual(lengths)
  expect([...kademlia.logDistances(packed, target)]).toEqual(lengths)

  const distances = ids.map((id) => kademlia.xorDistance(id, target))
  expect(distances.map(toNumber)).toEqual(ids.map((id) => toNumber(id) ^ toNumber(target)))
  expect(kademlia.xorDistances(packed, target)).toEqual(concatBytes(distances))

  const sorted = bruteForce(
    ids.map((id) => ({ id })),
    target,
  ).map(({ id }) => id)
  expect(ids.toSorted((a, b) => kademlia.compareDistance(target, a, b))).toEqual(sorted)
  expect(Array.from(kademlia.nearestPositions(packed, target), (i) => ids[i])).toEqual(sorted)
  expect(kademlia.nearestPositions(packed, target, 3)).toHaveLength(3)
})

test('ids of unequal or impossible lengths are refused', () => {
  const { xorDistance, logDistance, commonPrefixLength, compareDistance } = kademlia
  for (const measure of [
    xorDistance,
    logDistance,
    commonPrefixLength,
    (a, b) => compareDistance(a, a, b),
  ]) {
    for (const [a, b] of [
      [32, 31],
      [7, 7],
      [65, 65],
    ]) {
      expect(() => measure(new Uint8Array(a), new Uint8Array(b))).toThrow(
        coded('ERR_INVALID_ARGUMENT'),
      )
    }
  }
})
