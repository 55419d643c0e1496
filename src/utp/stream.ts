import { Duplex } from 'node:stream'
import type { NodeInfo } from '../enr/node-info.js'
import { doNothing } from '../io/do-nothing.js'
import { onAbort, type WaitOptions } from '../io/wait.js'
import { concatBytes, EMPTY } from '../kernels/bytes.js'
import { EthwireError } from '../kernels/errors.js'
import type { Connection } from './connection.js'

/** Options of one stream. Its `signal` destroys it. */
export interface StreamOptions extends WaitOptions {
  /** Whether writing goes on after the peer has ended its side. Default false. */
  allowHalfOpen?: boolean | undefined
}

type Callback = (error?: Error | null) => void

const READABLE_HIGH_WATER_MARK = 16_384
const WRITABLE_HIGH_WATER_MARK = 65_536

/**
 * A reliable stream of bytes to one node. It can be written to at once, and emits `connect` when
 * the peer has answered. `finish` says that the peer has acknowledged every byte. Bytes that have
 * arrived in order can be read before an error is reported. A `Utp` makes them.
 */
export class UtpStream extends Duplex {
  /** The node at the other end. */
  readonly peer: NodeInfo
  /** The id that the accepting side hands to the connecting side. */
  readonly connectionId: number
  readonly #connection: Connection
  readonly #stopListening: () => void
  #onWritten: Callback | undefined
  #onFinished: Callback | undefined
  #isWanted = false
  #hasConnected = false
  #hasWritten = false
  #hasPushedEnd = false

  /** @internal */
  constructor(
    connection: Connection,
    about: { peer: NodeInfo; connectionId: number; bufferSize: number },
    { signal, allowHalfOpen = false }: StreamOptions,
  ) {
    super({
      allowHalfOpen,
      readableHighWaterMark: READABLE_HIGH_WATER_MARK,
      writableHighWaterMark: WRITABLE_HIGH_WATER_MARK,
    })
    this.peer = about.peer
    this.connectionId = about.connectionId
    this.#connection = connection
    this.#stopListening = onAbort(signal, (error) => this.destroy(error))
    // A peer must not be able to end the process through a stream that nobody listens to.
    this.on('error', doNothing)
    connection.consumer = {
      // `read(size)` raises the mark, and would otherwise wait for good if `size` is large.
      room: () => Math.max(about.bufferSize, 2 * this.readableHighWaterMark) - this.readableLength,
      onChange: () => this.#update(),
    }
  }

  /** @internal */
  override read(size?: number): ReturnType<Duplex['read']> {
    const chunk = super.read(size)
    if (this.#connection.error !== undefined && size !== 0) {
      process.nextTick(() => this.#report(chunk === null))
    }
    return chunk
  }

  /** @internal */
  override _read(): void {
    this.#isWanted = true
    this.#connection.wake()
  }

  /** @internal */
  override _write(chunk: Uint8Array, _encoding: string, callback: Callback): void {
    this.#hasWritten ||= chunk.length > 0
    this.#onWritten = callback
    this.#connection.unsent = chunk
    this.#connection.wake()
  }

  /** @internal */
  override _writev(chunks: { chunk: Uint8Array }[], callback: Callback): void {
    this._write(concatBytes(chunks.map(({ chunk }) => chunk)), 'buffer', callback)
  }

  /** @internal */
  override _final(callback: Callback): void {
    this.#onFinished = callback
    this.#connection.sending = 'ending'
    this.#connection.wake()
  }

  /** @internal */
  override _destroy(error: Error | null, callback: Callback): void {
    const connection = this.#connection
    const reason = new EthwireError('ERR_CLOSED', 'the stream was destroyed')
    const onWritten = this.#onWritten
    this.#stopListening()
    connection.consumer = undefined
    connection.unsent = EMPTY
    // A reader that leaves after the last byte says goodbye. A FIN must never follow half a message.
    if (connection.incoming.isComplete && connection.sending === 'open' && !this.#hasWritten) {
      connection.sending = 'ending'
    }
    // Otherwise it stays for as long as its FIN needs.
    if (!this.#isAcknowledged) connection.abort(reason)
    connection.wake()
    callback(error)
    onWritten?.(error ?? reason)
  }

  /** Whether the peer has every byte that was written. */
  get #isAcknowledged(): boolean {
    const { sending, outgoing, state } = this.#connection
    if (state === 'listening' || state === 'connecting') return false
    return sending === 'ending' ? outgoing.isEmpty : sending !== 'open'
  }

  #update(): void {
    const connection = this.#connection
    const { incoming, state, error } = connection
    if (state === 'open' && !this.#hasConnected) {
      this.#hasConnected = true
      this.emit('connect')
    }
    if (this.#isWanted && incoming.ready.length > 0) {
      this.#isWanted = false
      for (const piece of incoming.ready.take()) this.push(piece)
    }
    const isOver = incoming.isComplete || (state === 'closed' && error === undefined)
    if (isOver && incoming.ready.length === 0 && !this.#hasPushedEnd) {
      this.#hasPushedEnd = true
      this.push(null)
    }
    if (!this.destroyed) this.#settleWrites()
    if (error === undefined) return
    // A reader that waits for more than there is has to look again.
    if (this.readableLength > 0 && !isOver) this.emit('readable')
    process.nextTick(() => this.#report(false))
  }

  #settleWrites(): void {
    const { unsent, sending, incoming, outgoing } = this.#connection
    const [onWritten, onFinished] = [this.#onWritten, this.#onFinished]
    if (onWritten !== undefined && unsent.length === 0) {
      this.#onWritten = undefined
      onWritten()
    }
    // Some peers never acknowledge a FIN.
    const needsNoAnswer = this.#isAcknowledged && (incoming.isComplete || outgoing.timeouts > 0)
    if (onFinished !== undefined && (sending === 'done' || needsNoAnswer)) {
      this.#onFinished = undefined
      onFinished()
    }
  }

  /** Destroys the stream with the connection's error, if that cost anything, once it is read dry. */
  #report(isStarved: boolean): void {
    const { incoming, outgoing, sending, error } = this.#connection
    const isWaiting = this.#onWritten !== undefined || this.#onFinished !== undefined
    const hasLostWrites = isWaiting || (sending !== 'done' && !outgoing.isEmpty)
    const isUnread = incoming.ready.length > 0 || (this.readableLength > 0 && !isStarved)
    const isDue = incoming.isComplete ? hasLostWrites && !isUnread : hasLostWrites || !isUnread
    if (isDue) this.destroy(error)
  }
}
