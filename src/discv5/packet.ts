import { checkBytes } from '../kernels/checks.js'
import { headSizeOf, JOB_SIZE, Layout, Opened } from '../kernels/discv5.js'
import { EthwireError, invalidArgument } from '../kernels/errors.js'
import { kernels } from '../kernels/index.js'
import { type Header, ID_SIZE, readHeader } from './header.js'

/** No discv5 datagram is larger. */
export const MAX_PACKET_SIZE: number = Layout.maxSize
/** The largest message, with its type byte, that an ordinary packet holds. */
export const MAX_MESSAGE_SIZE: number =
  Layout.maxSize - Layout.authDataAt - ID_SIZE - Layout.tagSize

/** A packet before it is sealed. */
export interface OutgoingPacket {
  /** The recipient's node id, which masks the header. */
  readonly destinationId: Uint8Array
  /** From `encodeHead`. */
  readonly head: Uint8Array
  /** From `encodeMessage`. Empty in a challenge. */
  readonly message: Uint8Array
  /** The session's 16-byte write key. With none, `message` is sent as it is. */
  readonly key?: Uint8Array | undefined
}

/** A packet that has been unmasked. Its bytes are its own, not those of the datagram. */
export interface Packet {
  readonly header: Header
  /** The masking IV and the header in the clear. For a challenge, the `challenge-data`. */
  readonly head: Uint8Array
  /** For `decodeMessage`. Undefined unless a key was given and the packet is authentic under it. */
  readonly message: Uint8Array | undefined
}

/** Why a datagram is not a packet. A `foreign` one is not discv5, or is meant for another node. */
export type PacketFault = 'oversized' | 'foreign' | 'malformed'

const { keySize, tagSize } = Layout
// A longer batch crosses in parts of this many, which fit a workspace that is reused.
const GROUP_SIZE = 256
const ranges = new Uint32Array(2 * GROUP_SIZE)
const jobs = new Uint8Array(JOB_SIZE * GROUP_SIZE)

function setJob(index: number, id: Uint8Array, key: Uint8Array | undefined): void {
  const at = index * JOB_SIZE
  for (let i = 0; i < keySize; i++) jobs[at + i] = id[i] as number
  jobs[at + JOB_SIZE - 1] = key === undefined ? 0 : 1
  if (key === undefined) return
  checkBytes(key, 'a session key', keySize)
  jobs.set(key, at + keySize)
}

function resultOf(index: number): number {
  return jobs[(index + 1) * JOB_SIZE - 1] as number
}

/** Calls `work` for each group of a batch, and leaves no key in the workspace. */
function inGroups(count: number, work: (first: number, size: number) => void): void {
  try {
    for (let first = 0; first < count; first += GROUP_SIZE) {
      work(first, Math.min(GROUP_SIZE, count - first))
    }
  } finally {
    jobs.fill(0, 0, count * JOB_SIZE)
  }
}

/** Lays out `count` packets end to end, and returns memory for them. */
function reserve(count: number, sizeAt: (index: number) => number): Uint8Array {
  let end = 0
  for (let i = 0; i < count; i++) {
    ranges[2 * i] = end
    end += sizeAt(i)
    ranges[2 * i + 1] = end
  }
  return new Uint8Array(end)
}

/** The size of the datagram that a packet makes. */
export function sealedSize({ head, message, key }: OutgoingPacket): number {
  return head.length + message.length + (key === undefined ? 0 : tagSize)
}

function checkedSize(packet: OutgoingPacket): number {
  checkBytes(packet.destinationId, 'destinationId', ID_SIZE)
  checkBytes(packet.message, 'message')
  checkBytes(packet.head, 'head')
  if (headSizeOf(packet.head) !== packet.head.length) {
    throw invalidArgument('head must come from encodeHead')
  }
  const size = sealedSize(packet)
  if (size <= MAX_PACKET_SIZE) return size
  const problem = `the packet would be ${size} bytes, and the limit is ${MAX_PACKET_SIZE}`
  throw new EthwireError('ERR_MESSAGE_TOO_LARGE', problem)
}

/** Encrypts and masks packets in one call. Throws ERR_MESSAGE_TOO_LARGE for one over 1,280 bytes. */
export function encodePackets(packets: readonly OutgoingPacket[]): Uint8Array[] {
  const datagrams: Uint8Array[] = []
  inGroups(packets.length, (first, count) => {
    const data = reserve(count, (i) => checkedSize(packets[first + i] as OutgoingPacket))
    for (let i = 0; i < count; i++) {
      const { destinationId, head, message, key } = packets[first + i] as OutgoingPacket
      const datagram = data.subarray(ranges[2 * i], ranges[2 * i + 1])
      datagram.set(head)
      datagram.set(message, head.length)
      datagrams.push(datagram)
      setJob(i, destinationId, key)
    }
    kernels.sealDiscv5Packets(data, ranges.subarray(0, 2 * count), jobs)
  })
  return datagrams
}

function readPacket(opened: Uint8Array, result: number): Packet | PacketFault {
  if (result === Opened.foreign) return 'foreign'
  if (result === Opened.malformed) return 'malformed'
  const head = opened.subarray(0, headSizeOf(opened))
  const header = readHeader(head)
  const rest = opened.length - head.length
  if (header === undefined || (header.kind === 'whoareyou' ? rest > 0 : rest < tagSize)) {
    return 'malformed'
  }
  const message = result === Opened.decrypted ? opened.subarray(head.length, -tagSize) : undefined
  return { header, head, message }
}

/**
 * Unmasks the datagrams that came to the node `localId`, and decrypts each for which `readKeys` has
 * a key, in one call. A bad datagram spoils no other: its fault stands in its place.
 */
export function decodePackets(
  datagrams: readonly Uint8Array[],
  localId: Uint8Array,
  readKeys: readonly (Uint8Array | undefined)[] = [],
): (Packet | PacketFault)[] {
  checkBytes(localId, 'localId', ID_SIZE)
  const packets: (Packet | PacketFault)[] = []
  inGroups(datagrams.length, (first, count) => {
    const data = reserve(count, (i) => {
      const datagram = datagrams[first + i]
      checkBytes(datagram, 'a datagram')
      return datagram.length > MAX_PACKET_SIZE ? 0 : datagram.length
    })
    for (let i = 0; i < count; i++) {
      const datagram = datagrams[first + i] as Uint8Array
      if (datagram.length <= MAX_PACKET_SIZE) data.set(datagram, ranges[2 * i])
      setJob(i, localId, readKeys[first + i])
    }
    kernels.openDiscv5Packets(data, ranges.subarray(0, 2 * count), jobs)
    for (let i = 0; i < count; i++) {
      const isOversized = (datagrams[first + i] as Uint8Array).length > MAX_PACKET_SIZE
      const opened = data.subarray(ranges[2 * i], ranges[2 * i + 1])
      packets.push(isOversized ? 'oversized' : readPacket(opened, resultOf(i)))
    }
  })
  return packets
}
