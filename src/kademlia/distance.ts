import { xorBytes } from '../kernels/bytes.js'
import { checkBytes } from '../kernels/checks.js'
import { checkId, sharedBits } from '../kernels/distance.js'
import { kernels } from '../kernels/index.js'

// One pair of ids is less work than a call into the addon, so only packed ids go there.

function checkPair(a: Uint8Array, b: Uint8Array): void {
  checkId(a, 'an id')
  checkBytes(b, 'the other id', a.length)
}

/** Bit `index` of an id, counted from the most significant. */
export function bitAt(id: Uint8Array, index: number): 0 | 1 {
  return (((id[index >>> 3] as number) >>> (7 - (index & 7))) & 1) as 0 | 1
}

/** `compareDistance` for ids that are known to be of one length. */
export function compareUnchecked(target: Uint8Array, a: Uint8Array, b: Uint8Array): number {
  for (let i = 0; i < target.length; i++) {
    const byteA = a[i] as number
    const byteB = b[i] as number
    if (byteA !== byteB) return (byteA ^ (target[i] as number)) - (byteB ^ (target[i] as number))
  }
  return 0
}

/** The distance between two ids, as a big-endian number of the same length. */
export function xorDistance(a: Uint8Array, b: Uint8Array): Uint8Array {
  checkPair(a, b)
  return xorBytes(a, b)
}

/** How many leading bits two ids share. */
export function commonPrefixLength(a: Uint8Array, b: Uint8Array): number {
  checkPair(a, b)
  return sharedBits(a, b)
}

/** The bit length of the distance: 0 for equal ids, 256 for 32-byte ids whose first bits differ. */
export function logDistance(a: Uint8Array, b: Uint8Array): number {
  checkPair(a, b)
  return 8 * a.length - sharedBits(a, b)
}

/** Negative if `a` is nearer to `target`, positive if `b` is, and 0 if they are the same id. */
export function compareDistance(target: Uint8Array, a: Uint8Array, b: Uint8Array): number {
  checkPair(target, a)
  checkPair(target, b)
  return compareUnchecked(target, a, b)
}

/** `xorDistance` to `target` for ids that lie end to end. The distances lie end to end too. */
export function xorDistances(ids: Uint8Array, target: Uint8Array): Uint8Array {
  return kernels.xorDistances(ids, target)
}

/** `logDistance` to `target` for ids that lie end to end. */
export function logDistances(ids: Uint8Array, target: Uint8Array): Uint16Array {
  return kernels.logDistances(ids, target)
}

/** `commonPrefixLength` with `target` for ids that lie end to end. */
export function commonPrefixLengths(ids: Uint8Array, target: Uint8Array): Uint16Array {
  return kernels.commonPrefixLengths(ids, target)
}

/**
 * Among ids that lie end to end, the positions (0, 1, 2, ...) of the `count` nearest to `target`,
 * nearest first. Without `count` it sorts them all. Equal ids keep their order.
 */
export function nearestPositions(
  ids: Uint8Array,
  target: Uint8Array,
  count = 0xffff_ffff,
): Uint32Array {
  return kernels.nearestPositions(ids, target, count)
}
