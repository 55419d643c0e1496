/** A callback that a `Clock` has yet to make. */
export interface Timer {
  /** Does nothing if the timer has fired or been cancelled. */
  cancel(): void
}

/** Time as the protocols see it. Tests pass their own, so that waiting takes no time. */
export interface Clock {
  /** Monotonic milliseconds from an arbitrary start. */
  now(): number
  /** Milliseconds since 1970, for timestamps on the wire and on disk. It can jump. */
  wallTime(): number
  /** Calls back once, after `ms`. For work that is due. */
  setTimer(ms: number, callback: () => void): Timer
  /**
   * Calls back once, after `ms` and after input that is already waiting has been read. For giving
   * up on a peer, which must not be blamed for a stall of our own event loop.
   */
  setDeadline(ms: number, callback: () => void): Timer
}

/** Node fires a longer timer at once. */
export const MAX_DELAY = 2 ** 31 - 1

/** A deadline runs in parts, one after another, so that a stall uses up only the part it falls in. */
const PARTS = 4
// One turn of the loop reads only so much from each socket, so a deadline then waits a little
// longer: this long, plus as long as its last part was held up, to a limit.
const MIN_GRACE = 20
const MAX_GRACE = 1000
// A grace that is itself held up by this much is given again, though not for ever.
const STALL = 100
const MAX_GRACES = 3

class SystemDeadline implements Timer {
  readonly #callback: () => void
  #timeout: NodeJS.Timeout | undefined
  #immediate: NodeJS.Immediate | undefined

  constructor(ms: number, callback: () => void) {
    this.#callback = callback
    this.#wait(Math.ceil(ms / PARTS), 1)
  }

  cancel(): void {
    clearTimeout(this.#timeout)
    clearImmediate(this.#immediate)
  }

  #wait(ms: number, round: number): void {
    const due = performance.now() + ms
    this.#timeout = setTimeout(() => {
      const late = Math.max(0, performance.now() - due)
      if (round < PARTS) {
        this.#wait(ms, round + 1)
      } else if (round === PARTS || (late > STALL && round < PARTS + MAX_GRACES)) {
        this.#wait(Math.min(MIN_GRACE + late, MAX_GRACE), round + 1)
      } else {
        this.#immediate = setImmediate(this.#callback)
      }
    }, ms)
  }
}

/** Real time. Its timers keep the process alive until they fire or are cancelled. */
export const systemClock: Clock = {
  now: () => performance.now(),
  wallTime: () => Date.now(),
  setTimer(ms, callback): Timer {
    const timeout = setTimeout(callback, Math.min(ms, MAX_DELAY))
    return { cancel: () => clearTimeout(timeout) }
  },
  setDeadline: (ms, callback) => new SystemDeadline(Math.min(ms, MAX_DELAY), callback),
}
