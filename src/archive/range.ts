import { setImmediate } from 'node:timers/promises'
import { toUnsigned } from '../chains/chain.js'
import { throwIfAborted, type WaitOptions } from '../io/wait.js'
import { checkInteger } from '../kernels/checks.js'

/** Which blocks or slots to stream. What the archive lacks of them is left out. */
export interface RangeOptions extends WaitOptions {
  /** Default: the archive's first. */
  from?: bigint | number | undefined
  /** Default: to the archive's end. */
  count?: number | undefined
}

/** Both ends are included. It is empty if the first is after the last. */
type Span = readonly [first: bigint, last: bigint]

export function overlap(a: Span, b: Span): Span {
  return [(a[0] > b[0] ? a : b)[0], (a[1] < b[1] ? a : b)[1]]
}

/** The part of `first` to `last` that is asked for. */
export function clip({ from, count }: RangeOptions, first: bigint, last: bigint): Span {
  const start = from === undefined ? first : toUnsigned(from, 'from')
  const most = count === undefined ? undefined : checkInteger(count, 'count', 0, 2 ** 53)
  const end = most === undefined ? last : start + BigInt(most - 1)
  return overlap([start, end], [first, last])
}

const MAX_BUSY_MS = 10

/** Lets the event loop turn during long work, which on bytes in memory would never wait. */
export class Pacer {
  readonly #signal: AbortSignal | undefined
  #since = performance.now()

  constructor(signal: AbortSignal | undefined) {
    this.#signal = signal
  }

  /** Await it between steps. Throws once the signal has aborted. */
  step(): Promise<void> | undefined {
    throwIfAborted(this.#signal)
    if (performance.now() - this.#since < MAX_BUSY_MS) return undefined
    return setImmediate().then(() => {
      this.#since = performance.now()
    })
  }
}
