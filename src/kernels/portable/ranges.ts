import { checkBytes } from '../checks.js'
import { invalidArgument } from '../errors.js'

/** Checks both, and returns a view of `data` for each (start, end) pair of `ranges`. */
export function partsOf(data: Uint8Array, ranges: Uint32Array): Uint8Array[] {
  checkBytes(data, 'data')
  if (!(ranges instanceof Uint32Array) || ranges.length % 2 !== 0) {
    throw invalidArgument('ranges must be a Uint32Array of pairs')
  }
  const parts: Uint8Array[] = []
  for (let i = 0; i < ranges.length; i += 2) {
    const start = ranges[i] as number
    const end = ranges[i + 1] as number
    if (start > end || end > data.length) throw invalidArgument('ranges must lie inside the data')
    parts.push(data.subarray(start, end))
  }
  return parts
}
