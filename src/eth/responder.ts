import { setImmediate } from 'node:timers/promises'
import type { Clock } from '../io/clock.js'
import { Fifo } from '../io/fifo.js'
import { EthwireError, messageOf } from '../kernels/errors.js'
import { DisconnectReason } from '../rlpx/disconnect.js'
import type { MessageTable, RequestCodec, WithRequestId } from './codec.js'
import { dropFor, type RawChannel } from './errors.js'

/** Gives the fields of the reply to a decoded request. */
export type Answer = (type: string, query: never) => Promise<object>

// Both are far above what our own requester has in flight, so that two of us, each busy answering
// the other, never both stop reading.
const MAX_WAITING = 1024
const MAX_WAITING_BYTES = 8 << 20
/** A peer that takes no reply for this long is not reading. While we pause, no Ping judges it. */
const DRAIN_TIMEOUT = 60_000
/** Handlers that never wait would otherwise keep other peers waiting. */
const REPLIES_PER_TURN = 16

/**
 * Answers one peer's requests in order, one at a time, as geth does. A reply is built only when
 * the one before has left, and too many waiting requests pause the channel.
 */
export class Responder {
  readonly #channel: RawChannel
  readonly #table: MessageTable
  readonly #clock: Clock
  readonly #answer: Answer
  readonly #waiting = new Fifo<{ type: string; payload: Uint8Array }>()
  #waitingBytes = 0
  #isPaused = false
  #isServing = false

  constructor(channel: RawChannel, table: MessageTable, clock: Clock, answer: Answer) {
    this.#channel = channel
    this.#table = table
    this.#clock = clock
    this.#answer = answer
  }

  deliver(type: string, payload: Uint8Array): void {
    // One that has to wait is copied, or it would keep its whole batch alive.
    this.#waiting.push({ type, payload: this.#isServing ? new Uint8Array(payload) : payload })
    this.#waitingBytes += payload.length
    if (this.#isFull()) {
      this.#isPaused = true
      this.#channel.pause()
    }
    if (!this.#isServing) void this.#serveAll()
  }

  #isFull(): boolean {
    return this.#waiting.size >= MAX_WAITING || this.#waitingBytes >= MAX_WAITING_BYTES
  }

  async #serveAll(): Promise<void> {
    this.#isServing = true
    let served = 0
    for (let next = this.#waiting.shift(); next !== undefined; next = this.#waiting.shift()) {
      this.#waitingBytes -= next.payload.length
      if (this.#isPaused && !this.#isFull()) {
        this.#isPaused = false
        this.#channel.resume()
      }
      if (this.#channel.peer.end !== undefined) continue
      if (!(await this.#serve(next.type, next.payload))) await this.#drain()
      if (++served % REPLIES_PER_TURN === 0) await setImmediate()
    }
    this.#isServing = false
  }

  /** Returns whether there is room for another reply. */
  async #serve(type: string, payload: Uint8Array): Promise<boolean> {
    const codec = this.#table[type] as RequestCodec<never, unknown>
    let query: WithRequestId
    try {
      query = codec.decode(payload)
    } catch (cause) {
      dropFor(this.#channel, type, cause)
      return true
    }
    try {
      const { requestId } = query
      const fields = await this.#answer(type, query as never)
      return this.#channel.send(codec.reply, { ...fields, requestId })
    } catch (cause) {
      const problem = `the handler of ${type} failed: ${messageOf(cause)}`
      const error = new EthwireError('ERR_CALLBACK', problem, { cause })
      void this.#channel.peer.disconnect(DisconnectReason.subprotocolError, error)
      return true
    }
  }

  async #drain(): Promise<void> {
    const deadline = this.#clock.setDeadline(DRAIN_TIMEOUT, () => {
      const problem = `the peer has not read our replies for ${DRAIN_TIMEOUT} ms`
      const error = new EthwireError('ERR_SEND_QUEUE_FULL', problem)
      void this.#channel.peer.disconnect(DisconnectReason.timeout, error)
    })
    // It fails only when the connection has ended, which the caller sees for itself.
    await this.#channel.drain().catch(() => {})
    deadline.cancel()
  }
}
