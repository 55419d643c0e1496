/** What a discv4 packet's envelope showed. */
export const Verdict = {
  /** Too short, or its hash is wrong: not discv4. */
  foreign: 0,
  /** Its hash is right, and its signer was not asked for. */
  intact: 1,
  /** Its hash is right, and its signature is not valid. */
  forged: 2,
  signed: 3,
} as const

/** A verdict, the signer's 64-byte key and 32-byte node id. The last two are zero unless signed. */
export const OPENED_SIZE = 97

/** The costly part of reading discovery datagrams. */
export interface DiscoveryKernels {
  /**
   * Checks the hash of the packet at each (start, end) pair of `ranges`, and recovers the signer of
   * each whose byte in `wanted` is not zero. Returns OPENED_SIZE bytes for each packet.
   */
  openDiscv4Packets(data: Uint8Array, ranges: Uint32Array, wanted: Uint8Array): Uint8Array
}
