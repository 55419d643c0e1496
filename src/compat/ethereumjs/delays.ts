// A flood of nodes costs no more timers than this. The nodes beyond it are passed over.
const MAX_WAITING = 1024

/** Work that is put off, and is dropped when its owner is destroyed. */
export class Delays {
  readonly #timers = new Set<NodeJS.Timeout>()
  #closed = false

  after(ms: number, work: () => void): void {
    if (this.#closed || this.#timers.size >= MAX_WAITING) return
    const timer = setTimeout(() => {
      this.#timers.delete(timer)
      work()
    }, ms)
    this.#timers.add(timer)
  }

  close(): void {
    this.#closed = true
    for (const timer of this.#timers) clearTimeout(timer)
    this.#timers.clear()
  }
}
