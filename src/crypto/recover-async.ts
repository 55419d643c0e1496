import { availableParallelism } from 'node:os'
import { onAbort, throwIfAborted, type WaitOptions } from '../io/wait.js'
import { checkBytes, countRecords } from '../kernels/checks.js'
import { backend, kernels } from '../kernels/index.js'
import type { KeyBatch } from '../kernels/secp256k1.js'

/** Signatures in one task: about 2 ms of work, so that the pool's other users never wait long. */
const MAX_TASK_SIZE = backend.ifma ? 384 : 64
/** Below this, starting a task costs a fair part of what it saves. */
const MIN_TASK_SIZE = 32
/** Node's default. */
const POOL_THREADS = 4
/** With a second task waiting, a thread need not idle until the event loop hands it the next. */
const TASKS_FOR_A_THREAD = 2

let knownThreads: number | undefined

function usableThreads(): number {
  if (backend.name === 'portable') return 1
  knownThreads ??= Math.min(
    availableParallelism(),
    Math.max(1, Number.parseInt(process.env.UV_THREADPOOL_SIZE ?? '', 10) || POOL_THREADS),
  )
  return knownThreads
}

/** Gives each thread an equal number of tasks, and each task whole vectors of eight. */
function taskSizeFor(count: number, threads: number): number {
  const tasks = threads * Math.max(1, Math.ceil(count / threads / MAX_TASK_SIZE))
  return Math.max(MIN_TASK_SIZE, 8 * Math.ceil(count / tasks / 8))
}

async function recoverInTasks(
  hashes: Uint8Array,
  signatures: Uint8Array,
  signal: AbortSignal | undefined,
): Promise<KeyBatch> {
  const count = hashes.length / 32
  const batch = { keys: new Uint8Array(count * 64), valid: new Uint8Array(count) }
  const threads = usableThreads()
  const taskSize = taskSizeFor(count, threads)
  let next = 0
  const takeTasks = async (): Promise<void> => {
    while (next < count) {
      throwIfAborted(signal)
      const start = next
      next += taskSize
      const part = await kernels.recoverPublicKeysAsync(
        hashes.subarray(start * 32, next * 32),
        signatures.subarray(start * 65, next * 65),
      )
      batch.keys.set(part.keys, start * 64)
      batch.valid.set(part.valid, start)
    }
  }
  await Promise.all(Array.from({ length: threads * TASKS_FOR_A_THREAD }, takeTasks))
  return batch
}

/**
 * `recoverPublicKeys` off the event loop, spread over Node's thread pool in short tasks. The
 * inputs are copied before it returns. An abort rejects at once with ERR_ABORTED, and starts no
 * more work. The portable backend has no threads, and works in short turns of the event loop.
 */
export function recoverPublicKeysAsync(
  hashes: Uint8Array,
  signatures: Uint8Array,
  options: WaitOptions = {},
): Promise<KeyBatch> {
  return new Promise((resolve, reject) => {
    const { signal } = options
    checkBytes(signatures, 'signatures', countRecords(hashes, 'hashes', 32) * 65)
    throwIfAborted(signal)
    const work = recoverInTasks(new Uint8Array(hashes), new Uint8Array(signatures), signal)
    work.finally(onAbort(signal, reject)).then(resolve, reject)
  })
}
