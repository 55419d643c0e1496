// Items on a stream, each after its size as an unsigned LEB128.
import { finished } from 'node:stream/promises'
import { concatBytes, EMPTY } from '../kernels/bytes.js'
import { EthwireError } from '../kernels/errors.js'
import { Slabs } from '../utp/slabs.js'
import type { UtpStream } from '../utp/stream.js'
import { invalidMessage } from './ssz.js'

// Five groups of seven bits hold the largest size, which is 2^32 - 1.
const MAX_PREFIX_SIZE = 5

function tooLarge(limit: number): EthwireError {
  return new EthwireError('ERR_MESSAGE_TOO_LARGE', `the node sent an item of over ${limit} bytes`)
}

/** The prefix of an item of `size` bytes. */
export function sizePrefix(size: number): Uint8Array {
  const bytes: number[] = []
  let rest = size
  for (; rest >= 0x80; rest >>>= 7) bytes.push(0x80 | (rest & 0x7f))
  return Uint8Array.of(...bytes, rest)
}

/** Queues an item with its prefix. It must not change until the stream has taken it. */
export function writeItem(stream: UtpStream, item: Uint8Array): void {
  stream.cork()
  stream.write(sizePrefix(item.length))
  stream.write(item)
  process.nextTick(() => stream.uncork())
}

/** Ends a stream, waits until the peer has everything, and lets it go. */
export async function finishSending(stream: UtpStream): Promise<void> {
  try {
    await finished(stream.end(), { readable: false })
  } finally {
    stream.destroy()
  }
}

/** Reads items one at a time. Memory grows with what has arrived, never with what is announced. */
export class ItemReader {
  readonly #stream: UtpStream
  readonly #chunks: AsyncIterator<Uint8Array>
  #rest: Uint8Array = EMPTY

  constructor(stream: UtpStream) {
    this.#stream = stream
    this.#chunks = stream.iterator({ destroyOnReturn: false })
  }

  /** The next item. Rejects if it is larger than `limit`, or if the stream ends first. */
  async item(limit: number): Promise<Uint8Array> {
    let size = 0
    for (let i = 0; i < MAX_PREFIX_SIZE; i++) {
      const byte = (await this.#exactly(1))[0] as number
      size += (byte & 0x7f) * 2 ** (7 * i)
      if (size > limit) throw tooLarge(limit)
      if (byte < 0x80) return this.#exactly(size)
    }
    throw invalidMessage('the size of an item has more than five bytes')
  }

  /** Everything up to the end of the stream, for a peer that writes no prefix. */
  async rest(limit: number): Promise<Uint8Array> {
    const bytes = await this.#upTo(limit + 1)
    if (bytes.length > limit) throw tooLarge(limit)
    return bytes
  }

  /** Lets the peer end the stream in its own time. If it sends more, it is cut off. */
  release(): void {
    const destroy = (): void => void this.#stream.destroy()
    this.#upTo(1).then(destroy, destroy)
  }

  async #exactly(size: number): Promise<Uint8Array> {
    const bytes = await this.#upTo(size)
    if (bytes.length < size) throw invalidMessage('the stream ended before its last item')
    return bytes
  }

  async #upTo(size: number): Promise<Uint8Array> {
    const collected = new Slabs()
    while (collected.length < size) {
      if (this.#rest.length === 0) {
        const { done, value } = await this.#chunks.next()
        if (done) break
        this.#rest = value
      }
      const taken = this.#rest.subarray(0, size - collected.length)
      this.#rest = this.#rest.subarray(taken.length)
      collected.push(taken)
    }
    return concatBytes(collected.take())
  }
}
