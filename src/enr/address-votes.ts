import type { SocketAddress } from '../io/ip.js'

/** As in geth: fewer peers than this could too easily be one party. */
export const DEFAULT_MIN_VOTES = 10
/** Bounds the pool. The oldest vote makes room. */
export const MAX_VOTES = 256
// Short enough that a changed address wins soon.
const VOTE_LIFETIME = 5 * 60_000

interface Vote {
  readonly choice: string
  readonly castAt: number
}

/** Where peers see our datagrams come from, for one address family. Each voter has one vote. */
export class AddressVotes {
  readonly #minVotes: number
  // Oldest first.
  readonly #votes = new Map<string, Vote>()
  readonly #tally = new Map<string, number>()

  constructor(minVotes: number) {
    this.#minVotes = minVotes
  }

  /** Counts a vote. True if `seen` now has enough votes, and more than half of them all. */
  cast(voter: string, seen: SocketAddress, now: number): boolean {
    this.#withdraw(voter)
    for (const [oldest, { castAt }] of this.#votes) {
      if (this.#votes.size < MAX_VOTES && now - castAt < VOTE_LIFETIME) break
      this.#withdraw(oldest)
    }
    const choice = `${seen.ip} ${seen.port}`
    const count = (this.#tally.get(choice) ?? 0) + 1
    this.#votes.set(voter, { choice, castAt: now })
    this.#tally.set(choice, count)
    return count >= this.#minVotes && 2 * count > this.#votes.size
  }

  #withdraw(voter: string): void {
    const choice = this.#votes.get(voter)?.choice
    if (choice === undefined) return
    this.#votes.delete(voter)
    const count = (this.#tally.get(choice) as number) - 1
    if (count === 0) this.#tally.delete(choice)
    else this.#tally.set(choice, count)
  }
}
