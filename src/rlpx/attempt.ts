import type { Timer } from '../io/clock.js'
import { onAbort } from '../io/wait.js'
import { EthwireError } from '../kernels/errors.js'
import type { Settings } from './settings.js'

/** The deadline and the abort signal that cover every stage of setting up one connection. */
export class Attempt {
  /** Set by the stage that is running. */
  onFailure: ((error: EthwireError) => void) | undefined
  readonly #deadline: Timer
  readonly #stopListening: () => void

  constructor({ clock, handshakeTimeout }: Settings, signal?: AbortSignal) {
    this.#deadline = clock.setDeadline(handshakeTimeout, () => {
      const problem = `the handshake did not finish within ${handshakeTimeout} ms`
      this.fail(new EthwireError('ERR_HANDSHAKE_TIMEOUT', problem))
    })
    this.#stopListening = onAbort(signal, (error) => this.fail(error))
  }

  fail(error: EthwireError): void {
    const { onFailure } = this
    this.finish()
    onFailure?.(error)
  }

  finish(): void {
    this.onFailure = undefined
    this.#deadline.cancel()
    this.#stopListening()
  }
}
