import type { Clock, Timer } from '../io/clock.js'
import { EthwireError } from '../kernels/errors.js'

/** What a ping or a query is given besides its contact. */
export interface RequestContext {
  /** Aborts with ERR_TIMEOUT when time is up, or with ERR_ABORTED when no answer is needed. */
  readonly signal: AbortSignal
}

/** How a request ended. */
export type Outcome<Answer> = { ok: true; answer: Answer } | { ok: false; error: unknown }

/**
 * Runs the owner's `request` and reports once, never synchronously, however the request behaves:
 * it may throw, ignore its signal or never settle. After `cancel` nothing is reported.
 */
export function attempt<Answer>(
  clock: Clock,
  timeout: number,
  request: (context: RequestContext) => Answer | Promise<Answer>,
  report: (outcome: Outcome<Answer>) => void,
): Timer {
  const controller = new AbortController()
  let open = true
  const close = (): boolean => {
    const wasOpen = open
    open = false
    deadline.cancel()
    return wasOpen
  }
  const deadline = clock.setDeadline(timeout, () => {
    const error = new EthwireError('ERR_TIMEOUT', `no answer within ${timeout} ms`)
    close()
    controller.abort(error)
    report({ ok: false, error })
  })
  // Starting in a microtask keeps the owner's code from re-entering a caller that is mid-update.
  Promise.resolve()
    .then(() => (open ? request({ signal: controller.signal }) : undefined))
    .then(
      (answer) => close() && report({ ok: true, answer: answer as Answer }),
      (error: unknown) => close() && report({ ok: false, error }),
    )
  return {
    cancel(): void {
      if (close()) controller.abort(new EthwireError('ERR_ABORTED', 'no answer is needed any more'))
    },
  }
}
