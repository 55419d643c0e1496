import { type Clock, MAX_DELAY, systemClock, type Timer } from '../io/clock.js'
import { onAbort } from '../io/wait.js'
import { equalBytes } from '../kernels/bytes.js'
import { checkBytes, checkInteger } from '../kernels/checks.js'
import { checkId } from '../kernels/distance.js'
import { invalidArgument } from '../kernels/errors.js'
import { attempt, type Outcome, type RequestContext } from './attempt.js'
import { type Contact, checkContact, type SameEndpoint, type VersionOf } from './contact.js'
import { compareUnchecked } from './distance.js'
import { type Candidate, Shortlist } from './shortlist.js'

/** What a contact answered. An answer with nothing in it is still a success. */
export interface QueryAnswer<C extends Contact, Value = never> {
  /** The contacts that it knows near the target. */
  contacts?: readonly C[] | undefined
  /** Anything but `undefined` ends the lookup, so check a value before returning it. */
  value?: Value | undefined
}

/** What to look for, how to ask, and when to give up. Times are in milliseconds. */
export interface LookupOptions<C extends Contact, Value = never> {
  target: Uint8Array
  /** Where to start, usually `table.nearest(target)`. */
  seeds: Iterable<C>
  /** Asks one contact. It fails by throwing or by running out of time. */
  query(contact: C, context: RequestContext): QueryAnswer<C, Value> | Promise<QueryAnswer<C, Value>>
  /** Never asked and never returned. */
  localId?: Uint8Array | undefined
  /** With it, a newer version of a contact replaces an older one, even one that failed. */
  versionOf?: VersionOf<C> | undefined
  /** With it, an id that is named at several endpoints is asked at each in turn, until one answers. */
  sameEndpoint?: SameEndpoint<C> | undefined
  /** How many nearest contacts to find. Default 16. */
  k?: number | undefined
  /** Queries in flight at once. Default 3. */
  alpha?: number | undefined
  /** For each query. Default 5,000. */
  queryTimeout?: number | undefined
  /** For the whole lookup, from its start. Default 60,000. */
  deadline?: number | undefined
  /** Default 16 times `k`, and at least 256. */
  maxQueries?: number | undefined
  /** The lookup ends at this many failed queries. By default only `maxQueries` limits them. */
  maxErrors?: number | undefined
  /** Ends the lookup with the reason "aborted" and what it has found so far. */
  signal?: AbortSignal | undefined
  clock?: Clock | undefined
}

/**
 * Why a lookup ended. "converged": the `k` nearest that did not fail have all answered.
 * "no-contacts": there was no seed, or every one failed.
 */
export type LookupEnd =
  'converged' | 'found' | 'no-contacts' | 'deadline' | 'query-budget' | 'error-budget' | 'aborted'

/** What a lookup learned. A query that was still open at the end is in `asked` alone. */
export interface LookupResult<C extends Contact, Value = never> {
  reason: LookupEnd
  /** The `k` nearest contacts that answered, nearest first. */
  closest: C[]
  /** In the order of asking. */
  asked: C[]
  failed: { contact: C; error: unknown }[]
  /** The value and who gave it, if the reason is "found". */
  found: { contact: C; value: Value } | undefined
}

type Limits = Record<
  'k' | 'alpha' | 'queryTimeout' | 'deadline' | 'maxQueries' | 'maxErrors',
  number
>

// One answer adds at most this many contacts, or `k`, so that one liar cannot use up the budget.
const CONTACTS_PER_ANSWER = 32

function limitsOf(options: { [Name in keyof Limits]?: number | undefined }): Limits {
  const k = checkInteger(options.k ?? 16, 'k', 1, 0xffff)
  const maxQueries = checkInteger(options.maxQueries ?? Math.max(256, 16 * k), 'maxQueries', 1)
  return {
    k,
    maxQueries,
    alpha: checkInteger(options.alpha ?? 3, 'alpha', 1),
    queryTimeout: checkInteger(options.queryTimeout ?? 5_000, 'queryTimeout', 1, MAX_DELAY),
    deadline: checkInteger(options.deadline ?? 60_000, 'deadline', 1, MAX_DELAY),
    maxErrors: checkInteger(options.maxErrors ?? 0xffff_ffff, 'maxErrors', 1),
  }
}

class Lookup<C extends Contact, Value> {
  readonly #options: LookupOptions<C, Value>
  readonly #limits: Limits
  readonly #clock: Clock
  readonly #target: Uint8Array
  readonly #localId: Uint8Array | undefined
  readonly #shortlist: Shortlist<C>
  readonly #inFlight = new Set<Timer>()
  readonly #asked: C[] = []
  readonly #failed: LookupResult<C>['failed'] = []
  #finish: ((result: LookupResult<C, Value>) => void) | undefined

  constructor(options: LookupOptions<C, Value>) {
    const { target, localId, seeds, query, versionOf, sameEndpoint } = options
    checkId(target, 'target')
    if (localId !== undefined) checkBytes(localId, 'localId', target.length)
    if (typeof query !== 'function') throw invalidArgument('query must be a function')
    if (typeof seeds?.[Symbol.iterator] !== 'function') {
      throw invalidArgument('seeds must be iterable')
    }
    this.#options = options
    this.#limits = limitsOf(options)
    this.#clock = options.clock ?? systemClock
    this.#target = new Uint8Array(target)
    this.#localId = localId && new Uint8Array(localId)
    // No candidate beyond these could be asked, or be among the nearest `k` that did not fail.
    const capacity = this.#limits.maxQueries + this.#limits.k
    this.#shortlist = new Shortlist(this.#target, capacity, { versionOf, sameEndpoint })
    this.#learn([...seeds], capacity)
  }

  run(resolve: (result: LookupResult<C, Value>) => void): void {
    const { signal } = this.#options
    const deadline = this.#clock.setDeadline(this.#limits.deadline, () => this.#end('deadline'))
    const stopListening = onAbort(signal, () => this.#end('aborted'))
    this.#finish = (result: LookupResult<C, Value>): void => {
      deadline.cancel()
      stopListening()
      resolve(result)
    }
    if (signal?.aborted) this.#end('aborted')
    else this.#advance()
  }

  #learn(contacts: readonly C[], limit: number): void {
    const target = this.#target
    for (const contact of contacts) checkContact(contact, target.length)
    const taken =
      contacts.length <= limit
        ? contacts
        : contacts.toSorted((a, b) => compareUnchecked(target, a.id, b.id)).slice(0, limit)
    for (const contact of taken) {
      if (!this.#localId || !equalBytes(contact.id, this.#localId)) this.#shortlist.offer(contact)
    }
  }

  #advance(): void {
    const { k, alpha, maxQueries, maxErrors } = this.#limits
    const front = this.#shortlist.front(k)
    if (this.#failed.length >= maxErrors) this.#end('error-budget')
    else if (front.length === 0) this.#end('no-contacts')
    else if (front.every(({ state }) => state === 'answered')) this.#end('converged')
    else {
      for (const candidate of front) {
        if (this.#inFlight.size === alpha || this.#asked.length === maxQueries) break
        if (candidate.state === 'new') this.#ask(candidate)
      }
      if (this.#inFlight.size === 0) this.#end('query-budget')
    }
  }

  #ask(candidate: Candidate<C>): void {
    const { contact } = candidate
    candidate.state = 'asked'
    this.#asked.push(contact)
    const request: Timer = attempt(
      this.#clock,
      this.#limits.queryTimeout,
      (context) => this.#options.query(contact, context),
      (outcome) => {
        this.#inFlight.delete(request)
        if (this.#finish !== undefined) this.#take(candidate, contact, outcome)
      },
    )
    this.#inFlight.add(request)
  }

  #take(candidate: Candidate<C>, contact: C, outcome: Outcome<QueryAnswer<C, Value>>): void {
    let value: Value | undefined
    try {
      if (!outcome.ok) throw outcome.error
      const { answer } = outcome
      if (typeof answer !== 'object' || answer === null || Array.isArray(answer)) {
        throw invalidArgument('a query must return an object, such as { contacts }')
      }
      this.#learn(answer.contacts ?? [], Math.max(CONTACTS_PER_ANSWER, this.#limits.k))
      candidate.state = 'answered'
      value = answer.value
    } catch (error) {
      this.#shortlist.fail(candidate, contact)
      this.#failed.push({ contact, error })
    }
    if (value === undefined) this.#advance()
    else this.#end('found', { contact, value })
  }

  #end(reason: LookupEnd, found?: { contact: C; value: Value }): void {
    const finish = this.#finish
    this.#finish = undefined
    const closest = this.#shortlist.responders(this.#limits.k)
    finish?.({ reason, closest, asked: this.#asked, failed: this.#failed, found })
    for (const request of this.#inFlight) request.cancel()
  }
}

/**
 * Finds the contacts nearest to a target, or a value, by asking ever nearer contacts. It rejects
 * only for invalid options: every other ending is a result with its `reason`.
 */
export function lookup<C extends Contact, Value = never>(
  options: LookupOptions<C, Value>,
): Promise<LookupResult<C, Value>> {
  return new Promise((resolve) => new Lookup(options).run(resolve))
}
