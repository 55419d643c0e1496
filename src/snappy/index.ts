export { compress, type SnappyLimit, uncompress } from './block.js'
export { compressFramed, FramedDecoder, uncompressFramed } from './framed.js'
export { createFramedCompressor, createFramedUncompressor } from './streams.js'
