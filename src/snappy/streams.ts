import { type Duplex, Transform } from 'node:stream'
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

function attempt(work: () => void, done: (error?: Error) => void): void {
  try {
    work()
  } catch (error) {
    done(error as Error)
    return
  }
  done()
}

/** A stream that decompresses the framing format. A write becomes at most 22 times its size. */
export function createFramedUncompressor(): Duplex {
  const decoder = new FramedDecoder()
  return new Transform({
    transform(bytes: Uint8Array, _encoding, done): void {
      attempt(() => {
        decoder.push(bytes)
        for (let data = decoder.read(); data !== undefined; data = decoder.read()) this.push(data)
      }, done)
    },
    flush: (done) => attempt(() => decoder.finish(), done),
  })
}
