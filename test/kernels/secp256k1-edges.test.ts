// Constructed signatures. Each goes through the batch and the single path, against libsecp256k1.
import secp256k1 from 'secp256k1'
import { describe, expect, test } from 'vitest'
import { compressPublicKey } from '../../src/crypto/index.js'
import { native, portable } from '../support/backends.js'
import { Random } from '../support/random.js'
import {
  compareKernels,
  LAMBDA,
  mixedEntry,
  numberOf,
  ORDER,
  PRIME,
  pack,
  signedEntry,
  word,
} from '../support/signatures.js'

const MAX = 2n ** 256n - 1n

const random = new Random('edges')
const ordinary = Array.from({ length: 130 }, () => signedEntry(random))
const compare = (entries) => compareKernels(native, portable, entries)
const reduce = (value) => ((value % ORDER) + ORDER) % ORDER
const hasPoint = (x) => portable.parsePublicKey(Uint8Array.of(2, ...word(x))) !== undefined
const anyScalar = () => reduce(numberOf(random.bytes(32)))

function power(base, exponent, modulus) {
  if (exponent === 0n) return 1n
  return (power(base ** 2n % modulus, exponent / 2n, modulus) * base ** (exponent % 2n)) % modulus
}

const divide = (a, b) => reduce(a * power(reduce(b), ORDER - 2n, ORDER))

function nearestPoint(x, step) {
  return hasPoint(x) ? x : nearestPoint(x + step, step)
}

/** With the key that it recovers, if any, so that it verifies unless s is high. */
function entryOf(hash, r, s, recoveryId) {
  const signature = Uint8Array.of(...word(r), ...word(s), recoveryId)
  const key = portable.recoverPublicKey(word(hash), signature)
  return { hash: word(hash), signature, key: key ? compressPublicKey(key) : ordinary[0].key }
}

/** Its recovery computes ofGenerator * G + ofPoint * R, where R is logarithm * G. */
function recoveryOf(ofGenerator, ofPoint, logarithm) {
  const point = secp256k1.publicKeyCreate(word(reduce(logarithm)))
  const r = numberOf(point.subarray(1))
  return entryOf(reduce(-ofGenerator * r), r, reduce(ofPoint * r), point[0] - 2)
}

/** Its verification computes ofGenerator * G + ofPoint * key, where the key is logarithm * G. */
function verificationOf(ofGenerator, ofPoint, logarithm) {
  const sum = reduce(ofGenerator + ofPoint * logarithm)
  const r = numberOf(secp256k1.publicKeyCreate(word(sum || 1n)).subarray(1))
  const s = divide(r, ofPoint)
  // Negating both factors keeps the x of the sum, and the steps of its computation.
  const low = s > ORDER / 2n ? ORDER - s : s
  const key = secp256k1.publicKeyCreate(word(reduce(logarithm)))
  return { ...entryOf(reduce(ofGenerator * s), r, low, 0), key }
}

const amongOthers = (entry, lane = 3) => ordinary.slice(0, 8).with(lane, entry)

/** How often `work` took each of the addon's counted branches. */
function turnsOf(work) {
  const before = native.ecdsaTurns()
  work()
  const after = Object.entries(native.ecdsaTurns())
  return Object.fromEntries(after.map(([name, count]) => [name, count - before[name]]))
}

test('a seeded sample agrees', () => {
  const { recovered, verified } = compare(Array.from({ length: 1500 }, () => mixedEntry(random)))
  expect([new Set(recovered.valid).size, new Set(verified.valid).size]).toEqual([2, 2])
})

test.each([...Array(18).keys(), 63, 64, 65, 66, 130])('a batch of %i', (count) => {
  const entries = ordinary.slice(0, count)
  const { recovered, verified } = compare(entries)
  expect(recovered).toEqual(verified)
  expect(recovered.valid).toEqual(new Uint8Array(count).fill(1))
  const turns = turnsOf(() => native.recoverPublicKeys(...pack(entries).recovery))
  expect(turns.vectorSums).toBe(native.ifma ? count - (count % 8 === 1 ? 1 : 0) : 0)
  expect(turns.handedOver).toBe(0)
})

const X = nearestPoint(2n ** 200n, 1n)
const SECOND_X = nearestPoint(ORDER + 1n, 1n)
const LAST_X = nearestPoint(PRIME - 1n, -1n)

test.each([
  ['r of zero', 0, 0, entryOf(1n, 0n, 1n, 0)],
  ['r of zero that stands for n', 0, 0, entryOf(1n, 0n, 1n, 2)],
  ['s of zero', 0, 0, entryOf(1n, X, 0n, 0)],
  ['r of n', 0, 0, entryOf(1n, ORDER, 1n, 0)],
  ['s of n', 0, 0, entryOf(1n, X, ORDER, 0)],
  [
    'r above n',
    0,
    0,
    { ...entryOf(1n, SECOND_X, 1n, 0), key: entryOf(1n, SECOND_X - ORDER, 1n, 2).key },
  ],
  ['s above n', 0, 0, { ...entryOf(1n, X, ORDER + 1n, 0), key: entryOf(1n, X, 1n, 0).key }],
  ['r and s of all ones', 0, 0, entryOf(1n, MAX, MAX, 0)],
  ['the highest low s', 1, 1, entryOf(1n, X, ORDER / 2n, 0)],
  ['the lowest high s', 1, 0, entryOf(1n, X, ORDER / 2n + 1n, 0)],
  ['the highest s', 1, 0, entryOf(1n, X, ORDER - 1n, 1)],
  ['the highest r', 1, 1, entryOf(1n, nearestPoint(ORDER - 1n, -1n), 1n, 1)],
  ['recovery id 2', 1, 1, entryOf(5n, SECOND_X - ORDER, 7n, 2)],
  ['recovery id 3 and the highest x', 1, 1, entryOf(5n, LAST_X - ORDER, 7n, 3)],
  ['an x of p + 1', 0, 0, entryOf(5n, PRIME + 1n - ORDER, 7n, 2)],
  ['an x of 2^256 + 1', 0, 0, entryOf(5n, MAX + 2n - ORDER, 7n, 2)],
  [
    'an r that is x - n mod p',
    0,
    0,
    {
      ...entryOf(0n, PRIME + 1n - ORDER, PRIME + 1n - ORDER, 2),
      key: Uint8Array.of(2, ...word(1n)),
    },
  ],
  ['recovery id 4', 0, 0, entryOf(5n, X, 7n, 4)],
  ['r with no point', 0, 0, entryOf(1n, 5n, 1n, 0)],
  ['a key with no point', 1, 0, { ...ordinary[9], key: Uint8Array.of(2, ...word(5n)) }],
  [
    'a key of p + 1',
    1,
    0,
    { ...entryOf(0n, 1n, 1n, 0), key: Uint8Array.of(2, ...word(PRIME + 1n)) },
  ],
  [
    'a key with the prefix 04',
    1,
    0,
    { ...entryOf(0n, 1n, 1n, 0), key: Uint8Array.of(4, ...word(1n)) },
  ],
  ['a zero hash', 1, 1, entryOf(0n, X, 7n, 0)],
  ['a hash of n', 1, 1, entryOf(ORDER, X, 7n, 0)],
  ['a hash of all ones', 1, 1, entryOf(MAX, X, 7n, 1)],
  ['a key at infinity', 0, 0, recoveryOf(-77n * X, X, 77n)],
  ['a verification that ends at infinity', 1, 0, verificationOf(-77n * X, X, 77n)],
])('%s, in each lane', (_name, recovers, verifies, entry) => {
  for (let lane = 0; lane < 8; lane++) {
    const { recovered, verified } = compare(amongOthers(entry, lane))
    expect([...recovered.valid]).toEqual(Array(8).fill(1).with(lane, recovers))
    expect([...verified.valid]).toEqual(Array(8).fill(1).with(lane, verifies))
  }
  compare(Array(9).fill(entry))
})

describe('limbs at their bounds', () => {
  const edges = [52n, 62n, 64n].flatMap((bits) =>
    [1n, 2n, 3n].flatMap((limbs) => [2n ** (bits * limbs), 2n ** 256n - 2n ** (bits * limbs)]),
  )
  const xs = [...edges, 2n ** 208n, 2n ** 255n, PRIME - 99n, 99n].flatMap((edge) => [
    nearestPoint(edge - 1n, -1n),
    nearestPoint(edge, 1n),
  ])

  test('in x, as R and as a key', () => {
    // With a zero hash and s = r, the key is R itself.
    const entries = xs.flatMap((x) => [
      entryOf(0n, x % ORDER, x % ORDER, x < ORDER ? 0 : 2),
      entryOf(anyScalar(), x % ORDER, anyScalar() / 2n, x < ORDER ? 1 : 3),
    ])
    expect(compare(entries).recovered.valid).not.toContain(0)
  })

  test('in y', () => {
    // As p is 7 mod 9, this power is a cube root wherever there is one.
    const xOf = (y) => power((y * y + PRIME - 7n) % PRIME, (PRIME + 2n) / 9n, PRIME)
    const ys = [0n, ...edges].flatMap((edge) => [1n, 2n, 3n, 4n, 5n, 6n].map((i) => edge + i))
    const points = ys
      .map((y) => [xOf(y), y])
      .filter(([x, y]) => (x ** 3n + 7n - y * y) % PRIME === 0n)
    expect(points.length).toBeGreaterThan(20)
    const entries = points.flatMap(([x]) => [0, 1].map((id) => entryOf(0n, x, x, id)))
    expect(compare(entries).recovered.valid).not.toContain(0)
    const [x, y] = points[0]
    expect(native.parsePublicKey(Buffer.concat([word(x), word(y)]))).toBeDefined()
    expect(native.parsePublicKey(Buffer.concat([word(x), word(y + PRIME)]))).toBeUndefined()
  })

  test('in the factors and their halves', () => {
    const halves = [0n, 1n, -1n, 2n ** 64n, 2n ** 127n - 1n, -(2n ** 127n), 2n ** 128n - 1n]
    const factors = halves.flatMap((plain) => halves.map((rotated) => plain + LAMBDA * rotated))
    // Halves of the lattice's basis are where the split rounds either way.
    factors.push(...edges, ORDER / 2n, ORDER / 2n + 1n, divide(LAMBDA, 2n), divide(LAMBDA + 1n, 2n))
    const entries = factors.slice(1).map((factor, i) => recoveryOf(factors[i], factor, anyScalar()))
    expect(compare(entries).recovered.valid).not.toContain(0)
  })
})

describe.each([
  ['equalPoints', 1n],
  ['oppositePoints', -1n],
])('%s in mid-computation', (turn, sign) => {
  // The scalar path adds once for each lone bit of a factor, the point's before the generator's.
  test.each([
    ['the generator', 2n ** 100n + 12345n, 2n ** 100n + 999n, 1n],
    ['the generator, rotated', LAMBDA * 2n ** 100n + 12345n, 2n ** 100n + 999n, LAMBDA],
    ['the point', 2n ** 101n + 12345n, 2n ** 100n + 999n, 2n],
    ['the point, rotated', 2n ** 101n + 12345n, LAMBDA * 2n ** 100n + 999n, divide(2n, LAMBDA)],
  ])('of the scalar path, on adding %s', (_name, ofGenerator, ofPoint, logarithm) => {
    const recovery = recoveryOf(ofGenerator, ofPoint, sign * logarithm)
    const verification = verificationOf(ofGenerator, ofPoint, sign * logarithm)
    const turns = turnsOf(() => {
      expect(native.recoverPublicKeys(...pack([recovery]).recovery).valid[0]).toBe(1)
      expect(native.verifySignatures(...pack([verification]).verification).valid[0]).toBe(1)
    })
    expect(turns).toMatchObject({ equalPoints: 0, oppositePoints: 0, [turn]: 2 })
    compare([recovery, verification])
  })

  // The vector path's additions: of the point every 5 bits, and of the generator every 13. Its
  // digits of an odd half, from one position up, add up to that part of the half made odd.
  const steps = [0, 1, 2, 3]
    .flatMap((half) => Array.from({ length: 130 }, (_, position) => ({ half, position })))
    .filter(({ half, position }) => position % (half < 2 ? 5 : 13) === 0)
    .sort((a, b) => b.position - a.position || a.half - b.half)

  /** The logarithm of the point that makes the sum so far `sign` times what step `last` adds. */
  function logarithmFor(halves, last) {
    const sumsAfter = (count) => {
      const parts = [0n, 0n, 0n, 0n]
      for (const { half, position } of steps.slice(0, count)) {
        parts[half] = ((halves[half] >> BigInt(position)) | 1n) << BigInt(position)
      }
      return [parts[0] + LAMBDA * parts[1], parts[2] + LAMBDA * parts[3]]
    }
    const [before, after] = [sumsAfter(last), sumsAfter(last + 1)]
    const [ofPoint, ofGenerator] = before.map((sum, i) => sum - sign * (after[i] - sum))
    return divide(-ofGenerator, ofPoint)
  }

  test('of the vector path, at every addition from the first of the generator', () => {
    for (let last = steps.findIndex(({ half }) => half === 2); last < steps.length; last++) {
      const halves = [0, 1, 2, 3].map(() => BigInt.asIntN(126, anyScalar()) | 1n)
      const factors = [halves[2] + LAMBDA * halves[3], halves[0] + LAMBDA * halves[1]]
      const logarithm = logarithmFor(halves, last)
      const recovery = amongOthers(recoveryOf(...factors, logarithm), last % 8)
      const verification = amongOthers(verificationOf(...factors, logarithm), last % 8)
      const finite = sign === 1n || last < steps.length - 1
      const turns = turnsOf(() => {
        const recovered = native.recoverPublicKeys(...pack(recovery).recovery)
        const verified = native.verifySignatures(...pack(verification).verification)
        expect(recovered).toEqual(portable.recoverPublicKeys(...pack(recovery).recovery))
        expect(verified).toEqual(portable.verifySignatures(...pack(verification).verification))
        expect([recovered.valid[last % 8], verified.valid[last % 8]]).toEqual([+finite, +finite])
      })
      expect(turns.handedOver).toBe(native.ifma ? 2 : 0)
    }
  })
})
