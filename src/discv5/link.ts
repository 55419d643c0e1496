import type { NodeInfo } from '../enr/node-info.js'
import type { Timer } from '../io/clock.js'
import { mapKey } from '../io/hex.js'
import { formatHostPort } from '../io/host.js'
import { EthwireError } from '../kernels/errors.js'
import type { SessionKeys } from './handshake.js'
import { isOneWayId, type Message, RESPONSE_TO, type Request, type Response } from './messages.js'
import type { Packet } from './packet.js'
import { schedule } from './schedule.js'
import type { Sender } from './sender.js'

/** A request that waits for its response. */
export interface Call {
  readonly type: Request['type']
  /** The `mapKey` of its request id. */
  readonly id: string
  readonly message: Uint8Array
  readonly timeout: number
  readonly attempts: number
  /** Returns whether the answer is complete. */
  onResponse(response: Message<Response>): boolean
  /** Called once. With no error, there was at least one response. */
  onEnd(error: EthwireError | undefined): void
}

interface Open {
  readonly call: Call
  timer: Timer | undefined
  /** In how many sessions it has been sent. */
  sessions: number
  isAnswered: boolean
}

/** A session in the making. Until it is confirmed, every request but the carried one is held. */
interface Opening {
  timer: Timer | undefined
  /** Undefined until the challenge has come. */
  readonly keys: SessionKeys | undefined
  readonly carried: Open | undefined
  readonly handshakes: number
  hasProbed: boolean
}

// A peer that challenges every handshake is given up after this many.
const MAX_HANDSHAKES = 3
// A request is repeated once for a peer that has lost its session.
const MAX_SESSIONS_PER_CALL = 2
// Requests that nobody waits for, held during a handshake. More are lost, as datagrams may be.
const MAX_HELD = 256
// The packets of one answer leave together. It counts from the first, or a peer could drag it out.
const ANSWER_GAP = 500

/** Our open requests to one node at one endpoint, and the handshake that they may need. */
export class Link {
  readonly #node: NodeInfo
  readonly #key: string
  readonly #sender: Sender
  readonly #onIdle: () => void
  readonly #calls = new Map<string, Open>()
  #held: Uint8Array[] = []
  #opening: Opening | undefined

  /** `onIdle` says that nothing is open any more. */
  constructor(node: NodeInfo, key: string, sender: Sender, onIdle: () => void) {
    this.#node = node
    this.#key = key
    this.#sender = sender
    this.#onIdle = onIdle
  }

  get isOpening(): boolean {
    return this.#opening !== undefined
  }

  /** Those of a handshake of ours that the peer has not confirmed yet. */
  get unconfirmedKeys(): SessionKeys | undefined {
    return this.#opening?.keys
  }

  start(call: Call): void {
    const open: Open = { call, timer: undefined, sessions: 0, isAnswered: false }
    this.#calls.set(call.id, open)
    if (this.#opening === undefined && this.#sender.hasSession(this.#key)) this.#transmit(open)
    else {
      this.#wait(open)
      this.#hurry()
    }
  }

  /** Keeps a request that nobody waits for until there is a session. */
  hold(message: Uint8Array): void {
    if (this.#held.length < MAX_HELD) this.#held.push(message)
    this.#hurry()
  }

  abort(call: Call, error: EthwireError): void {
    const open = this.#calls.get(call.id)
    if (open?.call === call) this.#end(open, error)
  }

  /** Answers a challenge to one of our packets. The peer has read none of what is open. */
  answer(challenge: Packet): void {
    const handshakes = (this.#opening?.handshakes ?? 0) + 1
    if (handshakes > MAX_HANDSHAKES) {
      this.fail(this.#refusal())
      return
    }
    this.#opening?.timer?.cancel()
    const waiting = [...this.#calls.values()]
    for (const open of waiting) this.#wait(open)
    const isSpent = (open: Open): boolean =>
      open.isAnswered || open.sessions >= MAX_SESSIONS_PER_CALL
    const first = waiting.find((open) => !isSpent(open))
    const handshake = this.#sender.handshake(this.#node, challenge, first?.call.message)
    const carried = handshake.isCarried ? first : undefined
    const { keys } = handshake
    const opening: Opening = { timer: undefined, keys, carried, handshakes, hasProbed: false }
    this.#begin(opening, (attempt) => {
      handshake.send()
      // If the handshake did arrive, or its challenge has expired, only a fresh packet is answered.
      if (attempt > 1) this.#sender.probe(this.#node, this.#key)
    })
    if (waiting.length + this.#held.length > 1) this.#hurry()
    for (const open of waiting.filter(isSpent)) this.#end(open, this.#refusalOf(open))
  }

  /** Takes any message that came under `keys`. True if it is a response that was expected. */
  receive(response: Message<Response> | undefined, keys: SessionKeys | undefined): boolean {
    const opening = this.#opening
    const isProbed = response !== undefined && isOneWayId(response.requestId)
    let open = response && !isProbed ? this.#calls.get(mapKey(response.requestId)) : undefined
    if (open && RESPONSE_TO[open.call.type] !== response?.body.type) open = undefined
    // After crossed handshakes, the peer may answer ours under the keys of its own.
    const isAnswer = response?.body.type === 'pong' && isProbed
    if (
      opening?.keys &&
      (keys === opening.keys || isAnswer || (open && open === opening.carried))
    ) {
      this.#confirm()
    }
    if (open === undefined) return false
    this.#take(open, response as Message<Response>)
    return true
  }

  /** Ends every call. */
  fail(error: EthwireError): void {
    this.#opening?.timer?.cancel()
    this.#opening = undefined
    this.#held = []
    for (const open of [...this.#calls.values()]) this.#end(open, error)
    this.#leaveIfIdle()
  }

  #take(open: Open, response: Message<Response>): void {
    const isFirst = !open.isAnswered
    open.isAnswered = true
    if (open.call.onResponse(response)) this.#end(open, undefined)
    else if (isFirst) {
      open.timer?.cancel()
      open.timer = this.#sender.clock.setDeadline(ANSWER_GAP, () => this.#end(open, undefined))
    }
  }

  /** Does what is needed for held requests to get their session. */
  #hurry(): void {
    const opening = this.#opening
    if (opening === undefined) this.#knock()
    else if (opening.carried?.call.type === 'talkRequest' && !opening.hasProbed) {
      // An application may take its time to answer, and the others must not wait for that.
      opening.hasProbed = true
      this.#sender.probe(this.#node, this.#key)
    }
  }

  #knock(): void {
    const knock = this.#sender.knock(this.#node)
    const opening = { keys: undefined, carried: undefined, handshakes: 0, hasProbed: false }
    this.#begin({ ...opening, timer: undefined }, () => {
      // The peer may have made a session from its side meanwhile.
      if (this.#sender.hasSession(this.#key)) this.#confirm()
      else knock()
    })
  }

  /** Gives a held call its own timeout for this step of the handshake. */
  #wait(open: Open): void {
    const { timeout } = open.call
    open.timer?.cancel()
    open.timer = this.#sender.clock.setDeadline(timeout, () =>
      this.#end(open, this.#timeoutError(timeout)),
    )
  }

  /** All calls share the handshake, so it keeps the node's pace for as long as any of them waits. */
  #begin(opening: Opening, send: (attempt: number) => void): void {
    const { clock, timeout, attempts } = this.#sender
    const step = (attempt: number): void => {
      opening.timer = clock.setDeadline(timeout / attempts, () => {
        const isOverdue = attempt % attempts === 0
        if (isOverdue) this.#held = []
        if (isOverdue && this.#calls.size === 0) this.fail(this.#timeoutError(timeout))
        else step(attempt + 1)
      })
      send(attempt)
    }
    this.#opening = opening
    step(1)
  }

  #confirm(): void {
    const { timer, carried } = this.#opening as Opening
    timer?.cancel()
    this.#opening = undefined
    for (const open of this.#calls.values()) {
      if (!open.isAnswered) this.#transmit(open, open === carried)
    }
    for (const message of this.#held.splice(0)) {
      this.#sender.request(this.#node, this.#key, message, true)
    }
    this.#leaveIfIdle()
  }

  #transmit(open: Open, wasCarried = false): void {
    const { message, timeout, attempts } = open.call
    open.sessions++
    open.timer?.cancel()
    open.timer = schedule(this.#sender.clock, {
      timeout,
      attempts,
      send: (attempt) => {
        if (attempt > 1 || !wasCarried) this.#sender.request(this.#node, this.#key, message, false)
      },
      expire: () => this.#end(open, this.#timeoutError(timeout)),
    })
  }

  #end(open: Open, error: EthwireError | undefined): void {
    if (!this.#calls.delete(open.call.id)) return
    open.timer?.cancel()
    this.#leaveIfIdle()
    open.call.onEnd(error)
  }

  #leaveIfIdle(): void {
    // A handshake that has been sent is seen through, so that the session is sound.
    if (this.#calls.size + this.#held.length > 0 || this.#opening?.keys !== undefined) return
    this.#opening?.timer?.cancel()
    this.#opening = undefined
    this.#onIdle()
  }

  #timeoutError(timeout: number): EthwireError {
    const where = formatHostPort(this.#node.host, this.#node.udpPort)
    return new EthwireError('ERR_TIMEOUT', `no answer from ${where} in ${timeout} ms`)
  }

  #refusalOf(open: Open): EthwireError | undefined {
    return open.isAnswered ? undefined : this.#refusal()
  }

  #refusal(): EthwireError {
    const where = formatHostPort(this.#node.host, this.#node.udpPort)
    return new EthwireError('ERR_HANDSHAKE', `${where} keeps asking for a new handshake`)
  }
}
