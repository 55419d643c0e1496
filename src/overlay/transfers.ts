import type { Discv5 } from '../discv5/discv5.js'
import type { NodeInfo } from '../enr/node-info.js'
import { type Clock, MAX_DELAY } from '../io/clock.js'
import { mapKey } from '../io/hex.js'
import { checkInteger } from '../kernels/checks.js'
import { EthwireError } from '../kernels/errors.js'
import type { UtpStream } from '../utp/stream.js'
import { Utp } from '../utp/utp.js'
import { nameOf } from './members.js'
import type { Overlay } from './overlay.js'
import { Turns } from './turns.js'

/** The limits of what goes over uTP. Times are in milliseconds. */
export interface TransferOptions {
  /** Needed only if you have made a `Utp` on this discv5 node yourself. It is not closed for you. */
  utp?: Utp | undefined
  /** How many transfers peers may have asked for at once. Default 64, and a quarter of that for one peer. */
  maxTransfers?: number | undefined
  /** How long one transfer may take. Default 60,000. */
  transferTimeout?: number | undefined
}

const PEER_SHARE = 4
// Half of what a peer with our defaults grants, since it frees each place a little after we do.
const MAX_OWN_PER_NODE = 8
const MAX_OWN = 128

// A discv5 node has one handler for uTP, however many overlays stand on it.
const shared = new WeakMap<Discv5, { utp: Utp; users: number }>()

function borrowUtp(discv5: Discv5, clock: Clock): { utp: Utp; giveBack(): void } {
  const entry = shared.get(discv5) ?? { utp: new Utp(discv5, { clock }), users: 0 }
  shared.set(discv5, entry)
  entry.users++
  return {
    utp: entry.utp,
    giveBack(): void {
      if (--entry.users > 0) return
      shared.delete(discv5)
      void entry.utp.close()
    },
  }
}

/** The streams of one application, limited in number and in time. */
export class Transfers {
  readonly timeout: number
  readonly #utp: Utp
  readonly #clock: Clock
  readonly #maxAccepted: number
  readonly #streams = new Set<UtpStream>()
  readonly #acceptedFrom = new Map<string, number>()
  readonly #turnsByNode = new Turns(MAX_OWN_PER_NODE)
  readonly #turns = new Turns(MAX_OWN)
  #accepted = 0
  #giveBack: (() => void) | undefined
  #closed: EthwireError | undefined

  /** The transfers of an overlay that has just been made. It is closed if they cannot be had. */
  static beside(
    overlay: Overlay,
    discv5: Discv5,
    options: TransferOptions,
    clock: Clock,
  ): Transfers {
    try {
      return new Transfers(discv5, options, clock)
    } catch (error) {
      void overlay.close()
      throw error
    }
  }

  private constructor(discv5: Discv5, options: TransferOptions, clock: Clock) {
    this.timeout = checkInteger(
      options.transferTimeout ?? 60_000,
      'transferTimeout',
      1,
      MAX_DELAY >> 2,
    )
    this.#maxAccepted = checkInteger(options.maxTransfers ?? 64, 'maxTransfers', 1)
    this.#clock = clock
    const { utp, giveBack } = options.utp ? { utp: options.utp } : borrowUtp(discv5, clock)
    this.#utp = utp
    this.#giveBack = giveBack
  }

  /** How many are under way, whoever asked for them. */
  get size(): number {
    return this.#streams.size
  }

  /** Whether a node has asked for as many transfers as one may have at once. */
  hasUsedShare({ id }: NodeInfo): boolean {
    return (this.#acceptedFrom.get(mapKey(id)) ?? 0) >= this.#maxAccepted / PEER_SHARE
  }

  /**
   * Runs `work`, which must not reject, on a stream for a peer to connect to. Returns the id to hand
   * out, or undefined if there is no room. The place is taken until the work and the stream end.
   */
  accept(node: NodeInfo, work: (stream: UtpStream) => Promise<void>): number | undefined {
    const key = mapKey(node.id)
    if (this.#closed || this.hasUsedShare(node) || this.#accepted >= this.#maxAccepted)
      return undefined
    let stream: UtpStream
    try {
      stream = this.#watch(this.#utp.accept(node, { allowHalfOpen: true }))
    } catch {
      return undefined
    }
    const count = (change: number): void => {
      const own = (this.#acceptedFrom.get(key) ?? 0) + change
      this.#accepted += change
      if (own === 0) this.#acceptedFrom.delete(key)
      else this.#acceptedFrom.set(key, own)
    }
    count(1)
    const ended = new Promise((resolve) => stream.once('close', resolve))
    void Promise.all([work(stream), ended]).finally(() => count(-1))
    return stream.connectionId
  }

  /** Runs a request of ours that may lead to a transfer, once few enough others are open. */
  inTurn<Result>(
    node: NodeInfo,
    signal: AbortSignal | undefined,
    task: () => Promise<Result>,
  ): Promise<Result> {
    return this.#turnsByNode.run(mapKey(node.id), signal, () => this.#turns.run('', signal, task))
  }

  connect(node: NodeInfo, connectionId: number, signal: AbortSignal | undefined): UtpStream {
    if (this.#closed !== undefined) throw this.#closed
    return this.#watch(this.#utp.connect(node, connectionId, { signal, allowHalfOpen: true }))
  }

  close(error: EthwireError): void {
    this.#closed ??= error
    for (const stream of this.#streams) stream.destroy(error)
    this.#giveBack?.()
    this.#giveBack = undefined
  }

  #watch(stream: UtpStream): UtpStream {
    const deadline = this.#clock.setDeadline(this.timeout, () => {
      const problem = `the transfer with ${nameOf(stream.peer)} took more than ${this.timeout} ms`
      stream.destroy(new EthwireError('ERR_TIMEOUT', problem))
    })
    this.#streams.add(stream)
    return stream.once('close', () => {
      deadline.cancel()
      this.#streams.delete(stream)
    })
  }
}
