import type { Clock } from '../io/clock.js'
import { Waiters } from '../io/wait.js'
import type { EthwireError } from '../kernels/errors.js'
import { Proofs } from './proofs.js'

// Further bonds wait their turn, so that a crawl does not burst.
const MAX_FORMING = 64
// A node that wants our proof sends its Ping along with its Pong. One that has it sends none.
const RETURN_PING_WAIT = 250

/**
 * Endpoint proofs in both directions. They are kept apart from the routing table, which has no room
 * for most of the nodes that we talk to.
 */
export class Bonds {
  // When each node answered our Ping. Pings from fresh identities cannot push these out.
  readonly #theirs: Proofs
  // When we answered each node's Ping.
  readonly #ours: Proofs
  readonly #forming = new Map<string, Promise<void>>()
  readonly #awaitingPing = new Map<string, () => void>()
  readonly #turns = new Waiters<void>()
  readonly #clock: Clock
  #active = 0

  constructor(clock: Clock) {
    this.#clock = clock
    this.#theirs = new Proofs(clock)
    this.#ours = new Proofs(clock)
  }

  /** How many entries are remembered, on both sides together. */
  get size(): number {
    return this.#theirs.size + this.#ours.size
  }

  /** Whether the node has shown that it receives at this endpoint. */
  isProven(key: string): boolean {
    return this.#theirs.isFresh(key)
  }

  notePong(key: string): void {
    this.#theirs.note(key)
  }

  /** The node holds our proof: we have answered its Ping, or it has answered a query. */
  noteTrusted(key: string): void {
    if (this.#awaitingPing.size > 0) this.#awaitingPing.get(key)?.()
    this.#ours.note(key)
  }

  /** Like `noteTrusted`, but does not prolong a proof, since the node's own copy still ages. */
  noteAnswer(key: string): void {
    if (!this.#ours.isFresh(key)) this.noteTrusted(key)
  }

  /** The node has ignored a query, and may have lost our proof. */
  doubt(key: string): void {
    this.#ours.forget(key)
  }

  /** Resolves when the node can be queried. Callers for one node share one `ping`. */
  async ensure(key: string, ping: () => Promise<unknown>): Promise<void> {
    if (this.isProven(key) && this.#ours.isFresh(key)) return
    let bond = this.#forming.get(key)
    if (bond === undefined) {
      bond = this.#form(key, ping).finally(() => this.#forming.delete(key))
      this.#forming.set(key, bond)
    }
    await bond
  }

  close(error: EthwireError): void {
    this.#turns.rejectAll(error)
    for (const stopWaiting of [...this.#awaitingPing.values()]) stopWaiting()
  }

  async #form(key: string, ping: () => Promise<unknown>): Promise<void> {
    if (this.#active < MAX_FORMING) this.#active++
    else await this.#turns.wait()
    try {
      await ping()
      if (!this.#ours.isFresh(key)) await this.#returnPing(key)
    } finally {
      if (this.#turns.size === 0) this.#active--
      else this.#turns.resolveFirst()
    }
  }

  #returnPing(key: string): Promise<void> {
    return new Promise((resolve) => {
      const stopWaiting = (): void => {
        timer.cancel()
        this.#awaitingPing.delete(key)
        resolve()
      }
      const timer = this.#clock.setDeadline(RETURN_PING_WAIT, stopWaiting)
      this.#awaitingPing.set(key, stopWaiting)
    })
  }
}
