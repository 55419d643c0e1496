// npx tsx scripts/check-ecdsa-arithmetic.ts [COUNT [SEED]]
// Some carries come once in 2^64 signatures, and no signature puts every limb at its bound. So this
// compiles the arithmetic alone, in each of its forms and with sanitizers, gives it such operands,
// and checks the results and their stated bounds with bigints. CXX picks the compiler.
import { execFileSync } from 'node:child_process'
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { native } from '../test/support/backends.js'
import { Random } from '../test/support/random.js'
import { LAMBDA, numberOf, ORDER, PRIME } from '../test/support/signatures.js'
import { packageRoot } from './native-tree.js'

interface Operation {
  /** Five words or limbs, for each of the two operands. */
  operand(): bigint[]
  holds(a: bigint[], b: bigint[], result: bigint[]): boolean
}

const count = Number(process.argv[2] ?? 5000)
const random = new Random(process.argv[3] ?? 0)
const WRAP = 2n ** 256n - PRIME

function joined(parts: bigint[], bits: bigint): bigint {
  return parts.reduceRight((sum, part) => (sum << bits) + part, 0n)
}

const low = (words: bigint[]): bigint => joined(words.slice(0, 4), 64n)
const high = (words: bigint[]): bigint => low(words.slice(4))
const congruent = (a: bigint, b: bigint, modulus = PRIME): boolean => (a - b) % modulus === 0n

function nearBound(bits: number): bigint {
  const small = BigInt(random.size(4))
  const choices = [small, -1n, -1n - small, WRAP + small, -WRAP - small, numberOf(random.bytes(8))]
  return BigInt.asUintN(bits, random.pick(choices))
}

function anyNumber(): bigint {
  if (random.below(4) > 0) return joined([64, 64, 64, 64].map(nearBound), 64n)
  const edge = random.pick([0n, PRIME, ORDER, ORDER / 2n, WRAP, numberOf(random.bytes(32))])
  return BigInt.asUintN(256, edge + BigInt(random.below(5) - 2))
}

/** `holds` gets the operands, which are below `limit`, and the two halves of the result. */
function onWords(
  holds: (a: bigint, b: bigint, first: bigint, second: bigint) => boolean,
  limit = 2n ** 256n,
): Operation {
  return {
    operand(): bigint[] {
      const value = anyNumber() % limit
      return [0n, 64n, 128n, 192n, 256n].map((shift) => BigInt.asUintN(64, value >> shift))
    },
    holds: (a, b, result) => holds(low(a), low(b), low(result), high(result)),
  }
}

function inField(expected: (a: bigint, b: bigint) => bigint): Operation {
  return onWords((a, b, result) => congruent(result, expected(a, b)))
}

function splitting(bits: number, isAllowed: (half: bigint) => boolean): Operation {
  return onWords((factor, _, ...words) => {
    const [plain = 0n, rotated = 0n] = words.map((half) => BigInt.asIntN(256, half))
    const fit = [plain, rotated].every((k) => k * k < 4n ** BigInt(bits) && isAllowed(k))
    return fit && congruent(plain + LAMBDA * rotated, factor, ORDER)
  }, ORDER)
}

function isInverse(a: bigint, inverse: bigint, modulus: bigint): boolean {
  return inverse < modulus && (a % modulus === 0n || congruent(a * inverse, 1n, modulus))
}

const SCALAR: Record<string, Operation> = {
  add: inField((a, b) => a + b),
  subtract: inField((a, b) => a - b),
  multiply: inField((a, b) => a * b),
  square: inField((a) => a * a),
  reduce: inField((a, b) => a + (b << 256n)),
  halve: onWords((a, _, half) => congruent(2n * half, a)),
  canonical: onWords((a, _, c, zero) => c === a % PRIME && (zero === 1n) === (c === 0n)),
  invert: onWords((a, _, modP, modN) => isInverse(a, modP, PRIME) && isInverse(a, modN, ORDER)),
  montgomery: onWords(
    (a, b, c) => (a >= ORDER && b >= ORDER) || (c < ORDER && congruent(c << 256n, a * b, ORDER)),
  ),
  split: splitting(128, () => true),
  splitOdd: splitting(129, (half) => half % 2n !== 0n),
}

// The bits of each limb.
const ELEMENTS = [52, 52, 52, 52, 49]
const loose = (bits: number): number[] => Array(5).fill(bits)

function onLimbs(
  from: number[],
  to: number[],
  expected: (a: bigint, b: bigint) => bigint,
): Operation {
  return {
    operand: () => from.map(nearBound),
    holds: (a, b, result) =>
      to.every((bits, i) => (result[i] as bigint) >> BigInt(bits) === 0n) &&
      congruent(joined(result, 52n), expected(joined(a, 52n), joined(b, 52n))),
  }
}

const VECTOR: Record<string, Operation> = {
  vectorMultiply: onLimbs(ELEMENTS, loose(57), (a, b) => a * b),
  vectorSquare: onLimbs(ELEMENTS, loose(57), (a) => a * a),
  vectorThree: onLimbs(ELEMENTS, loose(57), (a, b) => a * b + 2n * a * a),
  vectorCarry: onLimbs(loose(63), ELEMENTS, (a) => a),
  vectorMinus: onLimbs(loose(59), ELEMENTS, (a, b) => a - b),
  vectorLane: {
    operand: () => ELEMENTS.map(nearBound),
    holds: (a, _, result) => congruent(low(result), joined(a, 52n)),
  },
  vectorLoad: {
    operand: () => loose(64).map(nearBound),
    holds: (a, _, result) => joined(result, 52n) === low(a),
  },
}

function check(program: string, name: string, { operand, holds }: Operation): void {
  const cases = Array.from({ length: count }, () => [operand(), operand()] as const)
  const lines = cases.map((pair) => [name, ...pair.flat().map((w) => w.toString(16))].join(' '))
  const input = lines.join('\n')
  const output = execFileSync(program, { input, encoding: 'utf8', maxBuffer: count * 200 })
  const answers = output.split(' \n')
  for (const [i, [a, b]] of cases.entries()) {
    const result = (answers[i] as string).split(' ').map((word) => BigInt(`0x${word}`))
    if (!holds(a, b, result)) throw new Error(`${lines[i]} gave ${answers[i]}`)
  }
}

const FORMS = [
  { form: 'plain', flags: [], runs: true, operations: SCALAR },
  { form: 'without __int128', flags: ['-U__SIZEOF_INT128__'], runs: true, operations: SCALAR },
  { form: 'BMI2', flags: ['-mbmi2'], runs: native.cpu !== 'baseline', operations: SCALAR },
  { form: 'IFMA', flags: ['-mavx512ifma'], runs: native.ifma, operations: VECTOR },
]
const BUILD = [
  ...['-std=c++17', '-O1', '-fsanitize=address,undefined', '-fno-sanitize-recover=all', '-Inative'],
  ...['test/native/ecdsa_arithmetic.cc', 'native/secp256k1/inverse.cc'],
]

const folder = mkdtempSync(join(tmpdir(), 'ethwire-'))
try {
  const program = join(folder, 'arithmetic')
  for (const { form, flags, runs, operations } of FORMS) {
    if (!runs) {
      console.log(`${form}: not on this processor`)
      continue
    }
    execFileSync(process.env.CXX ?? 'c++', [...BUILD, ...flags, '-o', program], {
      cwd: packageRoot,
    })
    for (const [name, operation] of Object.entries(operations)) check(program, name, operation)
    console.log(`${form}: ${Object.keys(operations).length} operations hold, ${count} times each`)
  }
} finally {
  rmSync(folder, { recursive: true, force: true })
}
