import type { Clock, Timer } from '../io/clock.js'

/**
 * A timer whose time moves with every packet. It is set anew only to ring sooner, so it may ring
 * when nothing is due, and its owner then sets it again.
 */
export class Alarm {
  readonly #clock: Clock
  readonly #ring: () => void
  #timer: Timer | undefined
  #due = Number.POSITIVE_INFINITY

  constructor(clock: Clock, ring: () => void) {
    this.#clock = clock
    this.#ring = ring
  }

  ringBy(due: number): void {
    if (due >= this.#due) return
    this.cancel()
    this.#due = due
    this.#timer = this.#clock.setDeadline(Math.max(1, Math.ceil(due - this.#clock.now())), () => {
      this.cancel()
      this.#ring()
    })
  }

  cancel(): void {
    this.#timer?.cancel()
    this.#timer = undefined
    this.#due = Number.POSITIVE_INFINITY
  }
}
