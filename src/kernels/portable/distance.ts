import { checkInteger, countRecords } from '../checks.js'
import { checkId, type DistanceKernels, sharedBits } from '../distance.js'

function countIds(ids: Uint8Array, target: Uint8Array): number {
  checkId(target, 'target')
  return countRecords(ids, 'ids', target.length)
}

function xorDistances(ids: Uint8Array, target: Uint8Array): Uint8Array {
  const distances = new Uint8Array(countIds(ids, target) * target.length)
  for (let i = 0; i < distances.length; i++) {
    distances[i] = (ids[i] as number) ^ (target[i % target.length] as number)
  }
  return distances
}

function commonPrefixLengths(ids: Uint8Array, target: Uint8Array): Uint16Array {
  const lengths = new Uint16Array(countIds(ids, target))
  return lengths.map((_, position) => sharedBits(target, ids, position * target.length))
}

function logDistances(ids: Uint8Array, target: Uint8Array): Uint16Array {
  return commonPrefixLengths(ids, target).map((length) => 8 * target.length - length)
}

function nearestPositions(ids: Uint8Array, target: Uint8Array, count: number): Uint32Array {
  const total = countIds(ids, target)
  const size = target.length
  if (checkInteger(count, 'count') === 0) return new Uint32Array(0)
  const compare = (a: number, b: number): number => {
    for (let i = 0; i < size; i++) {
      const byteA = ids[a * size + i] as number
      const byteB = ids[b * size + i] as number
      if (byteA !== byteB) return (byteA ^ (target[i] as number)) - (byteB ^ (target[i] as number))
    }
    return a - b
  }
  const kept: number[] = []
  let farthestKept: number | undefined
  for (let position = 0; position < total; position++) {
    if (farthestKept !== undefined && compare(position, farthestKept) > 0) continue
    if (kept.push(position) < 2 * count) continue
    kept.sort(compare).length = count
    farthestKept = kept[count - 1]
  }
  return Uint32Array.from(kept.sort(compare).slice(0, count))
}

export const portableDistance: DistanceKernels = {
  xorDistances,
  logDistances,
  commonPrefixLengths,
  nearestPositions,
}
