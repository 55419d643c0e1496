import type { Clock } from '../io/clock.js'
import { mapKey } from '../io/hex.js'
import type { SocketAddress } from '../io/ip.js'
import { LruMap } from '../io/lru-map.js'
import { Waiters } from '../io/wait.js'
import type { EthwireError } from '../kernels/errors.js'

// From the specification.
const PROOF_LIFETIME = 12 * 3_600_000
// Each side's proofs take about 4 MB at this size. A node that is forgotten bonds again.
const MAX_PROOFS = 32_768
// Further bonds wait their turn, so that a crawl does not burst.
const MAX_FORMING = 64
// A node that wants our proof sends its Ping along with its Pong. One that has it sends none.
const RETURN_PING_WAIT = 250

/** Names a node at an endpoint. A proof holds for nothing wider. */
export function bondKey(id: Uint8Array, { ip, port }: SocketAddress): string {
  // Joined, not concatenated: V8 would keep a concatenation as a tree of its parts.
  return [ip, port, mapKey(id)].join(' ')
}

/**
 * Endpoint proofs in both directions. They are kept apart from the routing table, which has no room
 * for most of the nodes that we talk to.
 */
export class Bonds {
  // When each node answered our Ping. Pings from fresh identities cannot push these out.
  readonly #theirs = new LruMap<string, number>(MAX_PROOFS)
  // When we answered each node's Ping.
  readonly #ours = new LruMap<string, number>(MAX_PROOFS)
  readonly #forming = new Map<string, Promise<void>>()
  readonly #awaitingPing = new Map<string, () => void>()
  readonly #turns = new Waiters<void>()
  readonly #clock: Clock
  #active = 0

  constructor(clock: Clock) {
    this.#clock = clock
  }

  /** How many entries are remembered, on both sides together. */
  get size(): number {
    return this.#theirs.size + this.#ours.size
  }

  /** Whether the node has shown that it receives at this endpoint. */
  isProven(key: string): boolean {
    return this.#isFresh(this.#theirs.peek(key))
  }

  notePong(key: string): void {
    this.#theirs.set(key, this.#clock.now())
  }

  /** The node holds our proof: we have answered its Ping, or it has answered a query. */
  noteTrusted(key: string): void {
    if (this.#awaitingPing.size > 0) this.#awaitingPing.get(key)?.()
    this.#ours.set(key, this.#clock.now())
  }

  /** Like `noteTrusted`, but does not prolong a proof, since the node's own copy still ages. */
  noteAnswer(key: string): void {
    if (!this.#isFresh(this.#ours.peek(key))) this.noteTrusted(key)
  }

  /** The node has ignored a query, and may have lost our proof. */
  doubt(key: string): void {
    this.#ours.delete(key)
  }

  /** Resolves when the node can be queried. Callers for one node share one `ping`. */
  async ensure(key: string, ping: () => Promise<unknown>): Promise<void> {
    if (this.isProven(key) && this.#isFresh(this.#ours.peek(key))) return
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

  #isFresh(at: number | undefined): boolean {
    return at !== undefined && this.#clock.now() - at < PROOF_LIFETIME
  }

  async #form(key: string, ping: () => Promise<unknown>): Promise<void> {
    if (this.#active < MAX_FORMING) this.#active++
    else await this.#turns.wait()
    try {
      await ping()
      if (!this.#isFresh(this.#ours.peek(key))) await this.#returnPing(key)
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
