import { maxTalkRequestSize, type ProtocolId } from '../discv5/messages.js'
import type { NodeInfo } from '../enr/node-info.js'
import { doNothing } from '../io/do-nothing.js'
import { mapKey } from '../io/hex.js'
import { LruMap } from '../io/lru-map.js'
import { asBuffer, EMPTY } from '../kernels/bytes.js'
import { type ErrorCode, EthwireError } from '../kernels/errors.js'
import type { UtpStream } from '../utp/stream.js'
import { addressOf, formatAddress } from './address.js'
import { decodeBody } from './body.js'
import {
  DELIVER,
  decodeEnvelope,
  ENVELOPE_OVERHEAD,
  type Envelope,
  encodeEnvelope,
  Status,
} from './envelope.js'
import { finishSending, ItemReader, writeItem } from './frames.js'
import type { Overlay } from './overlay.js'
import { invalidMessage } from './ssz.js'
import type { Transfers } from './transfers.js'

/** A place that is kept for one incoming message. Exactly one of its methods is called. */
export interface Slot {
  /** `bytes` are what `body` has been decoded from. */
  fill(body: unknown, bytes: Uint8Array): void
  abandon(): void
}

/** Gives a slot for a message, or the status that refuses it. */
export type Reception = (envelope: Envelope, from: NodeInfo) => Slot | number

// A repeat is recognised by its id, and gets the first response again.
const ATTEMPTS = 4
const MAX_REMEMBERED = 16_384

const REFUSALS: Record<number, [ErrorCode, string]> = {
  [Status.busy]: ['ERR_BUSY', 'has no room for the message'],
  [Status.tooLarge]: ['ERR_MESSAGE_TOO_LARGE', 'takes no message of this size'],
  [Status.invalid]: ['ERR_REFUSED', 'could not read the message'],
  [Status.unexpected]: ['ERR_REFUSED', 'no longer waits for this reply'],
}

function fill(slot: Slot, bytes: Uint8Array, size: number): number {
  let body: unknown
  try {
    if (bytes.length !== size) throw invalidMessage('the body is not of the announced size')
    body = decodeBody(bytes)
  } catch {
    slot.abandon()
    return Status.invalid
  }
  slot.fill(body, bytes)
  return Status.taken
}

/** Carries one message between two nodes, at most once: in a packet if it fits, or else over uTP. */
export class Courier {
  readonly #overlay: Overlay
  readonly #transfers: Transfers
  readonly #reception: Reception
  readonly #room: number
  readonly #responses = new LruMap<string, Uint8Array>(MAX_REMEMBERED)

  constructor(overlay: Overlay, protocol: ProtocolId, transfers: Transfers, reception: Reception) {
    this.#overlay = overlay
    this.#transfers = transfers
    this.#reception = reception
    this.#room = maxTalkRequestSize(protocol) - ENVELOPE_OVERHEAD
    overlay.handle(DELIVER, (bytes, from) => this.#answer(bytes, from))
  }

  /** Resolves when the node has the message. */
  async deliver(node: NodeInfo, message: Envelope, signal: AbortSignal | undefined): Promise<void> {
    const fits = message.type.length + message.size <= this.#room
    const response = fits
      ? await this.#post(node, message, signal)
      : await this.#transfers.inTurn(node, signal, () => this.#stream(node, message, signal))
    if (response[0] === Status.taken) return
    const [code, problem] = REFUSALS[response[0] as number] ?? [
      'ERR_REFUSED',
      'refused the message',
    ]
    throw new EthwireError(code, `${formatAddress(addressOf(node.id))} ${problem}`)
  }

  #post(node: NodeInfo, message: Envelope, signal: AbortSignal | undefined): Promise<Uint8Array> {
    return this.#overlay.request(node, encodeEnvelope(message), { signal, attempts: ATTEMPTS })
  }

  async #stream(
    node: NodeInfo,
    message: Envelope,
    signal: AbortSignal | undefined,
  ): Promise<Uint8Array> {
    const response = await this.#post(node, { ...message, body: EMPTY }, signal)
    if (response[0] !== Status.stream || response.length !== 3) return response
    const stream = this.#transfers.connect(node, asBuffer(response).readUInt16BE(1), signal)
    writeItem(stream, message.body)
    const reader = new ItemReader(stream.end())
    try {
      const status = await reader.item(1)
      reader.release()
      return status
    } catch (error) {
      stream.destroy()
      throw error
    }
  }

  #answer(bytes: Uint8Array, from: NodeInfo): Uint8Array | undefined {
    let envelope: Envelope
    try {
      envelope = decodeEnvelope(bytes)
    } catch {
      return undefined
    }
    const key = mapKey(from.id) + mapKey(envelope.id) + envelope.kind
    const response = this.#responses.peek(key) ?? this.#receive(envelope, from, key)
    if (response[0] === Status.taken || response[0] === Status.stream)
      this.#responses.set(key, response)
    return response
  }

  #receive(envelope: Envelope, from: NodeInfo, key: string): Uint8Array {
    const slot = this.#reception(envelope, from)
    if (typeof slot === 'number') return Uint8Array.of(slot)
    const { body, size } = envelope
    if (body.length > 0) return Uint8Array.of(fill(slot, body, size))
    const id = this.#transfers.accept(from, (stream) => this.#collect(stream, slot, size, key))
    if (id !== undefined) return Uint8Array.of(Status.stream, id >>> 8, id)
    slot.abandon()
    return Uint8Array.of(Status.busy)
  }

  async #collect(stream: UtpStream, slot: Slot, size: number, key: string): Promise<void> {
    const bytes = await new ItemReader(stream).item(size).catch(() => EMPTY)
    const response = Uint8Array.of(fill(slot, bytes, size))
    if (response[0] === Status.taken) this.#responses.set(key, response)
    else this.#responses.delete(key)
    writeItem(stream, response)
    await finishSending(stream).catch(doNothing)
  }
}
