import type { Contact, VersionOf } from './contact.js'
import { compareUnchecked } from './distance.js'

/** A contact that a lookup has heard of, and how far the lookup has come with it. */
export interface Candidate<C extends Contact> {
  contact: C
  state: 'new' | 'asked' | 'answered' | 'failed'
}

/** The candidates of one lookup, nearest first, each id once. */
export class Shortlist<C extends Contact> {
  readonly #candidates: Candidate<C>[] = []
  readonly #target: Uint8Array
  readonly #capacity: number
  readonly #versionOf: VersionOf<C> | undefined

  /** Beyond `capacity`, the farthest candidate that has not been asked is forgotten. */
  constructor(target: Uint8Array, capacity: number, versionOf: VersionOf<C> | undefined) {
    this.#target = target
    this.#capacity = capacity
    this.#versionOf = versionOf
  }

  offer(contact: C): void {
    const candidates = this.#candidates
    let low = 0
    for (let high = candidates.length; low < high; ) {
      const middle = (low + high) >>> 1
      const candidate = candidates[middle] as Candidate<C>
      const order = compareUnchecked(this.#target, candidate.contact.id, contact.id)
      if (order === 0) {
        this.#renew(candidate, contact)
        return
      }
      if (order < 0) low = middle + 1
      else high = middle
    }
    candidates.splice(low, 0, { contact, state: 'new' })
    if (candidates.length <= this.#capacity) return
    const farthestNew = candidates.findLastIndex(({ state }) => state === 'new')
    candidates.splice(farthestNew, 1)
  }

  /** The `count` nearest that have not failed. */
  front(count: number): Candidate<C>[] {
    const front: Candidate<C>[] = []
    for (const candidate of this.#candidates) {
      if (candidate.state !== 'failed' && front.push(candidate) === count) break
    }
    return front
  }

  /** The `count` nearest that have answered. */
  responders(count: number): C[] {
    const answered = this.#candidates.filter(({ state }) => state === 'answered')
    return answered.slice(0, count).map(({ contact }) => contact)
  }

  /** Records that `asked`, a version of the candidate's contact, gave no answer. */
  fail(candidate: Candidate<C>, asked: C): void {
    candidate.state = candidate.contact === asked ? 'failed' : 'new'
  }

  // A newer version may have another address, so it deserves a try where the older one failed.
  #renew(candidate: Candidate<C>, contact: C): void {
    const versionOf = this.#versionOf
    if (versionOf === undefined || versionOf(contact) <= versionOf(candidate.contact)) return
    candidate.contact = contact
    if (candidate.state === 'failed') candidate.state = 'new'
  }
}
