import { keccak256, keccak256Batch } from 'ethwire/crypto'
import createKeccakHash from 'keccak'
import { Random } from '../../test/support/random.js'
import { type BenchCase, type Runner, repeating } from '../support/case.js'
import { startGo } from '../support/other-process.js'
import { sameBytes } from '../support/payloads.js'

function packageHash(data: Buffer): Buffer {
  return createKeccakHash('keccak256').update(data).digest()
}

function inputs(count: number, size: number): Buffer[] {
  const random = new Random(size)
  return Array.from({ length: count }, () => Buffer.from(random.bytes(size).buffer))
}

/** `hashAll` gives the hashes in order, in one piece or in many. */
function hashing(data: Buffer[], units: number, hashAll: () => Uint8Array[]): Runner {
  const expected = Buffer.concat(data.map(packageHash))
  return repeating(units, hashAll, (hashes) => sameBytes(Buffer.concat(hashes), expected))
}

const LONG = 1_000_000
const long = inputs(1, LONG)
const short = inputs(1000, 200)

export const cases: BenchCase[] = [
  {
    name: 'keccak/long-input',
    unit: 'MB/s',
    contenders: [
      { name: 'ethwire', start: () => hashing(long, 1, () => long.map(keccak256)) },
      { name: 'keccak', target: 1.7, start: () => hashing(long, 1, () => long.map(packageHash)) },
      { name: 'geth', start: () => startGo('bench-keccak', ['1', String(LONG)]) },
    ],
  },
  {
    name: 'keccak/1000-inputs-of-200B',
    unit: 'hashes/s',
    contenders: [
      { name: 'ethwire', start: () => hashing(short, 1000, () => [keccak256Batch(short)]) },
      { name: 'keccak', start: () => hashing(short, 1000, () => short.map(packageHash)) },
      { name: 'geth', target: 4, start: () => startGo('bench-keccak', ['1000', '200']) },
    ],
  },
]
