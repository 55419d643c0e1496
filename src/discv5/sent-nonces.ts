import type { NodeInfo } from '../enr/node-info.js'
import type { Clock } from '../io/clock.js'
import { equalBytes } from '../kernels/bytes.js'

/** A packet of ours that a challenge may name. */
export interface Sent {
  readonly nonce: Uint8Array
  readonly to: NodeInfo
  /** Rises with each packet. */
  readonly serial: number
  /** Whether no call stands behind it. */
  readonly isOneWay: boolean
  readonly sentAt: number
}

// For each of the two generations: a third of a second at the highest rate that a peer accepts.
const MAX_NONCES = 8192
// Longer than any peer keeps repeating a challenge.
const NONCE_LIFETIME = 5000

// A small integer is the cheapest key, and the end of a nonce is random.
function tagOf(nonce: Uint8Array): number {
  let tag = 0
  for (let i = nonce.length - 4; i < nonce.length; i++) tag = (tag << 8) | (nonce[i] as number)
  return tag >>> 2
}

/** The nonces of our recent requests. A challenge says whom it is from in no other way. */
export class SentNonces {
  readonly #clock: Clock
  #young = new Map<number, Sent>()
  #old = new Map<number, Sent>()
  #youngSince = 0
  #serial = 0

  constructor(clock: Clock) {
    this.#clock = clock
  }

  /** That of the last packet. */
  get serial(): number {
    return this.#serial
  }

  add(nonce: Uint8Array, to: NodeInfo, isOneWay: boolean): void {
    const sentAt = this.#clock.now()
    if (this.#young.size === MAX_NONCES || sentAt - this.#youngSince > NONCE_LIFETIME) {
      this.#old = this.#young
      this.#young = new Map()
      this.#youngSince = sentAt
    }
    this.#young.set(tagOf(nonce), { nonce, to, serial: ++this.#serial, isOneWay, sentAt })
  }

  find(nonce: Uint8Array): Sent | undefined {
    const tag = tagOf(nonce)
    const sent = this.#young.get(tag) ?? this.#old.get(tag)
    if (sent === undefined || !equalBytes(sent.nonce, nonce)) return undefined
    // A call may wait as long as it likes, and a challenge with no call behind it is ignored.
    return sent.isOneWay && this.#clock.now() - sent.sentAt > NONCE_LIFETIME ? undefined : sent
  }
}
