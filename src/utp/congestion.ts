import { MAX_PAYLOAD_SIZE } from './packet.js'

// The figures are those of BEP 29 and libutp. Delays are in microseconds, times in milliseconds.
const TARGET_DELAY = 100_000
const GAIN_PER_ROUND_TRIP = 3000
const BASE_DELAY_PERIOD = 60_000
const INITIAL_TIMEOUT = 1000
const MIN_TIMEOUT = 500
// A few tries still fit before the peer takes the stream for dead.
const MAX_TIMEOUT = 4000
const MIN_PROBE_TIME = 10
const INITIAL_WINDOW = 4 * MAX_PAYLOAD_SIZE
const MIN_WINDOW = 2 * MAX_PAYLOAD_SIZE
const MAX_WINDOW = 1 << 20

/** The lesser of two delays. They include the offset between two clocks, and so may wrap. */
function lesser(a: number | undefined, b: number): number {
  return a !== undefined && ((a - b) | 0) < 0 ? a : b
}

/** LEDBAT: a window that shrinks when packets queue up on the way, before any is lost. */
export class Congestion {
  /** How many bytes may be in flight. */
  window: number = INITIAL_WINDOW
  /** Smoothed. Undefined until the first is measured. */
  roundTrip: number | undefined
  #variance = 0
  #slowStartLimit = MAX_WINDOW
  #queueDelay = 0
  #lastDelay: number | undefined
  // The least delays of this minute and of the one before.
  #least: number | undefined
  #earlierLeast: number | undefined
  #periodEnd = 0

  /** How long to wait for an ack, after `timeouts` waits in a row have been in vain. */
  timeout(timeouts: number): number {
    const { roundTrip } = this
    const first =
      roundTrip === undefined
        ? INITIAL_TIMEOUT
        : Math.max(roundTrip + 4 * this.#variance, MIN_TIMEOUT)
    return Math.max(first, Math.min(first * 2 ** timeouts, MAX_TIMEOUT))
  }

  /** How long to wait before the last packet is sent again, to learn what has been lost. */
  get probeTime(): number {
    return Math.max(2 * (this.roundTrip ?? INITIAL_TIMEOUT) + 4 * this.#variance, MIN_PROBE_TIME)
  }

  noteRoundTrip(sample: number): void {
    if (this.roundTrip === undefined) {
      this.roundTrip = sample
      this.#variance = sample / 2
      return
    }
    this.#variance += (Math.abs(this.roundTrip - sample) - this.#variance) / 4
    this.roundTrip += (sample - this.roundTrip) / 8
  }

  /** Takes the peer's measure of the one-way delay. 0 says that it has none. */
  noteDelay(delay: number, now: number): void {
    if (delay === 0) return
    if (now >= this.#periodEnd) {
      this.#earlierLeast = now < this.#periodEnd + BASE_DELAY_PERIOD ? this.#least : undefined
      this.#least = undefined
      this.#periodEnd = now + BASE_DELAY_PERIOD
    }
    this.#least = lesser(this.#least, delay)
    // One late packet is noise. A queue delays two in a row.
    const current = lesser(this.#lastDelay, delay)
    this.#queueDelay = Math.max(0, (current - lesser(this.#earlierLeast, this.#least)) | 0)
    this.#lastDelay = delay
  }

  /** A window that is not being used has proved nothing, so it grows only if it `isFull`. */
  noteAcked(bytes: number, isFull: boolean): void {
    const offTarget = (TARGET_DELAY - this.#queueDelay) / TARGET_DELAY
    // Doubling would overshoot the target by far if it went on until the target is met.
    if (offTarget < 0.5) this.#slowStartLimit = Math.min(this.#slowStartLimit, this.window)
    const change =
      this.window < this.#slowStartLimit
        ? Math.min(bytes, this.#slowStartLimit - this.window)
        : GAIN_PER_ROUND_TRIP * offTarget * Math.min(1, bytes / this.window)
    if (change > 0 && !isFull) return
    this.window = Math.min(Math.max(this.window + change, MIN_WINDOW), MAX_WINDOW)
  }

  noteLoss(): void {
    this.window = Math.max(this.window / 2, MIN_WINDOW)
    this.#slowStartLimit = this.window
  }

  noteTimeout(): void {
    this.noteLoss()
    this.window = MAX_PAYLOAD_SIZE
  }
}
