import type { Writable } from 'node:stream'
import { Fifo } from '../io/fifo.js'
import { type FrameCodec, framesRoom } from '../kernels/rlpx.js'
import { FRAME_OVERHEAD, OutgoingBatch } from './outgoing-batch.js'
import { WireBuffer } from './wire-buffer.js'

/** A batch this large leaves without waiting for the end of the tick, while it is still in cache. */
const BATCH_WEIGHT = 128 << 10
/** From here, a write of its own costs a payload less than being copied into a batch. */
const MIN_LONE_PAYLOAD = 16 << 10
/** A larger payload takes about a millisecond, far more than a trip to the thread pool. */
export const MAX_INLINE_PAYLOAD = 512 << 10

/** What a write costs in memory beyond its bytes while it waits, so that tiny ones are bounded too. */
const WRITE_OVERHEAD = 384

const sharedBuffer = new WireBuffer()

interface Write {
  readonly size: number
  /** What it counts as in the send queue. */
  readonly weight: number
}

export interface OutputHandler {
  /** Some bytes have been handed to the system. */
  progressed(): void
  failed(error: unknown): void
}

/** Frames the messages of one tick in one call and writes them in one piece, in order. */
export class FrameOutput {
  /** Bytes of frames so far. */
  sent = 0
  readonly #stream: Writable
  readonly #codec: FrameCodec
  readonly #handler: OutputHandler
  /** Batches that wait for the one on the thread pool. */
  readonly #waiting = new Fifo<OutgoingBatch>()
  /** Writes that the stream has not reported on yet. */
  readonly #writing = new Fifo<Write>()
  #open: OutgoingBatch | undefined
  #flushScheduled = false
  #onPool = false
  #ending = false
  #queued = 0

  constructor(stream: Writable, codec: FrameCodec, handler: OutputHandler) {
    this.#stream = stream
    this.#codec = codec
    this.#handler = handler
  }

  /** Bytes that have been accepted and have not reached the system yet. */
  get queued(): number {
    return this.#queued
  }

  /** Keeps no reference to `payload`. */
  add(id: number, payload: Uint8Array): void {
    const weight = payload.length + FRAME_OVERHEAD
    this.#queued += weight
    if (payload.length >= MIN_LONE_PAYLOAD && this.flush()) {
      this.#encode(payload, Uint32Array.of(id, payload.length), weight)
      return
    }
    this.#open ??= OutgoingBatch.acquire()
    this.#open.add(id, payload)
    if (this.#open.weight >= BATCH_WEIGHT) {
      this.flush()
    } else if (!this.#flushScheduled) {
      this.#flushScheduled = true
      process.nextTick(FrameOutput.#flushAtEndOfTick, this)
    }
  }

  /** Starts on all that has been added. Returns true if that leaves the codec free. */
  flush(): boolean {
    if (this.#open !== undefined) this.#waiting.push(this.#open)
    this.#open = undefined
    try {
      while (!this.#onPool && this.#waiting.size > 0 && !this.#stream.destroyed) {
        const batch = this.#waiting.shift() as OutgoingBatch
        this.#encode(batch.payloads, batch.index, batch.weight)
        batch.release()
      }
    } catch (error) {
      this.#handler.failed(error)
    }
    if (this.#ending && !this.#onPool && this.#stream.writable) this.#stream.end()
    return !this.#onPool && this.#stream.writable
  }

  /** Writes a frame that the codec made for someone else, right after `flush` returned true. */
  addFrame(buffer: WireBuffer, size: number): void {
    this.#queued += size
    this.#write(buffer, size, size)
  }

  /** Ends the stream once everything has been written. */
  end(): void {
    this.#ending = true
    this.flush()
  }

  /** Frees what can no longer be sent. */
  discard(): void {
    this.#open = undefined
    this.#waiting.clear()
  }

  static #flushAtEndOfTick(output: FrameOutput): void {
    output.#flushScheduled = false
    output.flush()
  }

  #encode(payloads: Uint8Array, index: Uint32Array, weight: number): void {
    if (payloads.length > MAX_INLINE_PAYLOAD) {
      this.#encodeOnPool(payloads, index, weight)
    } else {
      const out = sharedBuffer.room(framesRoom(payloads.length, index.length / 2))
      this.#write(sharedBuffer, this.#codec.encode(payloads, index, out), weight)
    }
  }

  #encodeOnPool(payloads: Uint8Array, index: Uint32Array, weight: number): void {
    this.#onPool = true
    this.#codec.encodeAsync(payloads, index).then(
      (frames) => {
        if (this.#stream.writable) {
          this.#expectWritten(frames.length, weight)
          this.#stream.write(frames, this.#onWritten)
        }
        this.#onPool = false
        this.flush()
      },
      (error) => this.#handler.failed(error),
    )
  }

  #write(buffer: WireBuffer, size: number, weight: number): void {
    if (!this.#stream.writable) return
    this.#expectWritten(size, weight)
    buffer.writeTo(this.#stream, size, this.#onWritten)
  }

  #expectWritten(size: number, weight: number): void {
    this.#queued += WRITE_OVERHEAD
    this.#writing.push({ size, weight })
  }

  // One function for all writes, because a stream then reports a tick's writes in one go.
  readonly #onWritten = (): void => {
    const { size, weight } = this.#writing.shift() as Write
    this.sent += size
    this.#queued -= weight + WRITE_OVERHEAD
    this.#handler.progressed()
  }
}
