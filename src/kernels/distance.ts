import { checkBytes } from './checks.js'
import { invalidArgument } from './errors.js'

/** The shortest id, in bytes. */
export const MIN_ID_SIZE = 8
/** The longest id, in bytes. */
export const MAX_ID_SIZE = 64

/** The XOR metric. `ids` holds ids end to end, each as long as `target` and big-endian. */
export interface DistanceKernels {
  /** Each id XORed with the target, end to end. */
  xorDistances(ids: Uint8Array, target: Uint8Array): Uint8Array
  /** The bit length of each distance. */
  logDistances(ids: Uint8Array, target: Uint8Array): Uint16Array
  /** How many leading bits each id shares with the target. */
  commonPrefixLengths(ids: Uint8Array, target: Uint8Array): Uint16Array
  /** The positions of at most `count` ids, nearest first. Equal ids keep their order. */
  nearestPositions(ids: Uint8Array, target: Uint8Array, count: number): Uint32Array
}

/** Throws unless `value` is a Uint8Array of a length that an id can have. */
export function checkId(value: unknown, name: string): asserts value is Uint8Array {
  checkBytes(value, name)
  if (value.length < MIN_ID_SIZE || value.length > MAX_ID_SIZE) {
    throw invalidArgument(`${name} must be ${MIN_ID_SIZE} to ${MAX_ID_SIZE} bytes`)
  }
}

/** How many leading bits `target` shares with the id at `offset` in `ids`. Checks nothing. */
export function sharedBits(target: Uint8Array, ids: Uint8Array, offset = 0): number {
  for (let i = 0; i < target.length; i++) {
    const difference = (target[i] as number) ^ (ids[offset + i] as number)
    if (difference !== 0) return 8 * i + Math.clz32(difference) - 24
  }
  return 8 * target.length
}
