// Format 1. The key 01 has the summary, as JSON. Each item is under 02 and its distance from the
// local node. Every value starts with the big-endian CRC-32 of the rest of it and then its key.
import { crc32 } from 'node:zlib'
import { toHex } from '../io/hex.js'
import { asBuffer, asPlainBytes } from '../kernels/bytes.js'
import type { Database } from './lmdb.js'
import type { Shelf, Usage } from './store.js'

/** What a store records about itself. */
export interface Summary extends Usage {
  /** In hex. */
  readonly localId: string
  readonly capacity: number
}

const FORMAT = 1
const SUMMARY_KEY = Buffer.of(1)
const ITEM_PREFIX = Buffer.of(2)
const CHECKSUM_SIZE = 4

function itemKey(distance: Uint8Array): Buffer {
  return Buffer.concat([ITEM_PREFIX, distance])
}

function checksumOf(key: Uint8Array, payload: Uint8Array): number {
  return crc32(key, crc32(payload))
}

/** The summary and the items of a store, as the keys and values of its database. */
export class DiskShelf implements Shelf {
  readonly #database: Database

  constructor(database: Database) {
    this.#database = database
  }

  /** Undefined for a new database. */
  readSummary(): Summary | undefined {
    const bytes = this.#read(SUMMARY_KEY)
    if (bytes === undefined && this.#lastKey() === undefined) return undefined
    if (bytes === undefined) throw new Error('it is a database of something else')
    const { format, ...summary } = JSON.parse(asBuffer(bytes).toString())
    if (format !== FORMAT)
      throw new Error(`its format is ${format}, and only ${FORMAT} can be read`)
    if (![summary.capacity, summary.size, summary.count].every(Number.isSafeInteger))
      throw new Error('its summary is damaged')
    return { ...summary, radius: BigInt(summary.radius) }
  }

  writeSummary({ localId, capacity, size, count, radius }: Summary): void {
    const fields = { format: FORMAT, localId, capacity, size, count, radius: String(radius) }
    this.#write(SUMMARY_KEY, Buffer.from(JSON.stringify(fields)))
  }

  get(distance: Uint8Array): Uint8Array | undefined {
    return this.#read(itemKey(distance))
  }

  sizeAt(distance: Uint8Array): number | undefined {
    const value = this.#database.getBinaryFast(itemKey(distance))
    return value && value.length - CHECKSUM_SIZE
  }

  set(distance: Uint8Array, content: Uint8Array): void {
    this.#write(itemKey(distance), content)
  }

  removeFarthest(): { distance: Uint8Array; size: number } {
    const distance = this.#lastKey()?.subarray(ITEM_PREFIX.length)
    const size = distance && this.sizeAt(distance)
    if (!distance || size === undefined) throw new Error('its summary counts items that it lacks')
    this.#database.removeSync(itemKey(distance))
    return { distance, size }
  }

  #lastKey(): Uint8Array | undefined {
    const [key] = this.#database.getKeys({ reverse: true, limit: 1 })
    return key && Buffer.from(key)
  }

  #read(key: Uint8Array): Uint8Array | undefined {
    const value = this.#database.getBinary(key)
    if (value === undefined) return undefined
    const payload = asPlainBytes(value).subarray(CHECKSUM_SIZE)
    const stated = value.length < CHECKSUM_SIZE ? undefined : asBuffer(value).readUInt32BE()
    if (stated === checksumOf(key, payload)) return payload
    throw new Error(`data.mdb is damaged: the value of key ${toHex(key)} fails its checksum`)
  }

  #write(key: Uint8Array, payload: Uint8Array): void {
    const checksum = Buffer.alloc(CHECKSUM_SIZE)
    checksum.writeUInt32BE(checksumOf(key, payload))
    this.#database.putSync(key, Buffer.concat([checksum, payload]))
  }
}
