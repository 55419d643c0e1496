import { Waiters } from '../io/wait.js'

/** Lets only so many tasks with one key run at once. The others wait in line. */
export class Turns {
  readonly #limit: number
  readonly #lines = new Map<string, { running: number; waiting: Waiters<void> }>()

  constructor(limit: number) {
    this.#limit = limit
  }

  /** `signal` ends the wait, not the task. */
  async run<Result>(
    key: string,
    signal: AbortSignal | undefined,
    task: () => Promise<Result>,
  ): Promise<Result> {
    const line = this.#lines.get(key) ?? { running: 0, waiting: new Waiters<void>() }
    this.#lines.set(key, line)
    if (line.running < this.#limit) line.running++
    else await line.waiting.wait(signal)
    try {
      return await task()
    } finally {
      if (line.waiting.size > 0) line.waiting.resolveFirst()
      else if (--line.running === 0) this.#lines.delete(key)
    }
  }
}
