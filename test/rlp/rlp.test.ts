import { RLP } from '@ethereumjs/rlp'
import { describe, expect, test } from 'vitest'
import { fromHex, toHex } from '../../src/io/hex.js'
import { decode, encode, encoded, view, viewFirst } from '../../src/rlp/index.js'
import { coded, expectBytes, outcome } from '../support/assertions.js'
import { atOffset } from '../support/backends.js'
import { hasChainData, realBlocks } from '../support/chain-data.js'
import { Random } from '../support/random.js'

function randomTree(random, depth = 0) {
  if (depth < 4 && random.below(3) === 0) {
    return Array.from({ length: random.below(7) }, () => randomTree(random, depth + 1))
  }
  return random.bytes(random.pick([0, 1, 1, 55, 56, random.size(400)]))
}

function listOf(payload) {
  const string = encode(payload)
  string[0] += 0x40
  return string
}

describe('against @ethereumjs/rlp', () => {
  test('random trees encode and decode alike', () => {
    const random = new Random(1)
    for (let i = 0; i < 500; i++) {
      const tree = randomTree(random)
      const bytes = encode(tree)
      expectBytes(bytes, RLP.encode(tree))
      expect(decode(atOffset(bytes))).toEqual(tree)
    }
  })

  test('integers of every width encode alike and read back', () => {
    for (let bits = 0n; bits <= 256n; bits++) {
      for (const value of [(1n << bits) - 1n, 1n << bits]) {
        expectBytes(encode(value), RLP.encode(value))
        expect(view(encode(value)).bigint(33)).toBe(value)
        if (value < 2n ** 53n) expect(view(encode(Number(value))).number()).toBe(Number(value))
      }
    }
  })

  test('damaged input is refused, or is exactly the encoding of what it decodes to', () => {
    const random = new Random(2)
    let accepted = 0
    for (let i = 0; i < 3000; i++) {
      const bytes = random.mutate(encode([randomTree(random), randomTree(random)]))
      const result = outcome(() => decode(bytes))
      if (typeof result === 'string') {
        expect(result).toBe('ERR_RLP_MALFORMED')
      } else {
        expectBytes(RLP.encode(result), bytes)
        accepted++
      }
    }
    expect(accepted).toBeGreaterThan(100)
  })

  test.skipIf(!hasChainData)('real block bodies survive a round trip', () => {
    for (const { body } of realBlocks()) expectBytes(encode(decode(body)), body)
  })
})

test.each([
  [0n, '80'],
  [5n, '05'],
  [256n, '820100'],
  [2n ** 53n + 1n, '8720000000000001'],
  [2n ** 64n - 1n, '88ffffffffffffffff'],
])('%s is exactly %s', (value, hex) => {
  expect(toHex(encode(value))).toBe(hex)
  expect(view(fromHex(hex)).bigint(8)).toBe(value)
})

test.each([[-1], [-1n], [0.5], [2 ** 53], ['0x01'], [null], [undefined], [{}]])(
  'refuses to encode %s',
  (value) => expect(() => encode([value])).toThrow(coded('ERR_INVALID_ARGUMENT')),
)

test.each([
  ['nothing', ''],
  ['a child longer than its parent', 'c5c182010203'],
  ['a prefixed small byte', '8105'],
  ['a long form for a short string', 'b80161'],
  ['a length with a leading zero', `b90038${'00'.repeat(56)}`],
  ['a cut-off length', 'b9ff'],
  ['an absurd length', 'bfffffffffffffffff'],
  ['trailing bytes', 'c000'],
])('refuses %s', (_name, hex) => {
  expect(() => decode(fromHex(hex))).toThrow(coded('ERR_RLP_MALFORMED'))
})

describe('limits', () => {
  test('ten million items are refused, and the field before them is still readable', () => {
    const message = encode([7, encoded(listOf(new Uint8Array(10_000_000).fill(1)))])
    expect(view(message).at(0).number()).toBe(7)
    expect(() => view(message).at(1).items(1024)).toThrow(coded('ERR_RLP_LIMIT'))
    expect(() => decode(message)).toThrow(coded('ERR_RLP_LIMIT'))
  })

  test('the item limit counts all lists together', () => {
    const bytes = encode([
      [1, 2],
      [3, 4],
    ])
    expect(decode(bytes, { maxItems: 6 })).toHaveLength(2)
    expect(() => decode(bytes, { maxItems: 5 })).toThrow(coded('ERR_RLP_LIMIT'))
  })

  test('10,000 nested lists are refused whatever depth is asked for', () => {
    let bytes = encode([])
    for (let i = 0; i < 10_000; i++) bytes = encode([encoded(bytes)])
    expect(() => decode(bytes)).toThrow(coded('ERR_RLP_LIMIT'))
    expect(() => decode(bytes, { maxDepth: 1e6 })).toThrow(coded('ERR_RLP_LIMIT'))
  })

  test('a list that contains itself is refused', () => {
    const loop = []
    loop.push(loop)
    expect(() => encode(loop)).toThrow(coded('ERR_RLP_LIMIT'))
  })
})

describe('a view', () => {
  const bytes = encode([Buffer.from('eth'), 2n ** 60n, [1, 2]])

  test('reads fields in place', () => {
    const fields = view(bytes).cursor()
    const name = fields.next()
    expect(name.text()).toBe('eth')
    expect(name.bytes(3).buffer).toBe(bytes.buffer)
    expect([...fields.skip().next()].map((item) => item.number())).toEqual([1, 2])
    expect(fields.optional()).toBeUndefined()
  })

  test('can be embedded, and can ignore what follows it', () => {
    const first = viewFirst(Uint8Array.of(...bytes, 0xff))
    expect(first.end).toBe(bytes.length)
    expectBytes(encode(first.items()), bytes)
  })

  test.each([
    ['a list as bytes', (list) => list.bytes()],
    ['a string as a list', (list) => list.at(0).items()],
    ['bytes of another size', (list) => list.at(0).bytes(4)],
    ['a number that would lose bits', (list) => list.at(1).number()],
    ['a bigint that is too wide', (list) => list.at(1).bigint(7)],
    ['a missing item', (list) => list.at(3)],
    ['an extra item', (list) => list.cursor().skip(2).finish()],
  ])('refuses to read %s', (_name, read) => {
    expect(() => read(view(bytes))).toThrow(coded('ERR_RLP_UNEXPECTED'))
  })

  test.each(['00', '820001'])('refuses the padded integer %s', (hex) => {
    expect(() => view(fromHex(hex)).number()).toThrow(coded('ERR_RLP_MALFORMED'))
  })
})
