/** The chunk types and sizes of the framing format. */
export const CHUNK = {
  compressed: 0x00,
  uncompressed: 0x01,
  firstSkippable: 0x80,
  identifier: 0xff,
  headerSize: 4,
  maxData: 65_536,
} as const

export interface ChunkRun {
  data: Uint8Array
  /** How many bytes of the input the run covers. */
  consumed: number
}

export interface SnappyKernels {
  snappyCompress(data: Uint8Array): Uint8Array
  /** Checks the declared size against `maxSize` before it allocates. */
  snappyUncompress(data: Uint8Array, maxSize: number): Uint8Array
  /** Encodes `data` as chunks of the framing format. */
  snappyWriteChunks(data: Uint8Array, withIdentifier: boolean): Uint8Array
  /**
   * Decodes the whole chunks at the front of `data`, stopping once a data chunk brings the output
   * to `maxSize`. A chunk that is bad or would exceed `maxSize` ends the run, and throws if it is
   * the first.
   */
  snappyReadChunks(data: Uint8Array, maxSize: number): ChunkRun
  /**
   * Decodes all of `data` into `out`, from `at` on, and returns the size. If the chunks are not
   * whole and good, or do not fit, it returns -1, and may have written to `out` from `at` on.
   * The two must not overlap.
   */
  snappyReadChunksInto(data: Uint8Array, out: Uint8Array, at: number): number
}
