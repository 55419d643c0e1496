import type { Clock, Timer } from '../io/clock.js'
import { MAX_DELAY } from '../io/clock.js'
import { LruMap } from '../io/lru-map.js'
import { onAbort, throwIfAborted, Waiters, type WaitOptions } from '../io/wait.js'
import { checkInteger } from '../kernels/checks.js'
import { EthwireError } from '../kernels/errors.js'
import { errorOf } from '../rlpx/disconnect.js'
import { type RequestCodec, requestIdOf } from './codec.js'
import { dropFor, type RawChannel } from './errors.js'

/** For one request. */
export interface RequestOptions extends WaitOptions {
  /** In place of the protocol's `requestTimeout`. For a limit on the whole wait, use `signal`. */
  timeout?: number | undefined
}

export interface RequestSettings {
  readonly requestTimeout: number
  readonly maxInFlight: number
  readonly clock: Clock
}

interface Sent {
  readonly replyType: string
  /** Its place in the order of sending. */
  readonly turn: number
}

interface Pending extends Sent {
  readonly size: number
  /** When it was sent, or when the peer last answered one that was sent before it. */
  waitingSince: number
  deadline: Timer
  readonly stopListening: () => void
  readonly read: (payload: Uint8Array) => unknown
  readonly resolve: (value: never) => void
  readonly reject: (error: unknown) => void
}

/** How many requests that we gave up on may still be answered without blame. */
const MAX_ABANDONED = 4096
/** Half of what makes a peer like us stop reading. A larger request goes alone. */
const MAX_BYTES_IN_FLIGHT = 4 << 20

/** One protocol's requests to one peer, matched to their replies by id. */
export class Requester {
  readonly #channel: RawChannel
  readonly #settings: RequestSettings
  readonly #pending = new Map<bigint, Pending>()
  readonly #line = new Waiters<void>()
  readonly #room = new Waiters<void>()
  #bytesInFlight = 0
  #abandoned: LruMap<bigint, Sent> | undefined
  #slotsTaken = 0
  #lastId = 0n
  #lastTurn = 0

  constructor(channel: RawChannel, settings: RequestSettings) {
    this.#channel = channel
    this.#settings = settings
    channel.peer.closed.then((end) => {
      if (this.#slotsTaken === 0) return
      const error = errorOf(end)
      this.#line.rejectAll(error)
      for (const id of this.#pending.keys()) this.#take(id)?.reject(error)
    })
  }

  /** Resolves to what `read` makes of the reply. If `read` throws, the peer is dropped. */
  async request<Query, Result>(
    type: string,
    codec: RequestCodec<Query, unknown>,
    query: Query,
    read: (payload: Uint8Array) => Result,
    { signal, timeout = this.#settings.requestTimeout }: RequestOptions = {},
  ): Promise<Result> {
    checkInteger(timeout, 'timeout', 1, MAX_DELAY)
    const requestId = ++this.#lastId
    const payload = codec.encode({ ...query, requestId })
    if (this.#slotsTaken < this.#settings.maxInFlight) this.#slotsTaken++
    else await this.#line.wait(signal)
    const size = payload.length
    try {
      while (this.#bytesInFlight > 0 && this.#bytesInFlight + size > MAX_BYTES_IN_FLIGHT) {
        await this.#room.wait(signal)
      }
      throwIfAborted(signal)
      this.#channel.sendRaw(type, payload)
      const { end } = this.#channel.peer
      if (end !== undefined) throw errorOf(end)
    } catch (error) {
      this.#freeSlot()
      throw error
    }
    return new Promise((resolve, reject) => {
      const { clock } = this.#settings
      const expire = (): void => {
        const left = pending.waitingSince + timeout - clock.now()
        if (left > 0) {
          pending.deadline = clock.setDeadline(left, expire)
          return
        }
        const problem = `the peer did not answer ${type} within ${timeout} ms`
        this.#abandon(requestId, new EthwireError('ERR_REQUEST_TIMEOUT', problem))
      }
      const pending: Pending = {
        replyType: codec.reply,
        turn: ++this.#lastTurn,
        size,
        waitingSince: clock.now(),
        deadline: clock.setDeadline(timeout, expire),
        stopListening: onAbort(signal, (error) => this.#abandon(requestId, error)),
        read,
        resolve,
        reject,
      }
      this.#pending.set(requestId, pending)
      this.#bytesInFlight += size
    })
  }

  /** Throws if nobody asked for the reply. */
  deliver(type: string, payload: Uint8Array): void {
    const id = requestIdOf(payload)
    const pending = this.#pending.get(id)
    const sent = pending ?? this.#abandoned?.peek(id)
    if (sent?.replyType !== type) throw new Error(`no such request has the id ${id}`)
    this.#restartTimeoutsAfter(sent.turn)
    if (pending === undefined) {
      this.#abandoned?.delete(id)
      return
    }
    this.#take(id)
    try {
      pending.resolve(pending.read(payload) as never)
    } catch (cause) {
      pending.reject(dropFor(this.#channel, type, cause))
    }
  }

  /** A peer answers in order, so the time that a request spends behind others is not its fault. */
  #restartTimeoutsAfter(turn: number): void {
    const now = this.#settings.clock.now()
    for (const pending of this.#pending.values())
      if (pending.turn > turn) pending.waitingSince = now
  }

  #abandon(id: bigint, error: EthwireError): void {
    const pending = this.#take(id)
    if (pending === undefined) return
    this.#abandoned ??= new LruMap(MAX_ABANDONED)
    this.#abandoned.set(id, { replyType: pending.replyType, turn: pending.turn })
    pending.reject(error)
  }

  #take(id: bigint): Pending | undefined {
    const pending = this.#pending.get(id)
    if (pending === undefined) return undefined
    this.#pending.delete(id)
    pending.deadline.cancel()
    pending.stopListening()
    this.#bytesInFlight -= pending.size
    this.#room.resolveAll()
    this.#freeSlot()
    return pending
  }

  /** The slot goes straight to the first in line, so that no newcomer overtakes it. */
  #freeSlot(): void {
    if (this.#line.size > 0) this.#line.resolveFirst()
    else this.#slotsTaken--
  }
}
