import { type ChildProcess, fork } from 'node:child_process'
import { once } from 'node:events'
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import type { Sample } from './sample.js'
import type { Order } from './subject.js'

/** The parent's hold on subject.ts. */
export class SubjectProcess {
  readonly enode: Promise<string>
  readonly #child: ChildProcess
  #closing = false

  constructor(seed: string, fail: (problem: string) => void) {
    const dataDir = mkdtempSync(join(tmpdir(), 'ethwire-soak-'))
    const child = fork(new URL('subject.ts', import.meta.url), [seed, dataDir], {
      execArgv: ['--expose-gc', '--import', 'tsx'],
      stdio: ['ignore', 'inherit', 'pipe', 'ipc'],
    })
    this.#child = child
    child.stderr?.setEncoding('utf8').on('data', (text: string) => fail(text.trim()))
    child.on('exit', (status, signal) => {
      if (this.#closing && status === 0) return
      // After what it wrote to stderr, which says why.
      setTimeout(() => fail(`the node's process ended with ${signal ?? `status ${status}`}`), 100)
    })
    process.on('exit', () => {
      child.kill('SIGKILL')
      rmSync(dataDir, { recursive: true, force: true, maxRetries: 3 })
    })
    this.enode = this.#reply()
  }

  order(order: Order): void {
    // If the process is gone, its exit has been reported.
    this.#child.send(order, () => {})
  }

  sample(): Promise<Sample> {
    this.order('sample')
    return this.#reply()
  }

  /** Has the node closed, and resolves when its process has exited. */
  async close(): Promise<void> {
    this.#closing = true
    this.#child.disconnect()
    await once(this.#child, 'exit')
  }

  async #reply<Reply>(): Promise<Reply> {
    return (await once(this.#child, 'message'))[0]
  }
}
