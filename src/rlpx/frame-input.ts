import type { Readable } from 'node:stream'
import { Fifo } from '../io/fifo.js'
import { EMPTY } from '../kernels/bytes.js'
import { type FrameCodec, type MessageBatch, Next } from '../kernels/rlpx.js'
import { countReceived } from './young-collection.js'

/** A larger frame takes over half a millisecond, far more than a trip to the thread pool. */
const MAX_INLINE_FRAME = 256 << 10
/** How far the socket may run ahead while the codec cannot take its bytes. */
const MAX_READ_AHEAD = 2 << 20
/** Counted for each waiting chunk, so that tiny ones are bounded too. */
const CHUNK_OVERHEAD = 256
/** After this much, timers and other connections get a turn. A socket alone would take 2 MiB. */
const BYTES_PER_TURN = 256 << 10
const ANY_COUNT = 0xffff_ffff

export interface InputHandler {
  /** `payload` is a view of `batch`, and so keeps all of it alive. */
  message(id: number, payload: Uint8Array, batch: MessageBatch): void
  /** The stream has ended, and every whole message is out. */
  exhausted(): void
  failed(error: unknown): void
}

/** Turns a stream's chunks into messages, in order, and pauses the stream when they pile up. */
export class FrameInput {
  /** Bytes so far. */
  received = 0
  /** How often the stream has been let go on after a pause. */
  resumptions = 0
  readonly #stream: Readable
  readonly #codec: FrameCodec
  readonly #handler: InputHandler
  readonly #chunks = new Fifo<Uint8Array>()
  #waitingBytes = 0
  #next: number = Next.wait
  /** How many messages may come out: none, one or ANY_COUNT. */
  #allowance = 0
  #maxPayload = 0
  #decoding = false
  #congested = false
  #turnBytes = 0
  #ended = false
  #stopped = false

  constructor(stream: Readable, codec: FrameCodec, handler: InputHandler) {
    this.#stream = stream
    this.#codec = codec
    this.#handler = handler
  }

  /** Whether we, rather than the peer, are why nothing is coming out. */
  get blocked(): boolean {
    // What is left of an ended stream is bounded, and the end must not wait for a reader.
    return (this.#congested && !this.#ended) || this.#decoding || this.#allowance === 0
  }

  /** Lets one message out, leaving those behind it untouched. */
  releaseOne(maxPayload: number): void {
    this.#release(1, maxPayload)
  }

  releaseAll(maxPayload: number): void {
    this.#release(ANY_COUNT, maxPayload)
  }

  setCongested(congested: boolean): void {
    this.#congested = congested
    // Not from inside the reader that made room, which may be in the middle of a message.
    if (!congested) process.nextTick(() => this.#pump())
  }

  push(chunk: Uint8Array): void {
    if (this.#stopped) return
    this.received += chunk.length
    this.#chunks.push(chunk)
    this.#waitingBytes += chunk.length + CHUNK_OVERHEAD
    this.#pump()
  }

  end(): void {
    this.#ended = true
    this.#pump()
  }

  /** Discards all further input, but keeps reading so that the peer's close is seen. */
  stop(): void {
    this.#stopped = true
    this.#chunks.clear()
    this.#stream.resume()
  }

  #release(count: number, maxPayload: number): void {
    this.#allowance = count
    this.#maxPayload = maxPayload
    this.#pump()
  }

  #pump(): void {
    try {
      while (!this.#stopped && !this.blocked && !this.#turnIsOver && this.#step()) {}
    } catch (error) {
      this.#handler.failed(error)
    }
    if (this.#stopped) return
    const pause = this.#congested || this.#turnIsOver || this.#waitingBytes > MAX_READ_AHEAD
    if (pause === this.#stream.isPaused()) return
    if (pause) {
      this.#stream.pause()
    } else {
      this.resumptions++
      this.#stream.resume()
    }
  }

  /** Returns false when there is nothing more to do. */
  #step(): boolean {
    if (this.#next === Next.decodeAsync) {
      this.#decodeOnPool()
      return false
    }
    const chunk = this.#next === Next.decode ? EMPTY : this.#takeChunk()
    if (chunk === undefined) {
      if (this.#ended) this.#handler.exhausted()
      return false
    }
    this.#next = Next.wait
    const batch = this.#codec.decode(chunk, this.#allowance, this.#maxPayload, MAX_INLINE_FRAME)
    countReceived(chunk.length + (batch?.length ?? 0))
    if (batch !== undefined) this.#deliver(batch)
    return true
  }

  #takeChunk(): Uint8Array | undefined {
    const chunk = this.#chunks.shift()
    if (chunk === undefined) return undefined
    this.#waitingBytes -= chunk.length + CHUNK_OVERHEAD
    this.#turnBytes += chunk.length
    if (this.#turnIsOver) {
      setImmediate(() => {
        this.#turnBytes = 0
        this.#pump()
      })
    }
    return chunk
  }

  get #turnIsOver(): boolean {
    return this.#turnBytes >= BYTES_PER_TURN
  }

  #decodeOnPool(): void {
    this.#decoding = true
    this.#codec
      .decodeAsync(this.#maxPayload)
      .then((batch) => {
        this.#deliver(batch)
        this.#pump()
      })
      .catch((error) => this.#handler.failed(error))
  }

  #deliver(batch: MessageBatch): void {
    const { buffer, byteOffset } = batch
    const words = new Uint32Array(buffer, byteOffset, batch.length >>> 2)
    const count = words[0] as number
    this.#next = words[1] as number
    if (this.#allowance !== ANY_COUNT) this.#allowance -= count
    // A handler may cause more input to arrive; it must wait for the rest of this batch.
    this.#decoding = true
    for (let at = 2; at < 2 + 3 * count && !this.#stopped; at += 3) {
      const start = words[at + 1] as number
      const payload = new Uint8Array(buffer, byteOffset + start, (words[at + 2] as number) - start)
      this.#handler.message(words[at] as number, payload, batch)
    }
    this.#decoding = false
  }
}
