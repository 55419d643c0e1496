import type { Clock, Timer } from '../io/clock.js'
import { formatHostPort } from '../io/host.js'
import type { SocketAddress } from '../io/ip.js'
import { equalBytes } from '../kernels/bytes.js'
import { EthwireError } from '../kernels/errors.js'
import type { EnrResponse, Neighbors, Pong } from './messages.js'
import { HASH_SIZE, type Packet } from './packet.js'

/** A message that is wanted only after a request of ours. */
export type Reply = Pong | Neighbors | EnrResponse

/** A packet that was sent, and what to do with its replies. */
export interface Request<Expected extends Reply = Reply> {
  readonly packet: Uint8Array
  readonly to: SocketAddress
  /** Who must answer. Undefined: whoever is at that address. */
  readonly id: Uint8Array | undefined
  readonly expects: Expected['type']
  /** How many times to send it before the timeout. */
  readonly attempts: number
  /** Returns whether the answer is complete. */
  onReply(reply: Packet<Expected>): boolean
  onResend?(): void
  /** Called once. With no error, there was a reply. Repeats may be answered for `echoTime` ms. */
  onEnd(error: EthwireError | undefined, echoTime: number): void
}

interface Open {
  readonly request: Request
  timer: Timer | undefined
  firstSentAt: number | undefined
  sentAt: number
  nudges: number
  isAnswered: boolean
}

// A packet is sent again unchanged, so all its attempts must fall well within its lifetime.
const MAX_RESEND_INTERVAL = 1500
// The packets of one answer leave together, and nothing marks the last.
const ANSWER_GAP = 50
// How often a peer's Pings can make us repeat one request.
const MAX_NUDGES = 2
// A Ping younger than this has probably just crossed the peer's.
const CROSSING_TIME = 250

function keyOf({ ip, port }: SocketAddress): string {
  return `${ip} ${port}`
}

function answers({ request }: Open, reply: Reply): boolean {
  if (request.expects !== reply.type) return false
  if (reply.type === 'neighbors') return true
  return equalBytes(reply.requestHash, request.packet.subarray(0, HASH_SIZE))
}

function isFor({ request }: Open, id: Uint8Array): boolean {
  return request.id === undefined || equalBytes(request.id, id)
}

/** The requests that wait for replies. Its users bound how many they start. */
export class Requests {
  readonly #byAddress = new Map<string, Open[]>()
  readonly #clock: Clock
  readonly #timeout: number
  readonly #send: (packet: Uint8Array, to: SocketAddress) => void
  #size = 0

  constructor(
    clock: Clock,
    timeout: number,
    send: (packet: Uint8Array, to: SocketAddress) => void,
  ) {
    this.#clock = clock
    this.#timeout = timeout
    this.#send = send
  }

  get size(): number {
    return this.#size
  }

  /** Sends a request. Cancelling it reports nothing. */
  start<Expected extends Reply>(request: Request<Expected>): Timer {
    const open: Open = {
      request,
      timer: undefined,
      firstSentAt: undefined,
      sentAt: 0,
      nudges: 0,
      isAnswered: false,
    }
    this.#byAddress.set(keyOf(request.to), [...this.#at(request.to), open])
    this.#size++
    this.#attempt(open, 1)
    return { cancel: () => void this.#remove(open) }
  }

  /** Whether a request waits for this reply from this address, whoever signed it. */
  expects(reply: Reply, from: SocketAddress): boolean {
    return this.#at(from).some((open) => answers(open, reply))
  }

  /** Hands a reply to the requests that wait for it. False if none does. */
  deliver(reply: Packet<Reply>, from: SocketAddress): boolean {
    const matches = this.#at(from).filter((o) => answers(o, reply.message) && isFor(o, reply.id))
    for (const open of matches) {
      open.isAnswered = true
      open.timer?.cancel()
      open.timer = undefined
      if (open.request.onReply(reply)) this.#end(open)
      else open.timer = this.#clock.setDeadline(ANSWER_GAP, () => this.#end(open))
    }
    return matches.length > 0
  }

  /**
   * Repeats what is unanswered to a node whose Ping we have just answered: until now it may have
   * lacked our proof. Returns whether a Ping of ours to it is open.
   */
  nudge(id: Uint8Array, address: SocketAddress): boolean {
    let isPinging = false
    for (const open of this.#at(address)) {
      if (!isFor(open, id) || open.isAnswered) continue
      const isPing = open.request.expects === 'pong'
      isPinging ||= isPing
      if (isPing && this.#clock.now() - open.sentAt < CROSSING_TIME) continue
      if (open.nudges++ < MAX_NUDGES) this.#transmit(open)
    }
    return isPinging
  }

  failAll(error: EthwireError): void {
    for (const open of [...this.#byAddress.values()].flat()) this.#end(open, error)
  }

  #at(address: SocketAddress): readonly Open[] {
    return (this.#size === 0 ? undefined : this.#byAddress.get(keyOf(address))) ?? []
  }

  #transmit(open: Open): void {
    open.sentAt = this.#clock.now()
    open.firstSentAt ??= open.sentAt
    this.#send(open.request.packet, open.request.to)
  }

  // Each step is a deadline, so that a stall of our own causes neither a resend nor a timeout.
  #attempt(open: Open, attempt: number): void {
    const { attempts, to } = open.request
    const interval = Math.min(this.#timeout / attempts, MAX_RESEND_INTERVAL)
    const isLast = attempt === attempts
    const wait = isLast ? this.#timeout - interval * (attempts - 1) : interval
    open.timer = this.#clock.setDeadline(wait, () => {
      if (isLast) {
        const problem = `no answer from ${formatHostPort(to.ip, to.port)} in ${this.#timeout} ms`
        this.#end(open, new EthwireError('ERR_TIMEOUT', problem))
      } else {
        this.#attempt(open, attempt + 1)
        open.request.onResend?.()
      }
    })
    this.#transmit(open)
  }

  #end(open: Open, error?: EthwireError): void {
    const span = open.sentAt - (open.firstSentAt as number)
    if (this.#remove(open)) open.request.onEnd(error, span > 0 ? span + ANSWER_GAP : 0)
  }

  #remove(open: Open): boolean {
    open.timer?.cancel()
    const { to } = open.request
    const all = this.#at(to)
    if (!all.includes(open)) return false
    const others = all.filter((other) => other !== open)
    if (others.length === 0) this.#byAddress.delete(keyOf(to))
    else this.#byAddress.set(keyOf(to), others)
    this.#size--
    return true
  }
}
