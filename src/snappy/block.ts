import { kernels } from '../kernels/index.js'

/** The options of `uncompress` and `uncompressFramed`. */
export interface SnappyLimit {
  /** The most bytes to produce. More is ERR_SNAPPY_TOO_LARGE, before they are allocated. */
  maxSize?: number
}

/** Room for a beacon state, the largest thing that Ethereum compresses in one piece. */
export const DEFAULT_MAX_SIZE = 1 << 30

/** Compresses to one snappy block, as RLPx and gossip use. */
export function compress(data: Uint8Array): Uint8Array {
  return kernels.snappyCompress(data)
}

/** Decompresses one snappy block, to at most 1 GiB unless `maxSize` says otherwise. */
export function uncompress(data: Uint8Array, limit: SnappyLimit = {}): Uint8Array {
  return kernels.snappyUncompress(data, limit.maxSize ?? DEFAULT_MAX_SIZE)
}
