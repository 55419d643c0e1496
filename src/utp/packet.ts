import { maxTalkRequestSize } from '../discv5/messages.js'
import { EMPTY } from '../kernels/bytes.js'
import { checkBytes, checkInteger } from '../kernels/checks.js'
import { EthwireError, invalidArgument } from '../kernels/errors.js'

/** The protocol id of the TALKREQs that carry uTP. */
export const PROTOCOL: Uint8Array = Buffer.from('utp')
/** The fixed fields of every packet. */
export const HEADER_SIZE = 20
/** The most data in a packet that has no extension. */
export const MAX_PAYLOAD_SIZE: number = maxTalkRequestSize(PROTOCOL) - HEADER_SIZE

// A type's code is its place in this list.
const TYPES = ['data', 'fin', 'state', 'reset', 'syn'] as const
const VERSION = 1
const SELECTIVE_ACK = 1
const MAX_MASK_SIZE = 252

/** The fixed fields of a packet, as BEP 29 defines them. */
export interface Header {
  readonly type: (typeof TYPES)[number]
  readonly connectionId: number
  /** When it was sent, in microseconds modulo 2^32. */
  readonly timestamp: number
  /** The sender's last measure of the delay towards it, or 0 if it has none. */
  readonly timestampDifference: number
  /** How many more bytes the sender can take. */
  readonly windowSize: number
  readonly seq: number
  readonly ack: number
}

/** A uTP packet. */
export interface Packet extends Header {
  /** A multiple of 4 bytes. The lowest bit of the first stands for `ack + 2`. */
  readonly selectiveAck?: Uint8Array | undefined
  readonly payload: Uint8Array
}

/** A sequence number or connection id, modulo 2^16. Of a difference, how far ahead it is. */
export function wrap(value: number): number {
  return value & 0xffff
}

function write16(bytes: Uint8Array, at: number, value: number): void {
  bytes[at] = value >>> 8
  bytes[at + 1] = value
}

function write32(bytes: Uint8Array, at: number, value: number): void {
  write16(bytes, at, value >>> 16)
  write16(bytes, at + 2, value)
}

function read16(bytes: Uint8Array, at: number): number {
  return ((bytes[at] as number) << 8) | (bytes[at + 1] as number)
}

function read32(bytes: Uint8Array, at: number): number {
  return read16(bytes, at) * 0x1_0000 + read16(bytes, at + 2)
}

/** Fills the first 20 bytes, for a packet with no extension. It checks nothing. */
export function writeHeader(bytes: Uint8Array, header: Header): void {
  bytes[0] = (TYPES.indexOf(header.type) << 4) | VERSION
  bytes[1] = 0
  write16(bytes, 2, header.connectionId)
  write32(bytes, 4, header.timestamp)
  write32(bytes, 8, header.timestampDifference)
  write32(bytes, 12, header.windowSize)
  write16(bytes, 16, header.seq)
  write16(bytes, 18, header.ack)
}

function isMaskSize(size: number): boolean {
  return size > 0 && size % 4 === 0 && size <= MAX_MASK_SIZE
}

/** The bytes of a packet. */
export function encodePacket(packet: Packet): Uint8Array {
  const { selectiveAck, payload } = packet
  if (!TYPES.includes(packet.type)) throw invalidArgument('the packet has an unknown type')
  for (const name of ['connectionId', 'seq', 'ack'] as const) {
    checkInteger(packet[name], name, 0, 0xffff)
  }
  for (const name of ['timestamp', 'timestampDifference', 'windowSize'] as const) {
    checkInteger(packet[name], name)
  }
  checkBytes(payload, 'payload')
  if (selectiveAck !== undefined && !isMaskSize(selectiveAck.length)) {
    throw invalidArgument(`selectiveAck must be 4, 8, ... or ${MAX_MASK_SIZE} bytes`)
  }
  const start = HEADER_SIZE + (selectiveAck === undefined ? 0 : 2 + selectiveAck.length)
  const bytes = new Uint8Array(start + payload.length)
  writeHeader(bytes, packet)
  if (selectiveAck !== undefined) {
    bytes[1] = SELECTIVE_ACK
    bytes[HEADER_SIZE + 1] = selectiveAck.length
    bytes.set(selectiveAck, HEADER_SIZE + 2)
  }
  bytes.set(payload, start)
  return bytes
}

/** `decodePacket` that returns its complaint. */
export function readPacket(bytes: Uint8Array): Packet | string {
  if (bytes.length < HEADER_SIZE) return 'it is shorter than a header'
  const type = TYPES[(bytes[0] as number) >>> 4]
  if (((bytes[0] as number) & 15) !== VERSION) return 'its version is not 1'
  if (type === undefined) return 'its type is unknown'
  let selectiveAck: Uint8Array | undefined
  let at = HEADER_SIZE
  for (let extension = bytes[1]; extension !== 0; ) {
    const end = at + 2 + (bytes[at + 1] ?? 0)
    if (end > bytes.length) return 'an extension is cut off'
    if (extension === SELECTIVE_ACK) {
      if (!isMaskSize(end - at - 2)) return 'its selective ack is not a multiple of 4 bytes'
      selectiveAck = bytes.subarray(at + 2, end)
    }
    extension = bytes[at]
    at = end
  }
  if (type === 'data' && at === bytes.length) return 'it is DATA with no data'
  return {
    type,
    connectionId: read16(bytes, 2),
    timestamp: read32(bytes, 4),
    timestampDifference: read32(bytes, 8),
    windowSize: read32(bytes, 12),
    seq: read16(bytes, 16),
    ack: read16(bytes, 18),
    selectiveAck,
    payload: at === bytes.length ? EMPTY : bytes.subarray(at),
  }
}

/** Reads a packet, and shares memory with it. Skips unknown extensions. Throws ERR_INVALID_PACKET. */
export function decodePacket(bytes: Uint8Array): Packet {
  checkBytes(bytes, 'bytes')
  const packet = readPacket(bytes)
  if (typeof packet !== 'string') return packet
  throw new EthwireError('ERR_INVALID_PACKET', `invalid uTP packet: ${packet}`)
}
