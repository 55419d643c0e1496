import { isDialable, type NodeInfo } from '../enr/node-info.js'
import type { Clock } from '../io/clock.js'
import { doNothing } from '../io/do-nothing.js'
import { toHex } from '../io/hex.js'
import { sleep } from '../io/sleep.js'
import { Waiters } from '../io/wait.js'
import type { EthwireError } from '../kernels/errors.js'
import { DisconnectReason, type PeerEnd } from '../rlpx/disconnect.js'
import type { Connections } from './connections.js'
import { ExpiringSet } from './expiring-set.js'

/** geth turns an address away for 30 s after it dialled, so trying sooner is pointless. */
const REDIAL_AFTER = 35_000
const USELESS_FOR = 3_600_000
const MAX_REMEMBERED = 10_000
/** A source that only repeats itself must not keep the processor busy. */
const SKIPS_BEFORE_PAUSE = 64
const PAUSE = 250

// Faults that another try would meet again.
const LASTING_FAULTS = new Set([
  'ERR_USELESS_PEER',
  'ERR_STATUS_REFUSED',
  'ERR_BAD_MESSAGE',
  'ERR_RLPX_IDENTITY',
  'ERR_RLPX_MESSAGE_ID',
  'ERR_MESSAGE_TOO_LARGE',
  'ERR_SNAPPY_CORRUPT',
])

export interface DiallerContext {
  readonly connections: Connections
  readonly clock: Clock
  readonly maxDials: number
  /** How many more peers may be dialled, not counting dials under way. */
  freeSlots(): number
  wants(node: NodeInfo, key: string): boolean
}

/** Fills the outbound places from a stream of candidates, which it reads only while it has room. */
export class Dialler {
  /** Nodes that turned out to be of no use. They are not dialled, but may still dial us. */
  readonly useless: ExpiringSet
  readonly #recent: ExpiringSet
  readonly #context: DiallerContext
  readonly #changes = new Waiters<void>()

  constructor(context: DiallerContext) {
    this.#context = context
    this.useless = new ExpiringSet(MAX_REMEMBERED, () => context.clock.wallTime())
    this.#recent = new ExpiringSet(MAX_REMEMBERED, () => context.clock.now())
  }

  /** Learns from a dial that failed. */
  noteFailure(key: string, error: EthwireError): void {
    const end = error.code === 'ERR_DISCONNECTED' ? (error.cause as PeerEnd) : undefined
    this.noteEnd(key, { reason: end?.reason ?? DisconnectReason.networkError, error })
  }

  /** Learns from a connection that ended. */
  noteEnd(key: string, { reason, error }: Pick<PeerEnd, 'reason' | 'error'>): void {
    this.#recent.add(key, REDIAL_AFTER)
    if (reason === DisconnectReason.uselessPeer || LASTING_FAULTS.has(error?.code ?? '')) {
      this.useless.add(key, USELESS_FOR)
    }
    this.wake()
  }

  /** Call when a place may have become free. */
  wake(): void {
    this.#changes.resolveAll()
  }

  /** Runs until the candidates end, or rejects with ERR_ABORTED. */
  async run(candidates: AsyncIterable<NodeInfo>, signal: AbortSignal): Promise<void> {
    const { connections, clock } = this.#context
    let skipped = 0
    await this.#room(signal)
    for await (const node of candidates) {
      await this.#room(signal)
      const key = toHex(node.id)
      if (this.#isWorthDialling(node, key)) {
        this.#recent.add(key, REDIAL_AFTER)
        // A failure has been reported by the time that this rejects.
        connections.connect(node, undefined).catch(doNothing)
        await this.#room(signal)
      } else if (++skipped % SKIPS_BEFORE_PAUSE === 0) {
        await sleep(clock, PAUSE, signal)
      }
    }
  }

  #isWorthDialling(node: NodeInfo, key: string): boolean {
    const { connections, wants } = this.#context
    const known = connections.has(key) || this.#recent.has(key) || this.useless.has(key)
    return !known && isDialable(node) && wants(node, key)
  }

  async #room(signal: AbortSignal): Promise<void> {
    const { connections, maxDials, freeSlots } = this.#context
    while (connections.dialling >= Math.min(maxDials, freeSlots())) await this.#changes.wait(signal)
  }
}
