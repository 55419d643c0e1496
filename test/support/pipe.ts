import { Duplex } from 'node:stream'

type Cutter = (bytes: Uint8Array) => Uint8Array[]

/** One end of an in-memory connection, with back-pressure. */
export class PipeEnd extends Duplex {
  other!: PipeEnd
  /** Decides the chunks in which the other end reads each write. */
  cut: Cutter = (bytes) => [bytes]
  #resumeWriter: (() => void) | undefined

  constructor() {
    // The default is larger from Node 22 on, and tests count what fits.
    super({ highWaterMark: 16_384 })
  }

  override _write(bytes: Uint8Array, _encoding: string, done: () => void): void {
    queueMicrotask(() => {
      let room = true
      for (const chunk of this.cut(bytes)) room = this.other.push(chunk)
      if (room || this.other.destroyed) done()
      else this.other.#resumeWriter = done
    })
  }

  override _writev(writes: { chunk: Uint8Array }[], done: () => void): void {
    this._write(Buffer.concat(writes.map(({ chunk }) => chunk)), '', done)
  }

  override _read(): void {
    const resume = this.#resumeWriter
    this.#resumeWriter = undefined
    resume?.()
  }

  override _final(done: () => void): void {
    this.other.push(null)
    done()
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    queueMicrotask(() => this.other.push(null))
    this._read()
    done(error)
  }
}

export function pipe(): [PipeEnd, PipeEnd] {
  const [a, b] = [new PipeEnd(), new PipeEnd()]
  a.other = b
  b.other = a
  return [a, b]
}
