import createDebug from 'debug'
import { generatePrivateKey } from '../../crypto/private-keys.js'
import { parsePublicKey } from '../../crypto/public-keys.js'
import { MAX_DELAY } from '../../io/clock.js'
import { toHex } from '../../io/hex.js'
import { concatBytes, equalBytes, xorBytes } from '../../kernels/bytes.js'
import { Devp2pError } from './errors.js'
import type { AnyFunction, Unchecked } from './types.js'

/** A logger of the `debug` package, spelt out so that users need no types for that. */
export interface Logger {
  (formatter: Unchecked, ...values: Unchecked[]): void
  namespace: string
  enabled: boolean
  color: string
  diff: number
  log: (...values: Unchecked[]) => Unchecked
  extend: (namespace: string, delimiter?: string) => Logger
  destroy: () => boolean
}

export type Comparable = Uint8Array | (Uint8Array | Uint8Array[])[] | number | null

const SHORT_ID = 7
const SHORT_DATA = 60

/** The root of the `devp2p:*` loggers. */
export const devp2pDebug: Logger = createDebug('devp2p')

/** A new 32-byte private key. */
export function genPrivateKey(): Uint8Array {
  return generatePrivateKey()
}

/** The 64-byte id of a public key of 33 or 65 bytes. */
export function pk2id(pk: Uint8Array): Uint8Array {
  return pk.length === 33 ? parsePublicKey(pk) : pk.subarray(1)
}

/** The 65-byte public key of an id. */
export function id2pk(id: Uint8Array): Uint8Array {
  return concatBytes([Uint8Array.of(4), id])
}

/** Pads with zeros to at least `size` bytes. */
export function zfill(bytes: Uint8Array, size: number, leftpad = true): Uint8Array {
  if (size <= bytes.length) return bytes
  const padded = new Uint8Array(size)
  padded.set(bytes, leftpad ? size - bytes.length : 0)
  return padded
}

/** As many bytes as the shorter one has. */
export function xor(a: Uint8Array, b: Unchecked): Uint8Array {
  return xorBytes(a.subarray(0, b.length), b)
}

/** Throws `msg` and both values, after telling `debug`, unless they are the same. */
export function assertEq(
  expected: Comparable,
  actual: Comparable,
  msg: string,
  debug: AnyFunction,
  messageName?: string,
): void {
  const areBytes = expected instanceof Uint8Array && actual instanceof Uint8Array
  if (areBytes ? equalBytes(expected, actual) : expected === actual) return
  const shown = [expected, actual].map((value) =>
    areBytes ? `0x${toHex(value as Uint8Array)}` : String(value),
  )
  const problem = `${msg}: ${shown.join(' / ')}`
  const line = areBytes ? `[ERROR] ${problem}` : problem
  debug(...(messageName === undefined ? [line] : [messageName, line]))
  throw new Devp2pError(problem)
}

/** The start of an id, or with `verbose` all of it. */
export function formatLogId(id: string, verbose: boolean): string {
  return verbose ? id : id.slice(0, SHORT_ID)
}

/** The start of a long text, or with `verbose` all of it. */
export function formatLogData(data: string, verbose: boolean): string {
  return !verbose && data.length > SHORT_DATA ? `${data.slice(0, SHORT_DATA)}...` : data
}

/** A promise and the functions that settle it. */
export class Deferred<T> {
  resolve!: (...args: Unchecked[]) => Unchecked
  reject!: (...args: Unchecked[]) => Unchecked
  promise: Promise<T> = new Promise((resolve, reject) => Object.assign(this, { resolve, reject }))
}

/** A new `Deferred`. */
export function createDeferred<T>(): Deferred<T> {
  return new Deferred<T>()
}

/** Any number of milliseconds that `setTimeout` would take, as the lower layers want it. */
export function toDelay(ms: number, most: number = MAX_DELAY): number {
  return Math.min(Math.max(Math.ceil(ms), 1), most)
}

/** A big-endian integer of any length. */
export function toBigInt(bytes: Uint8Array): bigint {
  return BigInt(`0x0${toHex(bytes)}`)
}
