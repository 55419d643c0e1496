import { Duplex, Transform } from 'node:stream'
import { EMPTY } from '../kernels/bytes.js'
import { kernels } from '../kernels/index.js'
import { FramedDecoder } from './framed.js'

/** A stream that compresses to the framing format. Each write becomes whole chunks at once. */
export function createFramedCompressor(): Duplex {
  const stream = new Transform({
    transform(data: Uint8Array, _encoding, done): void {
      done(null, kernels.snappyWriteChunks(data, false))
    },
  })
  stream.push(kernels.snappyWriteChunks(EMPTY, true))
  return stream
}

/** A stream that decompresses the framing format, one chunk at a time as its reader asks. */
export function createFramedUncompressor(): Duplex {
  return Duplex.from(async function* (source: AsyncIterable<Uint8Array>) {
    const decoder = new FramedDecoder()
    for await (const bytes of source) {
      decoder.push(bytes)
      for (let data = decoder.read(); data !== undefined; data = decoder.read()) yield data
    }
    decoder.finish()
  })
}
