import { ByteQueue } from '../kernels/byte-queue.js'
import { asBuffer, concatBytes, EMPTY } from '../kernels/bytes.js'
import { checkBytes } from '../kernels/checks.js'
import { EthwireError } from '../kernels/errors.js'
import { kernels } from '../kernels/index.js'
import { CHUNK, type ChunkRun } from '../kernels/snappy.js'
import { DEFAULT_MAX_SIZE, type SnappyLimit } from './block.js'

/** Compresses to a whole stream of the framing format, as archives and req/resp use. */
export function compressFramed(data: Uint8Array): Uint8Array {
  return kernels.snappyWriteChunks(data, true)
}

function readRun(input: Uint8Array, offset: number, maxSize: number): ChunkRun {
  if (offset === 0 && input.length >= CHUNK.headerSize && input[0] !== CHUNK.identifier) {
    const problem = 'the data does not start with the snappy stream identifier'
    throw new EthwireError('ERR_SNAPPY_FRAMING', problem)
  }
  try {
    return kernels.snappyReadChunks(input, maxSize)
  } catch (error) {
    if (error instanceof EthwireError) error.message += `, at byte ${offset} of the stream`
    throw error
  }
}

function truncated(offset: number): EthwireError {
  const problem = `the snappy stream is cut off in the chunk at byte ${offset}`
  return new EthwireError('ERR_SNAPPY_TRUNCATED', problem)
}

/** Decompresses a whole framed stream, to at most 1 GiB unless `maxSize` says otherwise. */
export function uncompressFramed(data: Uint8Array, limit: SnappyLimit = {}): Uint8Array {
  checkBytes(data, 'data')
  let room = limit.maxSize ?? DEFAULT_MAX_SIZE
  const parts: Uint8Array[] = []
  for (let offset = 0; offset < data.length; ) {
    const run = readRun(data.subarray(offset), offset, room)
    if (run.consumed === 0) throw truncated(offset)
    parts.push(run.data)
    room -= run.data.length
    offset += run.consumed
  }
  return parts.length === 1 ? (parts[0] as Uint8Array) : concatBytes(parts)
}

/**
 * Decodes a framed stream that arrives in pieces. Once `read` has returned undefined, it holds at
 * most one incomplete chunk, under 75 KiB; skippable chunks are dropped as they arrive.
 */
export class FramedDecoder {
  readonly #input = new ByteQueue()
  #offset = 0
  #skipping = 0

  /** Takes a copy of the next bytes of the stream. */
  push(bytes: Uint8Array): void {
    checkBytes(bytes, 'bytes')
    this.#input.push(new Uint8Array(bytes))
  }

  /** The data of the next chunk, up to 65,536 bytes, or undefined if more input is needed. */
  read(): Uint8Array | undefined {
    for (;;) {
      this.#skipping -= this.#advance(this.#skipping)
      if (this.#input.length < CHUNK.headerSize) return undefined
      const header = this.#input.peek(CHUNK.headerSize)
      const type = header[0] as number
      const size = CHUNK.headerSize + asBuffer(header).readUIntLE(1, 3)
      // The header of an incomplete chunk is judged alone, so a bad one is never waited for.
      const whole = this.#input.length >= size
      const run = readRun(whole ? this.#input.peek(size) : header, this.#offset, CHUNK.maxData)
      if (type >= CHUNK.firstSkippable && type !== CHUNK.identifier) {
        this.#skipping = size
      } else if (!whole) {
        return undefined
      } else {
        this.#advance(size)
        if (run.data.length > 0) return run.data
      }
    }
  }

  /** Call at the end of the input, once `read` gives undefined. Throws if a chunk is cut off. */
  finish(): void {
    if (this.#input.length > 0 || this.#skipping > 0) throw truncated(this.#offset)
  }

  #advance(size: number): number {
    const taken = size > 0 ? this.#input.take(size) : EMPTY
    this.#offset += taken.length
    return taken.length
  }
}
