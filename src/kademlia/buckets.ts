import { sharedBits } from '../kernels/distance.js'
import { Bucket, type Entry, type Subnet } from './bucket.js'
import type { Contact } from './contact.js'
import { bitAt } from './distance.js'

/** All the buckets of a table, and the subnet limits that span them. */
export class Buckets<C extends Contact> {
  /** By the number of leading bits shared with the local id, as deep as a contact has been. */
  readonly byPrefix: Bucket<C>[] = []
  readonly #localId: Uint8Array
  readonly #bucketLimit: number
  readonly #tableLimit: number
  readonly #subnetCounts = new Map<Subnet, number>()

  constructor(localId: Uint8Array, bucketSubnetLimit: number, tableSubnetLimit: number) {
    this.#localId = localId
    this.#bucketLimit = bucketSubnetLimit
    this.#tableLimit = tableSubnetLimit
  }

  /** The bucket that `id` belongs in, or `undefined` for the local id. */
  open(id: Uint8Array): Bucket<C> | undefined {
    const prefix = sharedBits(this.#localId, id)
    if (prefix === 8 * id.length) return undefined
    while (this.byPrefix.length <= prefix) this.byPrefix.push(new Bucket())
    return this.byPrefix[prefix]
  }

  /** The bucket that `id` belongs in, if it has been opened. */
  find(id: Uint8Array): Bucket<C> | undefined {
    return this.byPrefix[sharedBits(this.#localId, id)]
  }

  /** The buckets in such an order that each id is nearer to `target` than all in later buckets. */
  towards(target: Uint8Array): Bucket<C>[] {
    // The ids of bucket i leave the local id at bit i. If the target leaves it there too, they beat
    // every deeper bucket; if it does not, they lose to every deeper bucket.
    const nearer: Bucket<C>[] = []
    const farther: Bucket<C>[] = []
    for (const [bit, bucket] of this.byPrefix.entries()) {
      if (bitAt(target, bit) === bitAt(this.#localId, bit)) farther.push(bucket)
      else nearer.push(bucket)
    }
    return nearer.concat(farther.reverse())
  }

  /** Whether the limits allow one more contact of `subnet` in `bucket`. */
  admits(bucket: Bucket<C>, subnet: Subnet): boolean {
    if (subnet === undefined) return true
    const inTable = this.#subnetCounts.get(subnet) ?? 0
    return inTable < this.#tableLimit && bucket.countIn(subnet) < this.#bucketLimit
  }

  /** Counts an entry into its subnet, or out of it. */
  tally({ subnet }: Entry<C>, change: 1 | -1): void {
    if (subnet === undefined) return
    const count = (this.#subnetCounts.get(subnet) ?? 0) + change
    if (count === 0) this.#subnetCounts.delete(subnet)
    else this.#subnetCounts.set(subnet, count)
  }
}
