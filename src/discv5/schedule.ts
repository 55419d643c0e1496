import type { Clock, Timer } from '../io/clock.js'

/** What to send, how often, and what to do when nothing comes back. */
export interface Plan {
  readonly timeout: number
  readonly attempts: number
  /** Counts from 1. The first call is made at once. */
  send(attempt: number): void
  expire(): void
}

/**
 * Spreads the attempts evenly over the timeout. Each step is a deadline, so that a stall of our own
 * causes neither a resend nor a timeout.
 */
export function schedule(clock: Clock, plan: Plan): Timer {
  let timer: Timer
  const step = (attempt: number): void => {
    timer = clock.setDeadline(plan.timeout / plan.attempts, () => {
      if (attempt === plan.attempts) plan.expire()
      else step(attempt + 1)
    })
    plan.send(attempt)
  }
  step(1)
  return { cancel: () => timer.cancel() }
}
