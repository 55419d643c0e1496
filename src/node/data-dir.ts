import { randomBytes } from 'node:crypto'
import { mkdir, readFile, rename, stat } from 'node:fs/promises'
import { join, resolve } from 'node:path'
import { doNothing } from '../io/do-nothing.js'
import { replaceFile } from '../io/durable-file.js'
import { EthwireError, invalidArgument, messageOf } from '../kernels/errors.js'
import { decodeDatabase, encodeDatabase, type Memory, NO_MEMORY } from './database.js'
import { lockFolder, type Unlock } from './folder-lock.js'
import { readOrCreateKeyFile } from './key-file.js'
import { storageLog } from './log.js'

const KEY_FILE = 'nodekey'
const DATABASE_FILE = 'nodes.msgpack'
/** A full database is about 2 MB. */
const MAX_DATABASE_SIZE = 64 << 20

function fileError(action: string, path: string, cause: unknown): EthwireError {
  if (cause instanceof EthwireError) return cause
  return new EthwireError('ERR_FILE', `cannot ${action} ${path}: ${messageOf(cause)}`, { cause })
}

/** A node's folder, which it holds from `open` to `close`. */
export class DataDir {
  readonly #folder: string
  readonly #database: string
  readonly #unlock: Unlock
  #saving: Promise<unknown> = Promise.resolve()
  #nextSave: Promise<void> | undefined

  private constructor(folder: string, unlock: Unlock) {
    this.#folder = folder
    this.#database = join(folder, DATABASE_FILE)
    this.#unlock = unlock
  }

  static async open(path: string): Promise<DataDir> {
    // An empty one would be the working folder, and is far more likely a variable that is not set.
    if (typeof path !== 'string' || path === '') throw invalidArgument('dataDir must name a folder')
    const folder = resolve(path)
    try {
      await mkdir(folder, { recursive: true, mode: 0o700 })
      return new DataDir(folder, await lockFolder(folder))
    } catch (cause) {
      throw fileError('use the folder', folder, cause)
    }
  }

  /** The stored key, which is made if there is none. A damaged one is an error, and is left alone. */
  key(): Promise<Uint8Array> {
    return readOrCreateKeyFile(join(this.#folder, KEY_FILE))
  }

  /** What was stored. A damaged database is set aside, and one of a later format is an error. */
  async load(warn: (warning: EthwireError) => void): Promise<Memory> {
    const path = this.#database
    let bytes: Uint8Array | undefined
    try {
      if ((await stat(path)).size <= MAX_DATABASE_SIZE) bytes = await readFile(path)
    } catch (cause) {
      if ((cause as NodeJS.ErrnoException).code === 'ENOENT') return NO_MEMORY
      throw fileError('read', path, cause)
    }
    try {
      if (bytes === undefined) throw new Error('it is far too large')
      return decodeDatabase(bytes)
    } catch (cause) {
      if ((cause as EthwireError).code === 'ERR_DATABASE_VERSION') {
        const problem = `cannot open ${path}: ${messageOf(cause)}. Use a newer ethwire`
        throw new EthwireError('ERR_DATABASE_VERSION', problem)
      }
      const problem = `${path} is damaged (${messageOf(cause)}); it is now ${await this.#setAside()}`
      warn(new EthwireError('ERR_DATABASE_DAMAGED', problem, { cause }))
      return NO_MEMORY
    }
  }

  /** One save runs at a time, and all calls made meanwhile share the next. */
  save(snapshot: () => Memory): Promise<void> {
    if (this.#nextSave !== undefined) return this.#nextSave
    this.#nextSave = this.#saving.then(() => {
      this.#nextSave = undefined
      return this.#write(snapshot())
    })
    this.#saving = this.#nextSave.catch(doNothing)
    return this.#nextSave
  }

  async close(): Promise<void> {
    await this.#saving
    await this.#unlock()
  }

  async #write(memory: Memory): Promise<void> {
    try {
      await replaceFile(this.#database, encodeDatabase(memory))
    } catch (cause) {
      throw fileError('write', this.#database, cause)
    }
    if (storageLog.enabled) storageLog('saved %d nodes', memory.nodes.length)
  }

  async #setAside(): Promise<string> {
    const aside = `${this.#database}.damaged-${randomBytes(6).toString('hex')}`
    await rename(this.#database, aside).catch((cause) => {
      throw fileError('set aside', this.#database, cause)
    })
    return aside
  }
}
