import { createHash, randomUUID } from 'node:crypto'
import { type FileHandle, open, rename, rm } from 'node:fs/promises'
import { join } from 'node:path'
import { syncFolder } from '../io/durable-file.js'
import { allocateUncleared } from '../kernels/bytes.js'
import { compressFramed } from '../snappy/framed.js'
import { encodeRecord } from './e2store.js'
import { badRecord, withFile } from './errors.js'
import { describeType, maxSizeOf } from './record-types.js'

const BUFFER_SIZE = 1 << 20

/** A file that is being written under a hidden, temporary name. */
export class Draft {
  /** The bytes written so far, and so the offset of the next. */
  size = 0
  readonly #folder: string
  readonly #path: string
  readonly #file: FileHandle
  readonly #buffer = allocateUncleared(BUFFER_SIZE)
  readonly #hash = createHash('sha256')
  #buffered = 0

  constructor(folder: string, path: string, file: FileHandle) {
    this.#folder = folder
    this.#path = path
    this.#file = file
  }

  async write(bytes: Uint8Array): Promise<void> {
    this.size += bytes.length
    for (let at = 0; at < bytes.length; ) {
      const part = bytes.subarray(at, at + BUFFER_SIZE - this.#buffered)
      this.#buffer.set(part, this.#buffered)
      this.#buffered += part.length
      at += part.length
      if (this.#buffered === BUFFER_SIZE) await this.#flush()
    }
  }

  /** Writes a record, compressed if its type is. Returns its offset. */
  async record(type: number, data: Uint8Array): Promise<number> {
    const offset = this.size
    const maxSize = maxSizeOf(type)
    if (maxSize > 0 && data.length > maxSize) {
      const problem = `a ${describeType(type)} of ${data.length} bytes is over the limit of ${maxSize}`
      throw badRecord(problem, {})
    }
    await this.write(encodeRecord(type, maxSize > 0 ? compressFramed(data) : data))
    return offset
  }

  /** Appends the bytes from `start` to `end` to another draft. */
  async copyTo(other: Draft, start = 0, end: number = this.size): Promise<void> {
    await this.#flush()
    for (let at = start; at < end; ) {
      const size = Math.min(BUFFER_SIZE, end - at)
      at += await withFile(this.#path, async () => {
        const { bytesRead } = await this.#file.read(this.#buffer, 0, size, at)
        if (bytesRead === 0) throw new Error('the file was cut short while it was being written')
        await other.write(this.#buffer.subarray(0, bytesRead))
        return bytesRead
      })
    }
  }

  /** Of all that has been written. */
  async sha256(): Promise<Uint8Array> {
    await this.#flush()
    return this.#hash.copy().digest()
  }

  /** Puts the content on the disk, and only then gives it its name. */
  async publish(path: string): Promise<void> {
    await this.#flush()
    await withFile(path, async () => {
      await this.#file.sync()
      await this.#file.close()
      await rename(this.#path, path)
      await syncFolder(this.#folder)
    })
  }

  /** Does nothing to a draft that has been published. */
  async discard(): Promise<void> {
    await this.#file.close().catch(() => undefined)
    await rm(this.#path, { force: true }).catch(() => undefined)
  }

  async #flush(): Promise<void> {
    if (this.#buffered === 0) return
    const bytes = this.#buffer.subarray(0, this.#buffered)
    this.#hash.update(bytes)
    await withFile(this.#path, () => this.#file.writeFile(bytes))
    this.#buffered = 0
  }
}

/** The drafts that go into one file. */
export class Drafts {
  readonly #folder: string
  readonly #drafts: Draft[] = []

  constructor(folder: string) {
    this.#folder = folder
  }

  async create(): Promise<Draft> {
    const path = join(this.#folder, `.ethwire-${randomUUID()}.tmp`)
    const draft = new Draft(this.#folder, path, await withFile(path, () => open(path, 'wx+')))
    this.#drafts.push(draft)
    return draft
  }

  /** Removes every draft that has not been published. */
  async discard(): Promise<void> {
    await Promise.all(this.#drafts.splice(0).map((draft) => draft.discard()))
  }
}
