import type { Duplex } from 'node:stream'
import type { Timer } from '../io/clock.js'
import { Waiters } from '../io/wait.js'
import { EthwireError, toEthwireError } from '../kernels/errors.js'
import { kernels } from '../kernels/index.js'
import type { FrameCodec, MessageBatch } from '../kernels/rlpx.js'
import { encode } from '../rlp/encode.js'
import {
  connectionError,
  DisconnectReason,
  decodeDisconnect,
  errorOf,
  type PeerEnd,
} from './disconnect.js'
import { FrameInput } from './frame-input.js'
import { FrameOutput } from './frame-output.js'
import { Base } from './hello.js'
import type { Secrets } from './key-exchange.js'
import type { Settings } from './settings.js'

/** Whoever the link currently reports to: first the wait for Hello, then the peer. */
export interface LinkOwner {
  message(id: number, payload: Uint8Array, batch: MessageBatch): void
  ended(end: PeerEnd): void
}

const NO_OWNER: LinkOwner = { message(): void {}, ended(): void {} }

/** An encrypted stream of messages, and the one place where a connection ends. */
export class Link {
  readonly stream: Duplex
  readonly codec: FrameCodec
  readonly input: FrameInput
  readonly output: FrameOutput
  /** Resolves when the stream is closed and nothing of the link is left running. */
  readonly released: Promise<void>
  owner: LinkOwner = NO_OWNER
  compressed = false
  end: PeerEnd | undefined
  readonly #settings: Settings
  readonly #draining = new Waiters<void>()
  #wakeScheduled = false
  #streamError: Error | undefined
  #lingering: Timer | undefined

  constructor(stream: Duplex, secrets: Secrets, settings: Settings) {
    this.stream = stream
    this.#settings = settings
    const { aes, mac, egressSeed, ingressSeed } = secrets
    this.codec = new kernels.FrameCodec(aes, mac, egressSeed, ingressSeed)
    this.input = new FrameInput(stream, this.codec, {
      message: (id, payload, batch) => {
        if (id === Base.disconnect) this.#cut(decodeDisconnect(payload), true, undefined)
        else this.owner.message(id, payload, batch)
      },
      exhausted: () => {
        this.#cut(DisconnectReason.networkError, true, connectionError(this.#streamError))
      },
      failed: (error) => this.disconnect(DisconnectReason.protocolError, error),
    })
    this.output = new FrameOutput(stream, this.codec, {
      progressed: () => this.#wakeSenders(),
      failed: (error) => this.#cut(DisconnectReason.networkError, false, error),
    })
    stream.on('data', (chunk) => this.input.push(chunk))
    stream.on('error', (error) => {
      this.#streamError ??= error
    })
    stream.on('end', () => this.input.end())
    this.released = new Promise((resolve) => {
      // Messages that arrived before the stream closed are still delivered.
      stream.on('close', () => {
        this.input.end()
        if (this.end !== undefined) this.#release()
        resolve()
      })
    })
  }

  enableCompression(): void {
    this.compressed = true
    this.codec.enableCompression()
  }

  /** Whether another message may be queued. If the queue is full, that ends the link. */
  hasRoom(): boolean {
    if (this.end !== undefined) return false
    if (this.output.queued < this.#settings.maxSendQueue) return true
    const problem = `the peer is not reading: ${this.output.queued} bytes wait to be sent`
    this.#cut(
      DisconnectReason.networkError,
      false,
      new EthwireError('ERR_SEND_QUEUE_FULL', problem),
    )
    return false
  }

  /** Returns false if the sender should wait for `drain`, or if the link has ended. */
  send(id: number, payload: Uint8Array): boolean {
    if (!this.hasRoom()) return false
    this.output.add(id, payload)
    return this.output.queued < this.#settings.sendHighWater
  }

  drain(signal: AbortSignal | undefined): Promise<void> {
    if (this.end !== undefined) return Promise.reject(errorOf(this.end))
    if (this.output.queued < this.#settings.sendHighWater) return Promise.resolve()
    return this.#draining.wait(signal)
  }

  /** Sends what is queued and then Disconnect, and gives the peer a moment to close first. */
  disconnect(reason: number, error?: unknown): void {
    if (this.end !== undefined) return
    const payload = encode([reason])
    this.#finish(reason, false, error)
    if (this.stream.closed) return
    const { clock, disconnectTimeout } = this.#settings
    this.#lingering = clock.setTimer(disconnectTimeout, () => this.stream.destroy())
    if (this.stream.readableEnded) this.stream.once('finish', () => this.stream.destroy())
    else this.stream.once('end', () => this.stream.destroy())
    this.output.add(Base.disconnect, payload)
    this.output.end()
  }

  #cut(reason: number, remote: boolean, error: unknown): void {
    if (this.end === undefined) this.#finish(reason, remote, error)
    this.stream.destroy()
  }

  #finish(reason: number, remote: boolean, error: unknown): void {
    const end = { reason, remote, error: error === undefined ? error : toEthwireError(error) }
    this.end = end
    this.input.stop()
    if (this.stream.closed) this.#release()
    if (this.#draining.size > 0) this.#draining.rejectAll(errorOf(end))
    this.owner.ended(end)
  }

  #release(): void {
    this.#lingering?.cancel()
    this.output.discard()
    this.codec.close()
  }

  #wakeSenders(): void {
    if (this.#draining.size === 0 || this.#wakeScheduled) return
    if (this.output.queued > this.#settings.sendHighWater / 2) return
    this.#wakeScheduled = true
    // A write can finish at once; a sender woken in the same tick would then starve all input.
    setImmediate(() => {
      this.#wakeScheduled = false
      this.#draining.resolveAll()
    })
  }
}
