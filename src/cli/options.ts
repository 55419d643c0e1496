import { InvalidArgumentError, Option } from 'commander'
import { MAX_DELAY } from '../io/clock.js'
import { messageOf } from '../kernels/errors.js'

/** Wrong usage that shows only once the options are taken together. */
export class UsageError extends Error {}

/** A parser of a whole number from `min` to `max`. */
export function integer(min: number, max: number): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= min && Number(text) <= max) return Number(text)
    throw new InvalidArgumentError(`Expected a whole number from ${min} to ${max}.`)
  }
}

/** Makes whatever `parse` throws a usage error. */
export function argument<Value>(parse: (text: string) => Value): (text: string) => Value {
  return (text) => {
    try {
      return parse(text)
    } catch (error) {
      throw new InvalidArgumentError(messageOf(error))
    }
  }
}

/** The parser of an option that may be given several times. */
export function repeated(text: string, earlier: readonly string[] = []): string[] {
  return [...earlier, text]
}

export function jsonOption(): Option {
  return new Option('--json', 'print one JSON object a line')
}

export function timeoutOption(defaultMs: number, description: string): Option {
  return new Option('-t, --timeout <ms>', description)
    .argParser(integer(1, MAX_DELAY))
    .default(defaultMs)
}

/** A parser of a whole number of up to 64 bits. */
export function unsigned64(text: string): bigint {
  if (/^\d+$/.test(text) && BigInt(text) < 2n ** 64n) return BigInt(text)
  throw new InvalidArgumentError('Expected a whole number below 2^64.')
}
