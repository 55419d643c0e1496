import { EventEmitter } from 'node:events'
import { checkBytes, checkInteger } from '../kernels/checks.js'
import { checkId } from '../kernels/distance.js'
import { type Bucket, type Entry, findEntry, takeOut } from './bucket.js'
import { Buckets } from './buckets.js'
import { type Contact, checkContact } from './contact.js'
import { compareUnchecked } from './distance.js'
import { Liveness } from './liveness.js'
import { type Selection, select } from './selection.js'
import { type RoutingTableOptions, settingsOf, type TableSettings } from './table-options.js'

/** What `add` did with a contact. */
export type AddResult =
  | 'added'
  | 'updated'
  | 'refreshed'
  | 'unchanged'
  | 'replacement'
  | 'bucket-full'
  | 'subnet-full'
  | 'self'

/** Why a contact left: by `remove` or `clear`, for a missed ping, or after `recordFailure`. */
export type RemovalCause = 'removed' | 'unresponsive' | 'failing'

/** The events of a routing table. They concern its entries, never its replacements. */
export interface RoutingTableEvents<C extends Contact> {
  added: [contact: C]
  updated: [contact: C, previous: C]
  removed: [contact: C, cause: RemovalCause]
}

// As in geth: failed queries in a row that cost a contact its place.
const MAX_FAILURES = 5
// A replacement that has waited longer than this has to prove itself again.
const REPLACEMENT_PROOF_LIFETIME = 60_000

/** A Kademlia routing table: one bucket for each log distance from the local id. */
export class RoutingTable<C extends Contact> extends EventEmitter<RoutingTableEvents<C>> {
  readonly #localId: Uint8Array
  readonly #settings: TableSettings<C>
  readonly #buckets: Buckets<C>
  #liveness: Liveness<C> | undefined

  constructor(options: RoutingTableOptions<C>) {
    super()
    checkId(options?.localId, 'localId')
    const settings = settingsOf(options)
    this.#localId = new Uint8Array(options.localId)
    this.#settings = settings
    this.#buckets = new Buckets(
      this.#localId,
      settings.bucketSubnetLimit,
      settings.tableSubnetLimit,
    )
    this.#liveness =
      options.ping &&
      new Liveness(options.ping, settings, (entry, alive) => this.#judge(entry, alive))
  }

  /** A copy of the id that distances are measured from. */
  get localId(): Uint8Array {
    return this.#localId.slice()
  }

  /** How many entries there are, replacements aside. */
  get size(): number {
    return this.#buckets.byPrefix.reduce((sum, { entries }) => sum + entries.length, 0)
  }

  /** How many entries are verified and unverified, and how many contacts wait for a place. */
  counts(): { verified: number; unverified: number; replacements: number } {
    const counts = { verified: 0, unverified: 0, replacements: 0 }
    for (const { entries, replacements } of this.#buckets.byPrefix) {
      for (const { verified } of entries) counts[verified ? 'verified' : 'unverified']++
      counts.replacements += replacements.length
    }
    return counts
  }

  /**
   * Offers a contact. `verified` says that it has just answered at this endpoint. A known contact
   * is replaced by a newer version, or by a verified one of the same version. If the bucket is
   * full, the contact waits as a replacement and the bucket's oldest entry is pinged.
   */
  add(contact: C, { verified = false }: { verified?: boolean | undefined } = {}): AddResult {
    checkContact(contact, this.#localId.length)
    const bucket = this.#buckets.open(contact.id)
    if (bucket === undefined) return 'self'
    const known =
      findEntry(bucket.entries, contact.id) ?? findEntry(bucket.replacements, contact.id)
    if (known !== undefined) return this.#renew(bucket, known, contact, verified)

    const { subnetOf, clock, bucketSize } = this.#settings
    const subnet = subnetOf(contact)
    if (!this.#buckets.admits(bucket, subnet)) return 'subnet-full'
    const entry = { contact, subnet, verified, credit: 0, failures: 0, seenAt: clock.now() }
    this.#buckets.tally(entry, 1)
    if (bucket.entries.length >= bucketSize) return this.#keepWaiting(bucket, entry)
    this.#seat(bucket, entry)
    return 'added'
  }

  /** The entry with this id. */
  get(id: Uint8Array): C | undefined {
    return this.#find(id)?.contact
  }

  /** Whether an entry has this id. */
  has(id: Uint8Array): boolean {
    return this.#find(id) !== undefined
  }

  /** Whether an entry has this id and has answered at its present endpoint. */
  isVerified(id: Uint8Array): boolean {
    return this.#find(id)?.verified ?? false
  }

  /** Forgets an entry or a replacement. True if it was an entry, whose place a replacement takes. */
  remove(id: Uint8Array): boolean {
    const entry = this.#find(id)
    const bucket = this.#buckets.find(id)
    if (entry !== undefined) this.#evict(entry, 'removed')
    else if (bucket !== undefined) this.#dropReplacement(bucket, findEntry(bucket.replacements, id))
    return entry !== undefined
  }

  /**
   * Notes that a query to an entry failed. Five in a row, with no verified `add` between them,
   * remove it, unless its bucket is under a quarter full. True if it was removed.
   */
  recordFailure(id: Uint8Array): boolean {
    const entry = this.#find(id)
    if (entry === undefined || ++entry.failures < MAX_FAILURES) return false
    if (this.#bucketOf(entry).entries.length < this.#settings.bucketSize / 4) return false
    this.#evict(entry, 'failing')
    return true
  }

  /** The `count` entries nearest to `target`, nearest first. By default, a bucket's worth. */
  nearest(target: Uint8Array, options: Selection<C> & { count?: number | undefined } = {}): C[] {
    checkBytes(target, 'target', this.#localId.length)
    const count = checkInteger(options.count ?? this.#settings.bucketSize, 'count')
    const nearest: C[] = []
    for (const bucket of this.#buckets.towards(target)) {
      const sorted = select(bucket, options).sort((a, b) => compareUnchecked(target, a.id, b.id))
      for (const contact of sorted) if (nearest.length < count) nearest.push(contact)
      if (nearest.length === count) break
    }
    return nearest
  }

  /** The entries at a log distance from the local id, least recently seen first. */
  bucket(logDistance: number, selection: Selection<C> = {}): C[] {
    const bucket = this.#bucketAt(logDistance)
    return bucket === undefined ? [] : select(bucket, selection)
  }

  /** The contacts that wait for a place at a log distance, least recently seen first. */
  replacements(logDistance: number): C[] {
    return this.#bucketAt(logDistance)?.replacements.map(({ contact }) => contact) ?? []
  }

  /** The entries of all buckets, from the farthest bucket to the nearest. */
  contacts(selection: Selection<C> = {}): C[] {
    return this.#buckets.byPrefix.flatMap((bucket) => select(bucket, selection))
  }

  /** Iterates over a snapshot of `contacts()`. */
  [Symbol.iterator](): IterableIterator<C> {
    return this.contacts().values()
  }

  /** Removes every entry and replacement. */
  clear(): void {
    for (const bucket of this.#buckets.byPrefix) {
      for (const entry of bucket.replacements.splice(0)) this.#buckets.tally(entry, -1)
    }
    for (const { id } of this.contacts()) this.remove(id)
  }

  /** Stops all pings and timers for good. The contacts stay, and the table can still be used. */
  close(): void {
    const liveness = this.#liveness
    this.#liveness = undefined
    liveness?.close()
  }

  #bucketAt(logDistance: number): Bucket<C> | undefined {
    const bits = 8 * this.#localId.length
    return this.#buckets.byPrefix[bits - checkInteger(logDistance, 'logDistance', 0, bits)]
  }

  #bucketOf(entry: Entry<C>): Bucket<C> {
    return this.#buckets.find(entry.contact.id) as Bucket<C>
  }

  #find(id: Uint8Array): Entry<C> | undefined {
    checkBytes(id, 'id', this.#localId.length)
    return findEntry(this.#buckets.find(id)?.entries ?? [], id)
  }

  #seat(bucket: Bucket<C>, entry: Entry<C>): void {
    bucket.entries.push(entry)
    this.#liveness?.watch(entry)
    this.emit('added', entry.contact)
  }

  #keepWaiting(bucket: Bucket<C>, entry: Entry<C>): AddResult {
    const overflows = bucket.replacements.push(entry) > this.#settings.maxReplacements
    const dropped = overflows ? bucket.worstReplacement() : undefined
    this.#dropReplacement(bucket, dropped)
    this.#liveness?.challenge(bucket)
    return dropped === entry ? 'bucket-full' : 'replacement'
  }

  #dropReplacement(bucket: Bucket<C>, entry: Entry<C> | undefined): void {
    if (entry !== undefined && takeOut(bucket.replacements, entry)) this.#buckets.tally(entry, -1)
  }

  #renew(bucket: Bucket<C>, entry: Entry<C>, contact: C, verified: boolean): AddResult {
    const { versionOf, sameEndpoint, subnetOf } = this.#settings
    const previous = entry.contact
    const isSeated = bucket.entries.includes(entry)
    const moved = !sameEndpoint(previous, contact)
    const [version, knownVersion] = [versionOf(contact), versionOf(previous)]
    const replaces = verified ? version >= knownVersion : version > knownVersion
    if (replaces) {
      const subnet = subnetOf(contact)
      if (subnet !== entry.subnet && !this.#buckets.admits(bucket, subnet)) return 'subnet-full'
      this.#buckets.tally(entry, -1)
      entry.contact = contact
      entry.subnet = subnet
      this.#buckets.tally(entry, 1)
      if (moved) Object.assign(entry, { verified: false, credit: 0, failures: 0 })
      if (moved && isSeated) this.#liveness?.watch(entry)
    }
    const isProven = verified && (replaces || !moved)
    if (isProven) {
      entry.failures = 0
      this.#markSeen(isSeated ? bucket.entries : bucket.replacements, entry)
    }
    if (!isSeated) return 'replacement'
    const isNews = replaces && (moved || version > knownVersion)
    if (!isNews) return isProven ? 'refreshed' : 'unchanged'
    this.emit('updated', contact, previous)
    return 'updated'
  }

  #markSeen(list: Entry<C>[], entry: Entry<C>): void {
    entry.verified = true
    entry.seenAt = this.#settings.clock.now()
    if (takeOut(list, entry)) list.push(entry)
  }

  // geth's rule: a long record of answers buys a few missed pings, but never many.
  #judge(entry: Entry<C>, alive: boolean): void {
    entry.credit = alive ? entry.credit + 1 : Math.floor(entry.credit / 3)
    if (alive) this.#markSeen(this.#bucketOf(entry).entries, entry)
    else if (entry.credit === 0) this.#evict(entry, 'unresponsive')
  }

  #evict(entry: Entry<C>, cause: RemovalCause): void {
    const bucket = this.#bucketOf(entry)
    takeOut(bucket.entries, entry)
    this.#buckets.tally(entry, -1)
    this.#liveness?.forget(entry)
    this.emit('removed', entry.contact, cause)

    // A listener may have filled the place.
    const { bucketSize, clock } = this.#settings
    const successor = bucket.bestReplacement()
    if (successor === undefined || bucket.entries.length >= bucketSize) return
    takeOut(bucket.replacements, successor)
    if (clock.now() - successor.seenAt > REPLACEMENT_PROOF_LIFETIME) successor.verified = false
    this.#seat(bucket, successor)
  }
}
