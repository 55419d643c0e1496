// The shapes of RLP structures, as data. Checking one walks the bytes and keeps nothing.
import { EthwireError, messageOf } from '../kernels/errors.js'
import type { RlpView } from '../rlp/view.js'

/** Throws unless the item has the shape. */
export type Shape = (item: RlpView) => void

/** No structure has half as many fields. */
export const MAX_FIELDS = 64
/** No list in a block has more items: a message could not carry that many real ones. */
const MAX_LIST_ITEMS = 1 << 19

/** The error for block data that is not well formed. */
export function invalidBlockData(problem: string, cause?: unknown): EthwireError {
  return new EthwireError('ERR_INVALID_BLOCK_DATA', problem, cause === undefined ? {} : { cause })
}

/** Any string. */
export const anyBytes: Shape = (item) => {
  if (item.isList) item.bytes()
}

/** A string of exactly `size` bytes. */
export function fixedBytes(size: number): Shape {
  return (item) => {
    if (item.isList || item.size !== size) item.bytes(size)
  }
}

/** A canonical integer of at most `maxBytes`. */
export function integer(maxBytes: number): Shape {
  // A bigint is slow to build, so it is asked for only to raise its error.
  return (item) => {
    if (item.size > maxBytes || item.bytes()[0] === 0) item.bigint(maxBytes)
  }
}

export const hash32: Shape = fixedBytes(32)
export const address: Shape = fixedBytes(20)
export const uint64: Shape = integer(8)
export const uint256: Shape = integer(32)

/** How many items of at least `minSize` bytes the list can hold. */
export function capacityOf(list: RlpView, minSize: number): number {
  return Math.min(MAX_LIST_ITEMS, Math.floor(list.size / minSize))
}

/** A list of items that have one shape, and take at least `minSize` bytes on average. */
export function listOf(shape: Shape, minSize = 1): Shape {
  return (list) => {
    list.count(capacityOf(list, minSize))
    for (const cursor = list.cursor(); !cursor.done; ) shape(cursor.next())
  }
}

/** The same shape, whose errors say `what` it is. */
export function named(what: string, shape: Shape): Shape {
  return (item) => {
    try {
      shape(item)
    } catch (cause) {
      throw invalidBlockData(`${what}: ${messageOf(cause)}`, cause)
    }
  }
}

/** A list of named fields. The optional ones may be cut off, and unknown ones may follow. */
export function struct(
  what: string,
  required: Readonly<Record<string, Shape>>,
  optional: Readonly<Record<string, Shape>> = {},
): Shape {
  const names = [...Object.keys(required), ...Object.keys(optional)]
  const shapes = [...Object.values(required), ...Object.values(optional)]
  const fewest = Object.keys(required).length
  return (list) => {
    let index = -1
    try {
      const cursor = list.cursor()
      for (index = 0; index < shapes.length && (index < fewest || !cursor.done); index++) {
        shapes[index]?.(cursor.next())
      }
      if (!cursor.done) list.count(MAX_FIELDS)
    } catch (cause) {
      const place = names[index] === undefined ? what : `${what}.${names[index]}`
      throw invalidBlockData(`${place}: ${messageOf(cause)}`, cause)
    }
  }
}
