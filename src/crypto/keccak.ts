import { borrowScratch } from '../kernels/bytes.js'
import { checkBytes } from '../kernels/checks.js'
import { invalidArgument } from '../kernels/errors.js'
import { kernels } from '../kernels/index.js'
import type { Keccak256 } from '../kernels/keccak.js'

/** Keccak-256 as Ethereum uses it, which differs from SHA3-256 in its padding. */
export function keccak256(data: Uint8Array): Uint8Array {
  return kernels.keccak256(data)
}

/** Starts a hash over input that comes in pieces. */
export function createKeccak256(): Keccak256 {
  return new kernels.Keccak256()
}

/**
 * Hashes each input, several at once where the processor can, and returns the hashes end to end.
 * Inputs that are views of one buffer are read in place; others are first copied together.
 */
export function keccak256Batch(inputs: readonly Uint8Array[]): Uint8Array {
  if (!Array.isArray(inputs)) throw invalidArgument('inputs must be an array')
  const ranges = new Uint32Array(2 * inputs.length)
  let size = 0
  for (const input of inputs) {
    checkBytes(input, 'each input')
    size += input.length
  }
  const buffer = inputs[0]?.buffer
  const inPlace =
    buffer !== undefined &&
    buffer.byteLength < 2 ** 31 &&
    inputs.every((input) => input.buffer === buffer)
  const data = inPlace ? new Uint8Array(buffer) : borrowScratch(size)
  for (let i = 0, end = 0; i < inputs.length; i++) {
    const input = inputs[i] as Uint8Array
    const start = inPlace ? input.byteOffset : end
    if (!inPlace) data.set(input, start)
    end = start + input.length
    ranges[2 * i] = start
    ranges[2 * i + 1] = end
  }
  return kernels.keccak256Ranges(data, ranges)
}
