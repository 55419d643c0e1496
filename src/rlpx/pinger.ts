import type { Timer } from '../io/clock.js'
import { EthwireError } from '../kernels/errors.js'
import { DisconnectReason } from './disconnect.js'
import { Base } from './hello.js'
import type { Link } from './link.js'
import type { Settings } from './settings.js'

const EMPTY_LIST = Uint8Array.of(0xc0)
/** In each interval, to a peer that is behind with its reading. An honest one needs one. */
const MAX_PONGS_WHILE_BEHIND = 4
/** This much of one message shows life too. After a stall, the rest is still in the peer's buffers. */
const MIN_HEADWAY = 32 << 10

/** Keeps a connection alive, and ends one whose peer has gone silent or has stopped reading. */
export class Pinger {
  readonly #link: Link
  readonly #settings: Settings
  #interval: Timer
  #deadline: Timer | undefined
  #heard = false
  #receivedAtPing = 0
  #resumptionsAtPing = 0
  #pongsWhileBehind = 0
  /** How much had been sent at the last Ping, if more was waiting then. */
  #sentWhenWaiting: number | undefined
  #stuckFor = 0

  constructor(link: Link, settings: Settings) {
    this.#link = link
    this.#settings = settings
    this.#interval = this.#scheduleNext()
  }

  /** Any whole message is a sign of life, since a Pong may be far behind in a busy stream. */
  received(id: number): void {
    this.#heard = true
    if (id !== Base.ping) return
    const isBehind = this.#link.output.queued >= this.#settings.sendHighWater
    if (!isBehind || this.#pongsWhileBehind++ < MAX_PONGS_WHILE_BEHIND) this.#send(Base.pong)
  }

  stop(): void {
    this.#interval.cancel()
    this.#deadline?.cancel()
  }

  #scheduleNext(): Timer {
    return this.#settings.clock.setTimer(this.#settings.pingInterval, () => this.#ping())
  }

  #ping(): void {
    if (this.#isStuck()) {
      const problem = `the peer read nothing for ${this.#settings.writeTimeout} ms`
      this.#link.disconnect(
        DisconnectReason.timeout,
        new EthwireError('ERR_WRITE_TIMEOUT', problem),
      )
      return
    }
    this.#interval = this.#scheduleNext()
    this.#pongsWhileBehind = 0
    if (this.#heard || this.#deadline === undefined) {
      this.#heard = false
      this.#receivedAtPing = this.#link.input.received
      this.#resumptionsAtPing = this.#link.input.resumptions
      this.#deadline?.cancel()
      const { clock, pingTimeout } = this.#settings
      this.#deadline = clock.setDeadline(pingTimeout, () => this.#judge())
    }
    this.#send(Base.ping)
  }

  // Counted in intervals, not by the clock, so that a stall of our own loop counts as one at most.
  #isStuck(): boolean {
    const { queued, sent } = this.#link.output
    const isUnchanged = queued > 0 && sent === this.#sentWhenWaiting
    this.#stuckFor = isUnchanged ? this.#stuckFor + this.#settings.pingInterval : 0
    this.#sentWhenWaiting = queued > 0 ? sent : undefined
    return this.#stuckFor >= this.#settings.writeTimeout
  }

  // Behind a full queue it would say nothing new, and must not be what overflows it.
  #send(id: number): void {
    if (this.#link.output.queued < this.#settings.maxSendQueue) this.#link.send(id, EMPTY_LIST)
  }

  #judge(): void {
    this.#deadline = undefined
    const { input, stream } = this.#link
    if (this.#heard || input.received - this.#receivedAtPing >= MIN_HEADWAY) return
    // The silence is our own doing if we were not reading for any of the time.
    if (input.blocked || stream.isPaused() || input.resumptions > this.#resumptionsAtPing) return
    const problem = `the peer sent no message for ${this.#settings.pingTimeout} ms after a Ping`
    this.#link.disconnect(DisconnectReason.timeout, new EthwireError('ERR_PING_TIMEOUT', problem))
  }
}
