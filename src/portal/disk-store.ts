import { toHex } from '../io/hex.js'
import { checkBytes } from '../kernels/checks.js'
import { EthwireError, invalidArgument, messageOf } from '../kernels/errors.js'
import { DiskShelf, type Summary } from './disk-format.js'
import { type Database, openDatabase, transact } from './lmdb.js'
import { MAX_RADIUS } from './radius.js'
import { type ContentStore, Quota, type StoreOptions, type Usage } from './store.js'

/** Options of `openDiskStore`. */
export interface DiskStoreOptions extends Pick<StoreOptions, 'localId'> {
  /**
   * The most bytes to keep. Each item counts for 128 more than its size. Default: the capacity that
   * the store had last, or 1 GiB for a new one.
   */
  capacity?: number | undefined
  /** Whether a capacity below what is stored may delete the farthest content. Default false. */
  evict?: boolean | undefined
}

/** Of a new store, in bytes. */
export const DEFAULT_DISK_CAPACITY: number = 2 ** 30

/**
 * Content on disk. When it is full, the farthest goes and the radius shrinks. Each `put`, with what
 * it pushes out, happens entirely or not at all. `openDiskStore` makes one.
 */
export class DiskStore implements ContentStore, AsyncDisposable {
  readonly #database: Database
  readonly #folder: string
  readonly #shelf: DiskShelf
  readonly #writes = new Set<Promise<void>>()
  #quota: Quota
  #usage: Usage = { size: 0, count: 0, radius: MAX_RADIUS }
  #closing: Promise<void> | undefined

  private constructor(database: Database, folder: string, quota: Quota) {
    this.#database = database
    this.#folder = folder
    this.#quota = quota
    this.#shelf = new DiskShelf(database)
  }

  /** @internal */
  static async open(folder: string, options: DiskStoreOptions): Promise<DiskStore> {
    if (typeof folder !== 'string') throw invalidArgument('folder must be a string')
    const quota = new Quota({ ...options, capacity: options?.capacity ?? DEFAULT_DISK_CAPACITY })
    const store = new DiskStore(await openDatabase(folder), folder, quota)
    try {
      await store.#start(options)
      return store
    } catch (error) {
      await store.close()
      throw error
    }
  }

  /** The greatest distance at which it takes content. */
  get radius(): bigint {
    return this.#usage.radius
  }

  /** A snapshot. */
  usage(): Usage {
    return { ...this.#usage }
  }

  /** A copy of the content. Throws ERR_STORE if it has been damaged on the disk. */
  get(id: Uint8Array): Uint8Array | undefined {
    const distance = this.#place(id)
    return this.#read(() => this.#shelf.get(distance))
  }

  /** Whether the content is stored. It is not checked for damage. */
  has(id: Uint8Array): boolean {
    const distance = this.#place(id)
    return this.#read(() => this.#shelf.sizeAt(distance)) !== undefined
  }

  /** Resolves when the content is on the disk. Rejects with ERR_STORE if it cannot be written. */
  async put(id: Uint8Array, content: Uint8Array): Promise<boolean> {
    const distance = this.#place(id)
    checkBytes(content, 'content')
    const kept = new Uint8Array(content)
    let isStored = false
    const write = this.#change((before) => {
      const usage = this.#quota.add(this.#shelf, before, distance, kept)
      isStored = this.#shelf.sizeAt(distance) !== undefined
      return usage
    })
    this.#writes.add(write)
    await write.finally(() => this.#writes.delete(write))
    return isStored
  }

  /** Finishes the writes that are under way. */
  close(): Promise<void> {
    this.#closing ??= Promise.allSettled(this.#writes).then(() => this.#database.close())
    return this.#closing
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close()
  }

  async #start({ capacity, evict }: DiskStoreOptions): Promise<void> {
    const { localId } = this.#quota
    const summary = this.#read(() => this.#summary())
    this.#quota = new Quota({ localId, capacity: capacity ?? summary.capacity })
    if (summary.size > this.#quota.capacity && evict !== true) {
      const problem = `the store in ${this.#folder} holds ${summary.size} bytes, which is more than the capacity of ${capacity}`
      throw new EthwireError('ERR_OVER_CAPACITY', problem)
    }
    // With no change to record there is no write, so a store on a full disk still opens and serves.
    if (summary.count > 0 && summary.capacity === this.#quota.capacity) {
      this.#usage = { size: summary.size, count: summary.count, radius: summary.radius }
    } else await this.#change((usage) => this.#quota.trim(this.#shelf, usage))
  }

  #place(id: Uint8Array): Uint8Array {
    if (this.#closing !== undefined) throw new EthwireError('ERR_CLOSED', 'the store was closed')
    return this.#quota.distanceOf(id)
  }

  #summary(): Summary {
    const { capacity } = this.#quota
    const localId = toHex(this.#quota.localId)
    const summary = this.#shelf.readSummary() ?? { ...this.#usage, localId, capacity }
    if (summary.localId !== localId) throw new Error(`it belongs to the node ${summary.localId}`)
    return summary
  }

  #read<Result>(work: () => Result): Result {
    try {
      return work()
    } catch (cause) {
      throw this.#failure(cause)
    }
  }

  async #change(work: (usage: Usage) => Usage): Promise<void> {
    const { capacity } = this.#quota
    try {
      this.#usage = await transact(this.#database, () => {
        const summary = this.#summary()
        const { size, count } = summary
        // With more room than before, the radius has to be found anew.
        const radius = capacity > summary.capacity ? MAX_RADIUS : summary.radius
        const usage = work({ size, count, radius })
        this.#shelf.writeSummary({ ...summary, ...usage, capacity })
        return usage
      })
    } catch (cause) {
      throw this.#failure(cause)
    }
  }

  #failure(cause: unknown): EthwireError {
    const problem = `cannot use the store in ${this.#folder}: ${messageOf(cause)}`
    return new EthwireError('ERR_STORE', problem, { cause })
  }
}

/**
 * Opens or makes a store in a folder. Rejects with ERR_MISSING_DEPENDENCY without the `lmdb` package,
 * with ERR_OVER_CAPACITY if content would have to go and `evict` is not set, and with ERR_STORE if
 * the folder is damaged or holds another node's store, a newer format or something else.
 */
export function openDiskStore(folder: string, options: DiskStoreOptions): Promise<DiskStore> {
  return DiskStore.open(folder, options)
}
