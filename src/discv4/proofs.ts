import type { Clock } from '../io/clock.js'
import { mapKey } from '../io/hex.js'
import type { SocketAddress } from '../io/ip.js'
import { quotaKey } from '../io/rate-limiter.js'

// From the specification.
const LIFETIME = 12 * 3_600_000
// About 10 MB. A node that is forgotten bonds again.
const MAX_PROOFS = 32_768
// Keys cost nothing to make, so without this one address could push out everybody else.
const MAX_PER_SENDER = 128
// Finding the oldest entry of a Map walks over all its deleted slots, so it is not done for each.
const FORGOTTEN_AT_ONCE = 256

/** Names a node at an endpoint. A proof holds for nothing wider. */
export function bondKey(id: Uint8Array, { ip, port }: SocketAddress): string {
  // Joined, not concatenated: V8 would keep a concatenation as a tree of its parts.
  return [ip, port, mapKey(id)].join(' ')
}

function senderIn(key: string): string {
  const [ip, port] = key.split(' ', 2)
  return quotaKey(ip as string, Number(port))
}

/** The endpoint proofs of one direction, by `bondKey`. */
export class Proofs {
  // Least recently renewed first.
  readonly #madeAt = new Map<string, number>()
  // In the order of their arrival.
  readonly #keysOf = new Map<string, readonly string[]>()
  readonly #clock: Clock

  constructor(clock: Clock) {
    this.#clock = clock
  }

  get size(): number {
    return this.#madeAt.size
  }

  isFresh(key: string): boolean {
    const madeAt = this.#madeAt.get(key)
    return madeAt !== undefined && this.#clock.now() - madeAt < LIFETIME
  }

  /** Adds or renews a proof. A sender that has its share loses its own first one. */
  note(key: string): void {
    if (!this.#madeAt.delete(key)) this.#admit(key)
    this.#madeAt.set(key, this.#clock.now())
  }

  forget(key: string): void {
    if (!this.#madeAt.delete(key)) return
    const sender = senderIn(key)
    const others = this.#keysOf.get(sender)?.filter((other) => other !== key)
    if (others?.length) this.#keysOf.set(sender, others)
    else this.#keysOf.delete(sender)
  }

  #admit(key: string): void {
    const sender = senderIn(key)
    const keys = this.#keysOf.get(sender)
    if (keys?.length === MAX_PER_SENDER) this.forget(keys[0] as string)
    else if (this.#madeAt.size === MAX_PROOFS) this.#forgetOldest()
    this.#keysOf.set(sender, this.#keysOf.get(sender)?.concat(key) ?? [key])
  }

  #forgetOldest(): void {
    for (const key of this.#madeAt.keys()) {
      if (this.#madeAt.size === MAX_PROOFS - FORGOTTEN_AT_ONCE) break
      this.forget(key)
    }
  }
}
