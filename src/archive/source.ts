import type { Stats } from 'node:fs'
import { type FileHandle, open, stat } from 'node:fs/promises'
import { allocateUncleared, asPlainBytes } from '../kernels/bytes.js'
import { checkBytes } from '../kernels/checks.js'
import { EthwireError } from '../kernels/errors.js'
import { withFile } from './errors.js'

/** A file, or bytes that stand for one. */
export interface Source {
  readonly path: string | undefined
  readonly size: number
  /** Exactly `size` bytes, which must lie inside. */
  read(offset: number, size: number): Promise<Uint8Array>
}

/** A folder may hold thousands of files, and a process about a thousand descriptors. */
const MAX_OPEN_FILES = 32
const CHANGED = 'the file has changed since it was opened'

async function openUnchanged(path: string, before: Stats): Promise<FileHandle> {
  const file = await open(path)
  try {
    const now = await file.stat()
    if (now.size !== before.size || now.mtimeMs !== before.mtimeMs) throw new Error(CHANGED)
    return file
  } catch (error) {
    await file.close()
    throw error
  }
}

/** Opens sources, and keeps the descriptors of those that were read last. */
export class SourcePool {
  /** From least to most recently used. */
  readonly #files = new Map<string, Promise<FileHandle>>()
  #isClosed = false

  async open(given: string | Uint8Array): Promise<Source> {
    if (typeof given !== 'string') {
      checkBytes(given, 'an archive that is not a path')
      const bytes = asPlainBytes(given)
      const read: Source['read'] = async (offset, size) => bytes.subarray(offset, offset + size)
      return { path: undefined, size: bytes.length, read }
    }
    return withFile(given, async () => {
      const stats = await stat(given)
      if (!stats.isFile()) throw new Error('it is not a regular file')
      const read: Source['read'] = (offset, size) =>
        withFile(given, () => this.#read(given, stats, offset, size))
      return { path: given, size: stats.size, read }
    })
  }

  /** Throws ERR_CLOSED after `close`. */
  checkOpen(): void {
    if (this.#isClosed) throw new EthwireError('ERR_CLOSED', 'the archive is closed')
  }

  async close(): Promise<void> {
    this.#isClosed = true
    await Promise.all([...this.#files.keys()].map((path) => this.#release(path)))
  }

  async #read(path: string, stats: Stats, offset: number, size: number): Promise<Uint8Array> {
    const bytes = allocateUncleared(size)
    for (let filled = 0; filled < size; ) {
      const file = await this.#acquire(path, stats)
      const { bytesRead } = await file.read(bytes, filled, size - filled, offset + filled)
      if (bytesRead === 0) throw new Error(CHANGED)
      filled += bytesRead
    }
    return bytes
  }

  #acquire(path: string, stats: Stats): Promise<FileHandle> {
    this.checkOpen()
    let file = this.#files.get(path)
    if (file === undefined) {
      file = openUnchanged(path, stats)
      file.catch(() => this.#files.get(path) === file && this.#files.delete(path))
    }
    this.#files.delete(path)
    this.#files.set(path, file)
    if (this.#files.size > MAX_OPEN_FILES) void this.#release(this.#files.keys().next().value ?? '')
    return file
  }

  /** Whoever has acquired the file starts reading first, and `close` waits for reads. */
  async #release(path: string): Promise<void> {
    const file = this.#files.get(path)
    this.#files.delete(path)
    await file?.then((handle) => handle.close()).catch(() => undefined)
  }
}
