import { Duplex } from 'node:stream'
import { invalidArgument } from '../kernels/errors.js'
import { type Piece, type Pull, pullFrom } from './payload.js'

/** What is used of a `Stream` of js-libp2p 3. */
export interface Libp2pStream extends AsyncIterable<Piece> {
  readonly status: string
  readonly writableNeedsDrain: boolean
  send(bytes: Uint8Array): boolean
  /** Closes the write side only. */
  close(): Promise<void>
  abort(error: Error): void
  addEventListener(type: 'drain' | 'close', listener: () => void): void
  removeEventListener(type: 'drain' | 'close', listener: () => void): void
}

/** A stream for one request, whose two directions close separately. */
export type RequestStream = Duplex | Libp2pStream

/** The two kinds of stream behind one face. */
export interface Transport {
  readonly read: Pull
  /** Resolves when there is room for more. */
  write(bytes: Uint8Array): Promise<void>
  closeWrite(): Promise<void>
  reset(reason: Error): void
}

function overDuplex(stream: Duplex): Transport {
  // Reads and writes report the failure; unheard, the event would end the process.
  stream.on('error', () => {})
  stream.allowHalfOpen = true
  const completion = (start: (done: (error?: Error | null) => void) => void): Promise<void> =>
    new Promise((resolve, reject) => start((error) => (error ? reject(error) : resolve())))
  return {
    read: pullFrom(stream.iterator({ destroyOnReturn: false })),
    write: (bytes) => completion((done) => stream.write(bytes, done)),
    closeWrite: () => completion((done) => stream.end(done)),
    reset: (reason) => void stream.destroy(reason),
  }
}

function overLibp2p(stream: Libp2pStream): Transport {
  // Its own `onDrain` waits only the first time.
  const nextChange = (): Promise<void> =>
    new Promise((resolve) => {
      const changed = (): void => {
        stream.removeEventListener('drain', changed)
        stream.removeEventListener('close', changed)
        resolve()
      }
      stream.addEventListener('drain', changed)
      stream.addEventListener('close', changed)
    })
  return {
    read: pullFrom(stream),
    async write(bytes: Uint8Array): Promise<void> {
      stream.send(bytes)
      while (stream.writableNeedsDrain) {
        if (stream.status !== 'open') throw new Error(`the stream is ${stream.status}`)
        await nextChange()
      }
    },
    closeWrite: () => stream.close(),
    reset: (reason) => stream.abort(reason),
  }
}

export function transportOf(stream: RequestStream): Transport {
  if (stream instanceof Duplex) return overDuplex(stream)
  if (typeof stream?.send === 'function') return overLibp2p(stream)
  throw invalidArgument('the stream must be a Node Duplex or a stream of js-libp2p 3')
}
