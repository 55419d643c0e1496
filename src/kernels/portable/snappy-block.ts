import { asPlainBytes } from '../bytes.js'
import { checkBytes, checkInteger } from '../checks.js'
import { EthwireError } from '../errors.js'
import { lazyRequire } from '../lazy-require.js'

const snappy = lazyRequire<typeof import('snappy')>('snappy')

const MAX_PREFIX_SIZE = 5

function corrupt(cause?: unknown): EthwireError {
  return new EthwireError('ERR_SNAPPY_CORRUPT', 'the snappy data is corrupt', { cause })
}

export function tooLarge(): EthwireError {
  const message = 'the snappy data declares more bytes than the limit'
  return new EthwireError('ERR_SNAPPY_TOO_LARGE', message)
}

/** The size that a block declares. Throws unless that much is safe to allocate. */
export function declaredSize(block: Uint8Array, maxSize: number): number {
  let size = 0
  for (const [at, byte] of block.subarray(0, MAX_PREFIX_SIZE).entries()) {
    size += (byte & 0x7f) * 2 ** (7 * at)
    if (byte >= 0x80) continue
    if (size > 0xffff_ffff) break
    if (size > maxSize) throw tooLarge()
    // The densest element is a three-byte copy of 64 bytes.
    if (size * 3 > (block.length - at - 1) * 64) break
    return size
  }
  throw corrupt()
}

export function snappyCompress(data: Uint8Array): Uint8Array {
  checkBytes(data, 'data')
  return asPlainBytes(snappy().compressSync(data))
}

export function snappyUncompress(data: Uint8Array, maxSize: number): Uint8Array {
  checkBytes(data, 'data')
  declaredSize(data, checkInteger(maxSize, 'maxSize'))
  const { uncompressSync } = snappy()
  try {
    return asPlainBytes(uncompressSync(data, { asBuffer: true }) as Buffer)
  } catch (cause) {
    throw corrupt(cause)
  }
}
