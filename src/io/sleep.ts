import type { Clock } from './clock.js'
import { onAbort, throwIfAborted } from './wait.js'

/** Resolves after `ms` of the clock's time, or rejects with ERR_ABORTED. */
export function sleep(clock: Clock, ms: number, signal: AbortSignal | undefined): Promise<void> {
  return new Promise((resolve, reject) => {
    throwIfAborted(signal)
    const timer = clock.setTimer(ms, () => {
      stopListening()
      resolve()
    })
    const stopListening = onAbort(signal, (error) => {
      timer.cancel()
      reject(error)
    })
  })
}

/** Stops waiting for `work` when the signal aborts. The work itself goes on, for whoever shares it. */
export function unlessAborted<Result>(
  work: Promise<Result>,
  signal: AbortSignal | undefined,
): Promise<Result> {
  if (signal === undefined) return work
  return new Promise((resolve, reject) => {
    const stopListening = onAbort(signal, reject)
    work.then(resolve, reject).finally(stopListening)
    throwIfAborted(signal)
  })
}
