/** What opening a discv5 packet came to. */
export const Opened = {
  /** Its size, protocol id or version is wrong: not discv5, or not for this node. */
  foreign: 0,
  /** Its header is longer than the packet. */
  malformed: 1,
  /** Its header is in the clear, and there was no key or no message to open. */
  unmasked: 2,
  /** Its header is in the clear, and its message, which the key did not fit, is zero. */
  refused: 3,
  /** All of it is in the clear, and its tag is still at the end. */
  decrypted: 4,
} as const

/** Where things are in a packet, and how large they are. */
export const Layout = {
  minSize: 63,
  maxSize: 1280,
  headerAt: 16,
  flagAt: 24,
  nonceAt: 25,
  authSizeAt: 37,
  authDataAt: 39,
  keySize: 16,
  tagSize: 16,
} as const

/** How every header starts: "discv5", and version 1. */
export const PROTOCOL_AND_VERSION: Uint8Array = Uint8Array.of(100, 105, 115, 99, 118, 53, 0, 1)

/**
 * A masking key, a message key and a status byte. Going in, the status says whether there is a
 * message key. Coming out, it is the result.
 */
export const JOB_SIZE = 33

/** Both work in place on the packet at each (start, end) pair of `ranges`, with a job for each. */
export interface Discv5Kernels {
  /** Unmasks each header, and decrypts the message if there is a key. The result is an `Opened`. */
  openDiscv5Packets(data: Uint8Array, ranges: Uint32Array, jobs: Uint8Array): void
  /**
   * Encrypts each message that has a key, whose packet ends with room for the tag, and masks each
   * header. The result is 0 for a packet that is too long, or too short for its header and tag.
   */
  sealDiscv5Packets(data: Uint8Array, ranges: Uint32Array, jobs: Uint8Array): void
}

/** The size of the masking IV and the header of a packet that is in the clear. */
export function headSizeOf(packet: Uint8Array): number {
  const high = packet[Layout.authSizeAt] as number
  return Layout.authDataAt + (high << 8) + (packet[Layout.authSizeAt + 1] as number)
}
