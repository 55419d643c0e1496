import { onAbort, throwIfAborted } from '../io/wait.js'

/** Runs work that the user's signal may abort. Once `closed` has, it rejects with that reason. */
export async function untilClosed<Result>(
  closed: AbortSignal,
  signal: AbortSignal | undefined,
  work: (signal: AbortSignal) => Promise<Result>,
): Promise<Result> {
  closed.throwIfAborted()
  throwIfAborted(signal)
  const either = signal && new AbortController()
  const stops = either
    ? [signal, closed].map((one) => onAbort(one, () => either.abort(one?.reason)))
    : []
  try {
    return await work(either?.signal ?? closed)
  } finally {
    for (const stop of stops) stop()
    closed.throwIfAborted()
  }
}
