import type { NodeInfo } from '../enr/node-info.js'
import type { Clock } from '../io/clock.js'
import { doNothing } from '../io/do-nothing.js'
import { toHex } from '../io/hex.js'
import { sleep, unlessAborted } from '../io/sleep.js'
import type { Connections } from './connections.js'

const FIRST_DELAY = 1000
/** A connection that lasts this long starts the back-off afresh. */
const MAX_DELAY = 60_000

/** Keeps the nodes that the user named connected. */
export class StaticPeers {
  readonly #keepers = new Map<string, AbortController>()
  readonly #connections: Connections
  readonly #clock: Clock

  constructor(connections: Connections, clock: Clock) {
    this.#connections = connections
    this.#clock = clock
  }

  /** The keys of those that are neither connected nor being dialled. */
  get absent(): string[] {
    return [...this.#keepers.keys()].filter((key) => !this.#connections.has(key))
  }

  has(key: string): boolean {
    return this.#keepers.has(key)
  }

  add(node: NodeInfo): void {
    const key = toHex(node.id)
    this.remove(key)
    const keeper = new AbortController()
    this.#keepers.set(key, keeper)
    // It ends only by being aborted.
    this.#keep(node, keeper.signal).catch(doNothing)
  }

  remove(key: string): boolean {
    this.#keepers.get(key)?.abort()
    return this.#keepers.delete(key)
  }

  close(): void {
    for (const key of this.#keepers.keys()) this.remove(key)
  }

  async #keep(node: NodeInfo, signal: AbortSignal): Promise<never> {
    for (let delay = FIRST_DELAY; ; delay = Math.min(2 * delay, MAX_DELAY)) {
      const peer = await this.#connections.connect(node, signal).catch(() => undefined)
      const since = this.#clock.now()
      if (peer !== undefined) await unlessAborted(peer.closed, signal)
      if (this.#clock.now() - since >= MAX_DELAY) delay = FIRST_DELAY
      // The jitter keeps two nodes that both do this from crossing every time.
      await sleep(this.#clock, delay * (0.75 + Math.random() / 4), signal)
    }
  }
}
