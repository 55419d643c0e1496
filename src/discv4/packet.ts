// packet = hash || signature || type || data
import { keccak256 } from '../crypto/keccak.js'
import { sign } from '../crypto/private-keys.js'
import { checkBytes } from '../kernels/checks.js'
import { OPENED_SIZE, Verdict } from '../kernels/discovery.js'
import { EthwireError, invalidArgument } from '../kernels/errors.js'
import { kernels } from '../kernels/index.js'
import { encode } from '../rlp/encode.js'
import { viewFirst } from '../rlp/view.js'
import { fieldsOf, MESSAGE_TYPES, type Message, readFields } from './messages.js'

/** A packet whose hash and signature are valid. It shares memory with its datagram. */
export interface Packet<Content extends Message = Message> {
  readonly message: Content
  /** What a reply quotes: the first 32 bytes of the packet. */
  readonly hash: Uint8Array
  /** The signer's key. */
  readonly publicKey: Uint8Array
  /** The signer's node id. */
  readonly id: Uint8Array
}

// From the specification.
const MAX_PACKET_SIZE = 1280
// Sixteen IPv6 entries in one Neighbors packet fit this.
const MAX_UNSPLIT_SIZE = 1600
/** A packet starts with its hash. */
export const HASH_SIZE = 32
const TYPE_AT = HASH_SIZE + 65

const PROBLEMS = {
  oversized: `it is over ${MAX_PACKET_SIZE} bytes`,
  truncated: 'it is shorter than a header',
  badHash: 'its hash is wrong',
  badSignature: 'its signature is not valid',
  unknownType: 'its type is unknown',
  malformed: 'its fields are not those of its type',
} as const

/** Why some bytes are not a packet. */
export type PacketFault = keyof typeof PROBLEMS

// Packets are copied together, this many at a time, to cross into the addon once.
const BATCH_SIZE = 64
const workspace = new Uint8Array(BATCH_SIZE * MAX_UNSPLIT_SIZE)
const ranges = new Uint32Array(BATCH_SIZE * 2)
const wanted = new Uint8Array(BATCH_SIZE)

/** Signs a message. The first 32 bytes of the result are the hash that a reply will quote. */
export function encodePacket(message: Message, privateKey: Uint8Array): Uint8Array {
  const data = encode(fieldsOf(message))
  const packet = new Uint8Array(TYPE_AT + 1 + data.length)
  if (packet.length > MAX_PACKET_SIZE) {
    throw invalidArgument(`the packet would be over ${MAX_PACKET_SIZE} bytes`)
  }
  packet[TYPE_AT] = MESSAGE_TYPES.indexOf(message.type) + 1
  packet.set(data, TYPE_AT + 1)
  packet.set(sign(keccak256(packet.subarray(TYPE_AT)), privateKey), HASH_SIZE)
  packet.set(keccak256(packet.subarray(HASH_SIZE)))
  return packet
}

/** The checks that cost nothing: size and type. */
export function headerFault(bytes: Uint8Array): PacketFault | undefined {
  if (bytes.length > MAX_PACKET_SIZE) return 'oversized'
  const type = bytes[TYPE_AT]
  if (type === undefined) return 'truncated'
  return type >= 1 && type <= MESSAGE_TYPES.length ? undefined : 'unknownType'
}

/** Whether oversized bytes may be a whole answer to FindNode that its sender did not split. */
export function isUnsplitNeighbors(bytes: Uint8Array): boolean {
  return (
    bytes.length <= MAX_UNSPLIT_SIZE && MESSAGE_TYPES[(bytes[TYPE_AT] ?? 0) - 1] === 'neighbors'
  )
}

/** Reads the message of bytes with no `headerFault`. Nothing says yet who sent it. */
export function readMessage(bytes: Uint8Array): Message | 'malformed' {
  const type = MESSAGE_TYPES[(bytes[TYPE_AT] as number) - 1] as Message['type']
  try {
    return readFields(type, viewFirst(bytes.subarray(TYPE_AT + 1)).cursor())
  } catch {
    return 'malformed'
  }
}

/**
 * Finishes the checks of a batch. `readings` has each datagram's message, or why it is refused
 * already. Signers are recovered for the messages alone, but every hash is checked, because the
 * hash is what tells discv4 from another protocol on the port.
 */
export function authenticate<Refusal extends string>(
  datagrams: readonly Uint8Array[],
  readings: readonly (Message | Refusal)[],
): (Packet | Refusal | PacketFault)[] {
  const results: (Packet | Refusal | PacketFault)[] = []
  for (let first = 0; first < datagrams.length; first += BATCH_SIZE) {
    const count = Math.min(BATCH_SIZE, datagrams.length - first)
    for (let i = 0, end = 0; i < count; i++) {
      const bytes = datagrams[first + i] as Uint8Array
      ranges[2 * i] = end
      if (bytes.length <= MAX_UNSPLIT_SIZE && readings[first + i] !== 'oversized') {
        workspace.set(bytes, end)
        end += bytes.length
      }
      ranges[2 * i + 1] = end
      wanted[i] = typeof readings[first + i] === 'string' ? 0 : 1
    }
    const opened = kernels.openDiscv4Packets(
      workspace,
      ranges.subarray(0, 2 * count),
      wanted.subarray(0, count),
    )
    for (let i = 0; i < count; i++) {
      const reading = readings[first + i] as Message | Refusal
      results.push(conclude(datagrams[first + i] as Uint8Array, reading, opened, i * OPENED_SIZE))
    }
  }
  return results
}

function conclude<Refusal extends string>(
  bytes: Uint8Array,
  reading: Message | Refusal,
  opened: Uint8Array,
  at: number,
): Packet | Refusal | PacketFault {
  if (opened[at] === Verdict.foreign) {
    return reading === 'oversized' || reading === 'truncated' ? reading : 'badHash'
  }
  if (typeof reading === 'string') return reading
  if (opened[at] !== Verdict.signed) return 'badSignature'
  return {
    message: reading,
    hash: bytes.subarray(0, HASH_SIZE),
    publicKey: opened.slice(at + 1, at + 65),
    id: opened.slice(at + 65, at + OPENED_SIZE),
  }
}

/**
 * Decodes many packets, several times faster than one by one. An ERR_INVALID_PACKET error stands in
 * the place of each bad one. Expiry is left to the caller.
 */
export function decodePackets(datagrams: readonly Uint8Array[]): (Packet | EthwireError)[] {
  const readings = datagrams.map((bytes) => {
    checkBytes(bytes, 'a packet')
    return headerFault(bytes) ?? readMessage(bytes)
  })
  return authenticate<PacketFault>(datagrams, readings).map((result) =>
    typeof result === 'string'
      ? new EthwireError('ERR_INVALID_PACKET', `invalid discv4 packet: ${PROBLEMS[result]}`)
      : result,
  )
}

/** Decodes a packet and recovers its signer. Throws ERR_INVALID_PACKET. Expiry is not checked. */
export function decodePacket(bytes: Uint8Array): Packet {
  const result = decodePackets([bytes])[0] as Packet | EthwireError
  if (result instanceof EthwireError) throw result
  return result
}
