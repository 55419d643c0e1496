import { concatBytes } from '../bytes.js'
import { checkBytes, checkInteger } from '../checks.js'
import { EthwireError, invalidArgument } from '../errors.js'
import {
  type FrameCodec,
  MAX_MESSAGE_SIZE,
  type MessageBatch,
  Next,
  type RlpxKernels,
} from '../rlpx.js'
import { FrameOpener, FrameSealer, frameSize } from './rlpx-frames.js'
import {
  checkFrameSize,
  type Message,
  packMessage,
  toBatch,
  unpackMessage,
} from './rlpx-messages.js'

const BATCH_BUDGET = 1 << 20

function unlessClosed<Half>(half: Half | undefined): Half {
  if (half === undefined) throw new EthwireError('ERR_CLOSED', 'the frame codec is closed')
  return half
}

function payloadLimit(maxPayload: number): number {
  return Math.min(checkInteger(maxPayload, 'maxPayload'), MAX_MESSAGE_SIZE)
}

function checkRoom(out: unknown, packed: readonly Uint8Array[]): void {
  checkBytes(out, 'out')
  const size = packed.reduce((sum, data) => sum + frameSize(data), 0)
  if (out.length < size) throw invalidArgument('out is too short')
}

/** Its async calls do their work at once, on this thread. */
class PortableFrameCodec implements FrameCodec {
  #sealer: FrameSealer | undefined
  #opener: FrameOpener | undefined
  #compression = false
  #failure: unknown

  constructor(
    aesSecret: Uint8Array,
    macSecret: Uint8Array,
    egressSeed: Uint8Array,
    ingressSeed: Uint8Array,
  ) {
    checkBytes(aesSecret, 'aesSecret', 32)
    checkBytes(macSecret, 'macSecret', 32)
    this.#sealer = new FrameSealer(aesSecret, macSecret, egressSeed)
    this.#opener = new FrameOpener(aesSecret, macSecret, ingressSeed)
  }

  static encodeForEach(
    codecs: readonly FrameCodec[],
    id: number,
    stored: Uint8Array,
    outs: readonly Uint8Array[],
  ): number {
    if (!Array.isArray(codecs) || !Array.isArray(outs) || new Set(codecs).size !== outs.length) {
      throw invalidArgument('codecs must be an array of distinct frame codecs, each with an output')
    }
    checkBytes(stored, 'stored')
    const data = packMessage(checkInteger(id, 'id'), stored, false)
    const sealers = codecs.map((codec, i) => {
      if (!(codec instanceof PortableFrameCodec))
        throw invalidArgument('codecs must be frame codecs')
      checkRoom(outs[i], [data])
      return unlessClosed(codec.#sealer)
    })
    for (const [i, sealer] of sealers.entries()) outs[i].set(concatBytes(sealer.seal(data)))
    return frameSize(data)
  }

  enableCompression(): void {
    this.#compression = true
  }

  encode(payloads: Uint8Array, index: Uint32Array, out: Uint8Array): number {
    const packed = this.#pack(payloads, index)
    checkRoom(out, packed)
    const frames = this.#seal(packed)
    out.set(frames)
    return frames.length
  }

  async encodeAsync(payloads: Uint8Array, index: Uint32Array): Promise<Uint8Array> {
    return this.#seal(this.#pack(payloads, index))
  }

  decode(
    chunk: Uint8Array,
    maxMessages: number,
    maxPayload: number,
    maxInlineFrame: number,
  ): MessageBatch | undefined {
    checkBytes(chunk, 'chunk')
    const count = Math.max(1, checkInteger(maxMessages, 'maxMessages'))
    const limit = payloadLimit(maxPayload)
    checkInteger(maxInlineFrame, 'maxInlineFrame')
    const opener = unlessClosed(this.#opener)
    if (this.#failure === undefined) opener.push(chunk)
    const messages: Message[] = []
    const next = this.#read(opener, messages, count, limit, maxInlineFrame)
    if (messages.length === 0 && this.#failure !== undefined) throw this.#failure
    return messages.length === 0 && next === Next.wait ? undefined : toBatch(messages, next)
  }

  async decodeAsync(maxPayload: number): Promise<MessageBatch> {
    const messages: Message[] = []
    const opener = unlessClosed(this.#opener)
    const next = this.#read(opener, messages, 1, payloadLimit(maxPayload), MAX_MESSAGE_SIZE)
    return toBatch(messages, next)
  }

  close(): void {
    this.#sealer = undefined
    this.#opener = undefined
  }

  #pack(payloads: Uint8Array, index: Uint32Array): Uint8Array[] {
    checkBytes(payloads, 'payloads')
    const badIndex = 'index must hold (id, size) pairs that fit the payloads'
    if (!(index instanceof Uint32Array) || index.length % 2 !== 0) throw invalidArgument(badIndex)
    const packed: Uint8Array[] = []
    for (let i = 0, start = 0; i < index.length; i += 2) {
      const end = start + (index[i + 1] as number)
      if (end > payloads.length) throw invalidArgument(badIndex)
      packed.push(packMessage(index[i] as number, payloads.subarray(start, end), this.#compression))
      start = end
    }
    return packed
  }

  #seal(packed: readonly Uint8Array[]): Uint8Array {
    const sealer = unlessClosed(this.#sealer)
    return concatBytes(packed.flatMap((data) => sealer.seal(data)))
  }

  #read(
    opener: FrameOpener,
    messages: Message[],
    maxMessages: number,
    maxPayload: number,
    maxInlineFrame: number,
  ): number {
    if (this.#failure !== undefined) return Next.decode
    try {
      for (let size = 0; opener.ready; ) {
        if (messages.length >= maxMessages || size >= BATCH_BUDGET) return Next.decode
        if (opener.frameSize === undefined) {
          checkFrameSize(opener.openHeader(), this.#compression, maxPayload)
          continue
        }
        if (opener.frameSize > maxInlineFrame) return Next.decodeAsync
        const frame = opener.openBody(opener.frameSize)
        const message = unpackMessage(frame, this.#compression, maxPayload)
        messages.push(message)
        size += message.payload.length
      }
      return Next.wait
    } catch (error) {
      this.#failure = error
      return Next.decode
    }
  }
}

export const portableRlpx: RlpxKernels = {
  FrameCodec: PortableFrameCodec,
  encodeFrameForEach: PortableFrameCodec.encodeForEach,
}
