import { equalBytes } from '../../kernels/bytes.js'
import type { PeerInfo } from './types.js'

/** Nodes that wait for a free slot, oldest first. */
export class DialQueue {
  #entries: { peer: PeerInfo; dueAt: number }[] = []

  get size(): number {
    return this.#entries.length
  }

  add(peer: PeerInfo, delay: number): void {
    this.#entries.push({ peer, dueAt: performance.now() + delay })
  }

  forget(id: Uint8Array): void {
    this.#entries = this.#entries.filter(({ peer }) => !equalBytes(peer.id as Uint8Array, id))
  }

  /** Removes and returns a node whose delay has passed. */
  takeDue(): PeerInfo | undefined {
    const now = performance.now()
    const at = this.#entries.findIndex(({ dueAt }) => dueAt <= now)
    return at === -1 ? undefined : this.#entries.splice(at, 1)[0]?.peer
  }
}
