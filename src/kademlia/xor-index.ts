import { randomFillSync } from 'node:crypto'
import { xorBytes } from '../kernels/bytes.js'
import { checkBytes, checkInteger } from '../kernels/checks.js'
import { MAX_ID_SIZE, MIN_ID_SIZE } from '../kernels/distance.js'
import { EthwireError, invalidArgument } from '../kernels/errors.js'
import { type Contact, checkContact } from './contact.js'
import { clone, erase, insert, Leaf, leafFor, type TrieNode, visitNearest } from './trie.js'

function* randomIds(count: number, idSize: number): Generator<Uint8Array> {
  checkInteger(count, 'the number of candidates', 1)
  for (let i = 0; i < count; i++) yield randomFillSync(new Uint8Array(idSize))
}

/**
 * A set of contacts that finds those nearest to any id, in logarithmic time if ids are random.
 * Unlike a routing table it has no local id and keeps whatever it is given.
 */
export class XorIndex<C extends Contact = Contact> {
  /** The length of every id, in bytes. */
  readonly idSize: number
  #root: TrieNode<C>

  /** `idSize` is from 8 to 64 bytes. Default 32. */
  constructor({ idSize = 32 }: { idSize?: number | undefined } = {}) {
    this.idSize = checkInteger(idSize, 'idSize', MIN_ID_SIZE, MAX_ID_SIZE)
    this.#root = new Leaf(idSize)
  }

  /** How many contacts there are. */
  get size(): number {
    return this.#root.size
  }

  /** Throws ERR_DUPLICATE_ID, and changes nothing, if the id is in the index already. */
  add(contact: C): void {
    checkContact(contact, this.idSize)
    if (this.has(contact.id)) {
      throw new EthwireError('ERR_DUPLICATE_ID', 'the index already has a contact with this id')
    }
    this.#root = insert(this.#root, contact.id, contact)
  }

  /** The contact with this id. */
  get(id: Uint8Array): C | undefined {
    checkBytes(id, 'id', this.idSize)
    const leaf = leafFor(this.#root, id)
    return leaf.itemAt(leaf.positionOf(id))
  }

  /** Whether a contact has this id. */
  has(id: Uint8Array): boolean {
    return this.get(id) !== undefined
  }

  /** False if no contact has this id. */
  remove(id: Uint8Array): boolean {
    if (!this.has(id)) return false
    this.#root = erase(this.#root, id)
    return true
  }

  /** The `count` contacts nearest to `target`, nearest first. Default 16; `size` sorts them all. */
  nearest(target: Uint8Array, { count = 16 }: { count?: number | undefined } = {}): C[] {
    checkBytes(target, 'target', this.idSize)
    const nearest: C[] = []
    visitNearest(this.#root, target, checkInteger(count, 'count'), (leaf, position) => {
      nearest.push(leaf.itemAt(position) as C)
    })
    return nearest
  }

  /**
   * The candidate that best balances the set: the one farthest from its nearest member, and so the
   * one that would sit highest in a binary trie of the ids. A number draws that many random ids.
   * It is not added. Of equally good candidates, the first wins.
   */
  pickBalancing(candidates: number | Iterable<Uint8Array>): Uint8Array {
    const ids = typeof candidates === 'number' ? randomIds(candidates, this.idSize) : candidates
    let best: { id: Uint8Array; gap: Uint8Array } | undefined
    for (const id of ids) {
      checkBytes(id, 'a candidate', this.idSize)
      let gap: Uint8Array = new Uint8Array(this.idSize)
      visitNearest(this.#root, id, 1, (leaf, position) => {
        gap = xorBytes(id, leaf.idAt(position))
      })
      if (best === undefined || Buffer.compare(gap, best.gap) > 0) best = { id, gap }
    }
    if (best === undefined) throw invalidArgument('there must be at least one candidate')
    return best.id
  }

  /** An index with the same contacts, which changes independently of this one. */
  copy(): XorIndex<C> {
    const copy = new XorIndex<C>({ idSize: this.idSize })
    copy.#root = clone(this.#root, this.idSize)
    return copy
  }

  /** Removes every contact. */
  clear(): void {
    this.#root = new Leaf(this.idSize)
  }

  /** Iterates over a snapshot of the contacts, in ascending order of id. */
  [Symbol.iterator](): IterableIterator<C> {
    return this.nearest(new Uint8Array(this.idSize), { count: this.size }).values()
  }
}
