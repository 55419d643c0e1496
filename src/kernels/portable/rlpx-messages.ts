import { asBuffer, concatBytes } from '../bytes.js'
import { EthwireError } from '../errors.js'
import { MAX_MESSAGE_SIZE, type MessageBatch } from '../rlpx.js'
import { snappyCompress, snappyUncompress } from './snappy-block.js'

const DISCONNECT_ID = 1
const MAX_ID_SIZE = 5

export interface Message {
  id: number
  payload: Uint8Array
}

function messageTooLarge(): EthwireError {
  return new EthwireError('ERR_MESSAGE_TOO_LARGE', 'the message is larger than the limit')
}

function encodeId(id: number): Uint8Array {
  if (id > 0 && id < 0x80) return Uint8Array.of(id)
  const digits: number[] = []
  for (let rest = id; rest > 0; rest >>>= 8) digits.unshift(rest & 0xff)
  return Uint8Array.of(0x80 + digits.length, ...digits)
}

/** The id and the bytes that it takes. Only the canonical encoding is accepted. */
function decodeId(frame: Uint8Array): [id: number, size: number] {
  const first = frame[0] ?? 0
  if (first > 0 && first < 0x80) return [first, 1]
  if (first === 0x80) return [0, 1]
  const size = first - 0x80 + 1
  if (size > 1 && size <= Math.min(MAX_ID_SIZE, frame.length)) {
    const id = asBuffer(frame).readUIntBE(1, size - 1)
    if (encodeId(id).length === size) return [id, size]
  }
  throw new EthwireError('ERR_RLPX_MESSAGE_ID', 'the frame does not start with a message id')
}

/** What a frame carries for one message. */
export function packMessage(id: number, payload: Uint8Array, compress: boolean): Uint8Array {
  if (payload.length > MAX_MESSAGE_SIZE) throw messageTooLarge()
  const data = concatBytes([encodeId(id), compress ? snappyCompress(payload) : payload])
  if (data.length > MAX_MESSAGE_SIZE) throw messageTooLarge()
  return data
}

/** Refuses a frame that is larger than any payload within the limit could make it. */
export function checkFrameSize(size: number, compressed: boolean, maxPayload: number): void {
  const most = compressed ? 64 + maxPayload + Math.floor(maxPayload / 6) : maxPayload
  if (size > MAX_ID_SIZE + most) throw messageTooLarge()
}

export function unpackMessage(frame: Uint8Array, compressed: boolean, maxPayload: number): Message {
  const [id, idSize] = decodeId(frame)
  const stored = frame.subarray(idSize)
  if (!compressed || id === DISCONNECT_ID) {
    if (stored.length > maxPayload) throw messageTooLarge()
    return { id, payload: stored }
  }
  try {
    return { id, payload: snappyUncompress(stored, maxPayload) }
  } catch (error) {
    throw (error as EthwireError).code === 'ERR_SNAPPY_TOO_LARGE' ? messageTooLarge() : error
  }
}

export function toBatch(messages: readonly Message[], next: number): MessageBatch {
  const index = new Uint32Array(2 + 3 * messages.length)
  index.set([messages.length, next])
  let start = index.byteLength
  for (const [i, { id, payload }] of messages.entries()) {
    index.set([id, start, start + payload.length], 2 + 3 * i)
    start += payload.length
  }
  return concatBytes([new Uint8Array(index.buffer), ...messages.map(({ payload }) => payload)])
}
