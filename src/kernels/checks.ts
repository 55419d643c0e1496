import { invalidArgument } from './errors.js'

// A transferred array has a length of zero, and would pass for an empty one.
function checkAttached(array: Uint8Array, name: string): void {
  try {
    array.at(0)
  } catch {
    throw invalidArgument(`${name} is detached from its memory`)
  }
}

/** Throws unless `value` is a Uint8Array, of exactly `size` bytes if that is given. */
export function checkBytes(
  value: unknown,
  name: string,
  size?: number,
): asserts value is Uint8Array {
  if (!(value instanceof Uint8Array)) throw invalidArgument(`${name} must be a Uint8Array`)
  if (value.length === 0) checkAttached(value, name)
  if (size !== undefined && value.length !== size) {
    throw invalidArgument(`${name} must be ${size} bytes`)
  }
}

/** Throws unless `value` is an integer from `min` to `max`. Returns it. */
export function checkInteger(value: unknown, name: string, min = 0, max = 0xffff_ffff): number {
  if (typeof value !== 'number' || !Number.isInteger(value) || value < min || value > max) {
    throw invalidArgument(`${name} must be an integer from ${min} to ${max}`)
  }
  return value
}

/** Throws unless `value` is a Uint8Array of whole records. Returns how many. */
export function countRecords(value: unknown, name: string, recordSize: number): number {
  checkBytes(value, name)
  if (value.length % recordSize !== 0) {
    throw invalidArgument(`${name} must be a multiple of ${recordSize} bytes`)
  }
  return value.length / recordSize
}
