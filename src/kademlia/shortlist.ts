import type { Contact, SameEndpoint, VersionOf } from './contact.js'
import { compareUnchecked } from './distance.js'

/** A contact that a lookup has heard of, and how far the lookup has come with it. */
export interface Candidate<C extends Contact> {
  contact: C
  state: 'new' | 'asked' | 'answered' | 'failed'
  /** The endpoints heard of for its newest version, if several. Those after `contact` are untried. */
  endpoints: C[] | undefined
}

/** How the contacts that share an id are told apart. */
export interface Variants<C extends Contact> {
  readonly versionOf?: VersionOf<C> | undefined
  readonly sameEndpoint?: SameEndpoint<C> | undefined
}

/** The candidates of one lookup, nearest first, each id once. */
export class Shortlist<C extends Contact> {
  readonly #candidates: Candidate<C>[] = []
  readonly #target: Uint8Array
  readonly #capacity: number
  readonly #variants: Variants<C>

  /** Beyond `capacity`, the farthest candidate that has not been asked is forgotten. */
  constructor(target: Uint8Array, capacity: number, variants: Variants<C>) {
    this.#target = target
    this.#capacity = capacity
    this.#variants = variants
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
    candidates.splice(low, 0, { contact, state: 'new', endpoints: undefined })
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
    if (candidate.contact === asked) this.#moveOn(candidate)
    else candidate.state = 'new'
  }

  #moveOn(candidate: Candidate<C>): void {
    const { contact, endpoints } = candidate
    const next = endpoints?.[endpoints.indexOf(contact) + 1]
    candidate.contact = next ?? contact
    candidate.state = next === undefined ? 'failed' : 'new'
  }

  // A newer version may have another address, so it deserves a try where the older one failed.
  #renew(candidate: Candidate<C>, contact: C): void {
    const { versionOf } = this.#variants
    const [version = 0, known = 0] = [versionOf?.(contact), versionOf?.(candidate.contact)]
    if (version > known) {
      candidate.contact = contact
      candidate.endpoints = undefined
      if (candidate.state === 'failed') candidate.state = 'new'
    } else if (version >= known && candidate.state !== 'answered') {
      this.#addEndpoint(candidate, contact)
    }
  }

  // Whoever names an id first may have lied about its address.
  #addEndpoint(candidate: Candidate<C>, contact: C): void {
    const { sameEndpoint } = this.#variants
    if (sameEndpoint === undefined) return
    const endpoints = candidate.endpoints ?? [candidate.contact]
    if (endpoints.some((other) => sameEndpoint(other, contact))) return
    candidate.endpoints = [...endpoints, contact]
    if (candidate.state === 'failed') this.#moveOn(candidate)
  }
}
