// ssz_snappy: the length of the SSZ as a varint, then the SSZ in snappy frames.
import { ByteQueue } from '../kernels/byte-queue.js'
import { asBuffer, EMPTY } from '../kernels/bytes.js'
import { checkBytes } from '../kernels/checks.js'
import { EthwireError, invalidArgument, messageOf } from '../kernels/errors.js'
import { kernels } from '../kernels/index.js'
import { CHUNK, type ChunkRun } from '../kernels/snappy.js'
import { compressFramed } from '../snappy/framed.js'
import { type Bounds, MAX_PAYLOAD_SIZE } from './protocols.js'

/** Bytes as a stream delivers them. libp2p's `Uint8ArrayList` has the second shape. */
export type Piece = Uint8Array | { subarray(): Uint8Array }

/** Bytes in pieces of any size. */
export type ByteSource = AsyncIterable<Piece> | Iterable<Piece>

/** Gives the next piece, or undefined at the end. */
export type Pull = () => Promise<Piece | undefined>

/** The source stays its owner's to close. */
export function pullFrom(source: ByteSource): Pull {
  const pieces: AsyncIterator<Piece> | Iterator<Piece> =
    Symbol.asyncIterator in source ? source[Symbol.asyncIterator]() : source[Symbol.iterator]()
  return async () => {
    const { done, value } = await pieces.next()
    return done ? undefined : value
  }
}

const MAX_VARINT_SIZE = 10

/** The error for what a peer should not have sent. */
export function badMessage(problem: string, cause?: unknown): EthwireError {
  return new EthwireError('ERR_BAD_MESSAGE', problem, cause === undefined ? {} : { cause })
}

function sizeFault(size: number | bigint, [min, most]: Bounds): string | undefined {
  const max = Math.min(most, MAX_PAYLOAD_SIZE)
  if (size >= min && size <= max) return undefined
  return `has ${size} bytes of SSZ, and must have ${min === max ? min : `${min} to ${max}`}`
}

/** The parts of one payload on the wire. Nothing follows a length of 0. */
export function encodePayload(ssz: Uint8Array, bounds: Bounds, what: string): Uint8Array[] {
  checkBytes(ssz, what)
  const fault = sizeFault(ssz.length, bounds)
  if (fault) throw invalidArgument(`${what} ${fault}`)
  const varint: number[] = []
  let rest = ssz.length
  for (; rest >= 0x80; rest >>>= 7) varint.push(rest | 0x80)
  return [Uint8Array.of(...varint, rest), ssz.length === 0 ? EMPTY : compressFramed(ssz)]
}

function readFrame(frame: Uint8Array, room: number, what: string): ChunkRun {
  try {
    return kernels.snappyReadChunks(frame, room)
  } catch (cause) {
    const isTooLong = (cause as EthwireError).code === 'ERR_SNAPPY_TOO_LARGE'
    throw badMessage(`${what}: ${isTooLong ? 'it exceeds its length' : messageOf(cause)}`, cause)
  }
}

/**
 * Puts `data` at `at`, in a buffer that grows up to `size`. A peer could choose frames so small
 * that a list of them takes 20 times their bytes, or a length that it never sends.
 */
function append(buffer: Uint8Array, at: number, data: Uint8Array, size: number): Uint8Array {
  if (at === 0) return data
  let target = buffer
  if (at + data.length > buffer.length) {
    target = new Uint8Array(Math.min(size, 4 * (at + data.length)))
    target.set(buffer)
  }
  target.set(data, at)
  return target
}

/** Reads a stream. It holds one piece and one snappy frame, and pulls only when it must. */
export class PayloadReader {
  readonly #pull: Pull
  readonly #input = new ByteQueue()

  constructor(pull: Pull) {
    this.#pull = pull
  }

  async atEnd(): Promise<boolean> {
    return !(await this.#fill(1))
  }

  async take(size: number, what: string): Promise<Uint8Array> {
    await this.#need(size, what)
    return this.#input.take(size)
  }

  /** Checks the length against `bounds` before it reads on. */
  async payload(bounds: Bounds, what: string): Promise<Uint8Array> {
    const length = await this.#varint(what)
    const fault = sizeFault(length, bounds)
    if (fault) throw badMessage(`${what} ${fault}`)
    const size = Number(length)
    const maxWireSize = 32 + size + Math.floor(size / 6)
    let ssz = EMPTY
    for (let room = size, wireSize = 0; room > 0; ) {
      await this.#need(CHUNK.headerSize, what)
      const header = this.#input.peek(CHUNK.headerSize)
      const type = header[0] as number
      if (wireSize === 0 && type !== CHUNK.identifier) {
        throw badMessage(`${what} does not start with the snappy stream identifier`)
      }
      const frameSize = CHUNK.headerSize + asBuffer(header).readUIntLE(1, 3)
      wireSize += frameSize
      if (wireSize > maxWireSize) {
        throw badMessage(`${what} takes more than the ${maxWireSize} bytes that its length allows`)
      }
      if (type >= CHUNK.firstSkippable && type !== CHUNK.identifier) {
        await this.#skip(frameSize, what)
        continue
      }
      // A header is judged alone, so that a bad frame is never waited for.
      if (this.#input.length < frameSize) readFrame(header, room, what)
      const { data } = readFrame(await this.take(frameSize, what), room, what)
      ssz = append(ssz, size - room, data, size)
      room -= data.length
    }
    return ssz
  }

  /** Some encoders write a stream identifier even for no data. */
  async skipEmptyStream(what: string): Promise<void> {
    if ((await this.atEnd()) || this.#input.peek(1)[0] !== CHUNK.identifier) return
    const identifier = compressFramed(EMPTY)
    const { consumed } = readFrame(await this.take(identifier.length, what), 0, what)
    if (consumed < identifier.length) throw badMessage(`bytes follow ${what}`)
  }

  async #varint(what: string): Promise<bigint> {
    let value = 0n
    for (let i = 0; i < MAX_VARINT_SIZE; i++) {
      const byte = (await this.take(1, what))[0] as number
      value |= BigInt(byte & 0x7f) << BigInt(7 * i)
      if (byte < 0x80) return value
    }
    throw badMessage(`the length of ${what} takes more than ${MAX_VARINT_SIZE} bytes`)
  }

  async #skip(size: number, what: string): Promise<void> {
    for (let left = size; left > 0; left -= this.#input.take(left).length) await this.#need(1, what)
  }

  async #need(size: number, what: string): Promise<void> {
    if (!(await this.#fill(size))) throw badMessage(`the stream ends within ${what}`)
  }

  async #fill(size: number): Promise<boolean> {
    while (this.#input.length < size) {
      const piece = await this.#pull()
      if (piece === undefined) return false
      const bytes = piece?.subarray?.()
      checkBytes(bytes, 'what the stream delivers')
      this.#input.push(new Uint8Array(bytes))
    }
    return true
  }
}
