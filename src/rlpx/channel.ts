import { throwIfAborted, Waiters, type WaitOptions } from '../io/wait.js'
import { checkBytes } from '../kernels/checks.js'
import { EthwireError, invalidArgument, messageOf, toEthwireError } from '../kernels/errors.js'
import { kernels } from '../kernels/index.js'
import { MAX_MESSAGE_SIZE, type MessageBatch } from '../kernels/rlpx.js'
import { DisconnectReason, errorOf, type PeerEnd } from './disconnect.js'
import { formatCapability } from './hello.js'
import { type Backlog, Inbox } from './inbox.js'
import type { Link } from './link.js'
import type { Message, MessageCodec, MessageInput, Messages } from './messages.js'
import type { SharedProtocol } from './negotiation.js'
import type { Peer } from './peer.js'
import type { ProtocolVersion } from './protocol.js'

// Snappy grows no input by as much as 4%, so a payload up to here is sure to fit its frame.
const SURE_TO_FIT = Math.floor(MAX_MESSAGE_SIZE * 0.96)
const DONE: IteratorReturnResult<undefined> = Object.freeze({ done: true, value: undefined })

/**
 * One protocol on one connection. Read it by iterating, with `receive` or with `listen`: messages
 * that nobody reads pause the whole connection once they reach `receiveHighWater`.
 */
export class Channel<Table extends Messages> implements AsyncIterable<Message<Table>> {
  readonly peer: Peer
  readonly name: string
  /** The version that was negotiated. */
  readonly version: number
  /** @internal */
  readonly definition: ProtocolVersion
  /** @internal */
  readonly offset: number
  /** @internal */
  readonly link: Link
  readonly #inbox: Inbox
  readonly #readers = new Waiters<IteratorResult<unknown, undefined>>()
  #listener: ((message: never) => unknown) | undefined
  #paused = false
  #dispatching = false

  /** @internal */
  constructor(peer: Peer, link: Link, backlog: Backlog, { definition, offset }: SharedProtocol) {
    this.peer = peer
    this.name = definition.name
    this.version = definition.version
    this.definition = definition
    this.offset = offset
    this.link = link
    this.#inbox = new Inbox(backlog)
  }

  /**
   * Queues a message; those of one tick leave together. Returns false if the sender should wait for
   * `drain`. After the connection has ended it sends nothing and returns false. A message above the
   * size limit throws ERR_MESSAGE_TOO_LARGE, and the connection goes on.
   */
  send<Type extends keyof Table>(type: Type, value: MessageInput<Table, Type>): boolean {
    const codec = this.codecOf(type)
    return this.#send(codec, codec.encode(value as never))
  }

  /** `send` for a payload that is already encoded. It is copied. */
  sendRaw(type: keyof Table, payload: Uint8Array): boolean {
    return this.#send(this.codecOf(type), payload)
  }

  /** Resolves when there is room to send again. Rejects if the connection ends first. */
  drain(options?: WaitOptions): Promise<void> {
    return this.link.drain(options?.signal)
  }

  /** The next message. Once none is left and the connection has ended, rejects with the cause. */
  async receive(options?: WaitOptions): Promise<Message<Table>> {
    throwIfAborted(options?.signal)
    const { done, value } = await this.#next(options?.signal)
    if (done) throw errorOf(this.link.end as PeerEnd)
    return value
  }

  /** Ends, without an error, once none is left and the connection has ended. See `peer.closed`. */
  [Symbol.asyncIterator](): AsyncIterator<Message<Table>, undefined> {
    return { next: () => this.#next(undefined) }
  }

  /**
   * From now on hands each message to `listener` as it is decoded, starting with those that wait.
   * If the listener throws or rejects, this peer is dropped with that error.
   */
  listen(listener: (message: Message<Table>) => unknown): void {
    this.#listener = listener
    this.#dispatch()
  }

  /** Holds messages back from the listener until `resume`. */
  pause(): void {
    this.#paused = true
  }

  resume(): void {
    this.#paused = false
    this.#dispatch()
  }

  /** @internal */
  codecOf(type: keyof Table): MessageCodec<never, unknown> {
    const codec = this.definition.messages[type as string]
    if (codec?.id === undefined) {
      throw invalidArgument(`${formatCapability(this)} has no message ${String(type)}`)
    }
    return codec
  }

  /** @internal */
  checkSendable(payload: Uint8Array): void {
    checkBytes(payload, 'the payload')
    if (payload.length > this.definition.maxMessageSize) throw this.#tooLarge(payload.length)
    if (payload.length <= SURE_TO_FIT) return
    const stored = this.link.compressed ? kernels.snappyCompress(payload) : payload
    const idSize = this.offset + this.definition.length <= 0x80 ? 1 : 5
    if (idSize + stored.length > MAX_MESSAGE_SIZE) throw this.#tooLarge(payload.length)
  }

  /** @internal */
  deliver(id: number, payload: Uint8Array, batch: MessageBatch): void {
    const type = this.definition.typeById[id]
    if (type === undefined) {
      const problem = `${formatCapability(this)} has no message with id ${id}`
      throw new EthwireError('ERR_RLPX_MESSAGE_ID', problem)
    }
    if (payload.length > this.definition.maxMessageSize) throw this.#tooLarge(payload.length)
    if (this.#inbox.size > 0 || !this.#wanted()) this.#inbox.push(type, payload, batch)
    else this.#hand(type, payload)
  }

  /** @internal */
  ended(): void {
    this.#readers.resolveAll(DONE)
  }

  #send(codec: MessageCodec<never, unknown>, payload: Uint8Array): boolean {
    this.checkSendable(payload)
    return this.link.send(this.offset + codec.id, payload)
  }

  #tooLarge(size: number): EthwireError {
    const problem = `a message of ${size} bytes is too large for ${formatCapability(this)}`
    return new EthwireError('ERR_MESSAGE_TOO_LARGE', problem)
  }

  #next(signal: AbortSignal | undefined): Promise<IteratorResult<Message<Table>, undefined>> {
    const entry = this.#inbox.shift()
    if (entry === undefined && this.link.end === undefined) {
      return this.#readers.wait(signal) as Promise<IteratorResult<Message<Table>, undefined>>
    }
    const value = entry && this.#decode(entry.type, entry.payload)
    return Promise.resolve(value === undefined ? DONE : { done: false, value })
  }

  #wanted(): boolean {
    return this.#readers.size > 0 || (this.#listener !== undefined && !this.#paused)
  }

  #dispatch(): void {
    if (this.#dispatching) return
    this.#dispatching = true
    while (this.#wanted()) {
      const entry = this.#inbox.shift()
      if (entry === undefined) break
      this.#hand(entry.type, entry.payload)
    }
    this.#dispatching = false
  }

  #hand(type: string, payload: Uint8Array): void {
    const value = this.#decode(type, payload)
    if (value === undefined) return
    if (this.#readers.size > 0) {
      this.#readers.resolveFirst({ done: false, value })
      return
    }
    try {
      const result = this.#listener?.(value as never)
      if (result instanceof Promise) result.catch((error) => this.#listenerFailed(error))
    } catch (error) {
      this.#listenerFailed(error)
    }
  }

  #listenerFailed(error: unknown): void {
    // `peer.closed` has already told another story, and the error must not vanish.
    if (this.link.end !== undefined && !(error instanceof EthwireError)) {
      process.emitWarning(toEthwireError(error))
    }
    this.#drop(DisconnectReason.subprotocolError, error ?? 'a listener failed')
  }

  // Decoding waits until a message is read, so that the inbox holds only bytes that it can count.
  #decode(type: string, raw: Uint8Array): Message<Table> | undefined {
    try {
      return { type, data: this.codecOf(type).decode(raw), raw } as Message<Table>
    } catch (cause) {
      const problem = `bad ${type} message in ${formatCapability(this)}: ${messageOf(cause)}`
      const error = new EthwireError('ERR_BAD_MESSAGE', problem, { cause })
      this.#drop(DisconnectReason.protocolError, error)
      return undefined
    }
  }

  #drop(reason: number, error: unknown): void {
    while (this.#inbox.size > 0) this.#inbox.shift()
    this.link.disconnect(reason, error)
  }
}
