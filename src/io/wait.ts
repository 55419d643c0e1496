import { EthwireError } from '../kernels/errors.js'
import { doNothing } from './do-nothing.js'

/** What every call that waits takes. */
export interface WaitOptions {
  /** Ends the wait with ERR_ABORTED, whose `cause` is the signal's reason. */
  signal?: AbortSignal | undefined
}

function abortedError(signal: AbortSignal): EthwireError {
  return new EthwireError('ERR_ABORTED', 'the operation was aborted', { cause: signal.reason })
}

export function throwIfAborted(signal: AbortSignal | undefined): void {
  if (signal?.aborted) throw abortedError(signal)
}

// One listener serves all who wait on a signal, since Node warns of a leak at eleven.
const callbacksBySignal = new WeakMap<AbortSignal, Set<() => void>>()

function callAll(this: AbortSignal): void {
  for (const callback of callbacksBySignal.get(this) ?? []) callback()
  callbacksBySignal.delete(this)
}

/** Calls back when the signal aborts, unless it has already. Returns the function that cancels. */
export function onAbort(
  signal: AbortSignal | undefined,
  callback: (error: EthwireError) => void,
): () => void {
  if (signal === undefined || signal.aborted) return doNothing
  const callbacks = callbacksBySignal.get(signal) ?? new Set()
  if (callbacks.size === 0) {
    callbacksBySignal.set(signal, callbacks)
    signal.addEventListener('abort', callAll, { once: true })
  }
  const own = (): void => callback(abortedError(signal))
  callbacks.add(own)
  return () => {
    if (callbacks.delete(own) && callbacks.size === 0) signal.removeEventListener('abort', callAll)
  }
}

interface Waiter<Value> {
  resolve(value: Value): void
  reject(error: unknown): void
}

/** Callers who wait for a value, first come first served. One who aborts leaves the line. */
export class Waiters<Value> {
  #waiting: Waiter<Value>[] = []

  get size(): number {
    return this.#waiting.length
  }

  wait(signal?: AbortSignal): Promise<Value> {
    return new Promise((resolve, reject) => {
      if (signal === undefined) {
        this.#waiting.push({ resolve, reject })
        return
      }
      throwIfAborted(signal)
      const stopListening = onAbort(signal, (error) => {
        this.#waiting = this.#waiting.filter((other) => other !== waiter)
        reject(error)
      })
      const waiter: Waiter<Value> = {
        resolve(value: Value): void {
          stopListening()
          resolve(value)
        },
        reject(error: unknown): void {
          stopListening()
          reject(error)
        },
      }
      this.#waiting.push(waiter)
    })
  }

  resolveFirst(value: Value): void {
    this.#waiting.shift()?.resolve(value)
  }

  resolveAll(value: Value): void {
    for (const waiter of this.#waiting.splice(0)) waiter.resolve(value)
  }

  rejectAll(error: unknown): void {
    for (const waiter of this.#waiting.splice(0)) waiter.reject(error)
  }
}
