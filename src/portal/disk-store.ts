import { toHex } from '../io/hex.js'
import { asBuffer, asPlainBytes } from '../kernels/bytes.js'
import { checkBytes } from '../kernels/checks.js'
import { EthwireError, messageOf } from '../kernels/errors.js'
import { type Database, openDatabase } from './lmdb.js'
import { MAX_RADIUS } from './radius.js'
import { type ContentStore, Quota, type Shelf, type StoreOptions, type Usage } from './store.js'

// Format 1: under the key 01, a summary as JSON. Under 02 and a distance, each item.
const FORMAT = 1
const SUMMARY_KEY = Buffer.of(1)
const ITEM_PREFIX = Buffer.of(2)

interface Summary extends Usage {
  readonly localId: string
  readonly capacity: number
}

function itemKey(distance: Uint8Array): Buffer {
  return Buffer.concat([ITEM_PREFIX, distance])
}

function lastKey(database: Database): Uint8Array | undefined {
  const [key] = database.getKeys({ reverse: true, limit: 1 })
  return key && Buffer.from(key)
}

function shelfOf(database: Database): Shelf {
  const sizeAt = (distance: Uint8Array): number | undefined =>
    database.getBinaryFast(itemKey(distance))?.length
  return {
    sizeAt,
    set: (distance, content) => database.putSync(itemKey(distance), asBuffer(content)),
    removeFarthest(): { distance: Uint8Array; size: number } {
      const distance = lastKey(database)?.subarray(ITEM_PREFIX.length)
      if (!distance?.length) throw new Error('its summary counts items that it lacks')
      const size = sizeAt(distance) as number
      database.removeSync(itemKey(distance))
      return { distance, size }
    },
  }
}

function readSummary(database: Database): Summary | undefined {
  const bytes = database.getBinary(SUMMARY_KEY)
  if (bytes === undefined && lastKey(database) === undefined) return undefined
  if (bytes === undefined) throw new Error('it is a database of something else')
  const { format, localId, capacity, size, count, radius } = JSON.parse(asBuffer(bytes).toString())
  if (format !== FORMAT) throw new Error(`its format is ${format}, and only ${FORMAT} can be read`)
  if (![capacity, size, count].every(Number.isSafeInteger))
    throw new Error('its summary is damaged')
  return { localId, capacity, size, count, radius: BigInt(radius) }
}

/**
 * Content on disk. When it is full, the farthest goes and the radius shrinks. Each `put`, with what
 * it pushes out, happens entirely or not at all. `openDiskStore` makes one.
 */
export class DiskStore implements ContentStore, AsyncDisposable {
  readonly #database: Database
  readonly #folder: string
  readonly #quota: Quota
  readonly #shelf: Shelf
  readonly #writes = new Set<Promise<void>>()
  #usage: Usage = { size: 0, count: 0, radius: MAX_RADIUS }
  #closing: Promise<void> | undefined

  private constructor(database: Database, folder: string, quota: Quota) {
    this.#database = database
    this.#folder = folder
    this.#quota = quota
    this.#shelf = shelfOf(database)
  }

  /** @internal */
  static async open(folder: string, options: StoreOptions): Promise<DiskStore> {
    const quota = new Quota(options)
    const store = new DiskStore(await openDatabase(folder), folder, quota)
    try {
      await store.#change((usage) => quota.trim(store.#shelf, usage))
      return store
    } catch (error) {
      await store.close()
      throw error
    }
  }

  get radius(): bigint {
    return this.#usage.radius
  }

  /** A snapshot. */
  usage(): Usage {
    return { ...this.#usage }
  }

  get(id: Uint8Array): Uint8Array | undefined {
    this.#checkOpen()
    const content = this.#database.getBinary(itemKey(this.#quota.distanceOf(id)))
    return content && asPlainBytes(content)
  }

  has(id: Uint8Array): boolean {
    this.#checkOpen()
    return this.#shelf.sizeAt(this.#quota.distanceOf(id)) !== undefined
  }

  /** Resolves when the content is on the disk. Rejects with ERR_STORE if it cannot be written. */
  async put(id: Uint8Array, content: Uint8Array): Promise<boolean> {
    this.#checkOpen()
    checkBytes(content, 'content')
    const [distance, kept] = [this.#quota.distanceOf(id), new Uint8Array(content)]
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

  #checkOpen(): void {
    if (this.#closing !== undefined) throw new EthwireError('ERR_CLOSED', 'the store was closed')
  }

  async #change(work: (usage: Usage) => Usage): Promise<void> {
    const { capacity } = this.#quota
    const localId = toHex(this.#quota.localId)
    try {
      this.#usage = await this.#database.childTransaction(() => {
        const summary = readSummary(this.#database) ?? { ...this.#usage, localId, capacity }
        if (summary.localId !== localId)
          throw new Error(`it belongs to the node ${summary.localId}`)
        const { size, count } = summary
        // With more room than before, the radius has to be found anew.
        const usage = work({
          size,
          count,
          radius: capacity > summary.capacity ? MAX_RADIUS : summary.radius,
        })
        const stored = { format: FORMAT, localId, capacity, ...usage, radius: String(usage.radius) }
        this.#database.putSync(SUMMARY_KEY, Buffer.from(JSON.stringify(stored)))
        return usage
      })
    } catch (cause) {
      throw new EthwireError(
        'ERR_STORE',
        `cannot use the store in ${this.#folder}: ${messageOf(cause)}`,
        { cause },
      )
    }
  }
}

/**
 * Opens or makes a store in a folder. Rejects with ERR_MISSING_DEPENDENCY without the `lmdb` package,
 * and with ERR_STORE if the folder holds another node's store, a newer format or something else.
 */
export function openDiskStore(folder: string, options: StoreOptions): Promise<DiskStore> {
  return DiskStore.open(folder, options)
}
