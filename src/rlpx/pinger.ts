import type { Timer } from '../io/clock.js'
import { EthwireError } from '../kernels/errors.js'
import { DisconnectReason } from './disconnect.js'
import { Base } from './hello.js'
import type { Link } from './link.js'
import type { Settings } from './settings.js'

const EMPTY_LIST = Uint8Array.of(0xc0)

/** Keeps a connection alive, and ends one whose peer has gone silent. */
export class Pinger {
  readonly #link: Link
  readonly #settings: Settings
  #interval: Timer
  #deadline: Timer | undefined
  #heard = false

  constructor(link: Link, settings: Settings) {
    this.#link = link
    this.#settings = settings
    this.#interval = this.#scheduleNext()
  }

  /** Any whole message is a sign of life, since a Pong may be far behind in a busy stream. */
  received(id: number): void {
    this.#heard = true
    if (id === Base.ping) this.#send(Base.pong)
  }

  stop(): void {
    this.#interval.cancel()
    this.#deadline?.cancel()
  }

  #scheduleNext(): Timer {
    return this.#settings.clock.setTimer(this.#settings.pingInterval, () => this.#ping())
  }

  #ping(): void {
    this.#interval = this.#scheduleNext()
    if (this.#heard || this.#deadline === undefined) {
      this.#heard = false
      this.#deadline?.cancel()
      const { clock, pingTimeout } = this.#settings
      this.#deadline = clock.setDeadline(pingTimeout, () => this.#judge())
    }
    this.#send(Base.ping)
  }

  // Behind a full queue it would say nothing new, and must not be what overflows it.
  #send(id: number): void {
    if (this.#link.output.queued < this.#settings.maxSendQueue) this.#link.send(id, EMPTY_LIST)
  }

  #judge(): void {
    this.#deadline = undefined
    if (this.#heard || this.#link.input.blocked) return
    const problem = `the peer sent no message for ${this.#settings.pingTimeout} ms after a Ping`
    this.#link.disconnect(DisconnectReason.timeout, new EthwireError('ERR_PING_TIMEOUT', problem))
  }
}
