import type { NodeInfo } from '../enr/node-info.js'
import { mapKey } from '../io/hex.js'
import { EMPTY } from '../kernels/bytes.js'
import { EthwireError, invalidArgument, toEthwireError } from '../kernels/errors.js'
import type { Exchange } from './exchange.js'
import { type Message, type ProtocolId, protocolBytes, type TalkRequest } from './messages.js'

/** The payload of a TALKRESP. Nothing stands for an empty one. */
// biome-ignore lint/suspicious/noConfusingVoidType: a handler with no return statement is fine.
export type TalkAnswer = Uint8Array | undefined | void

/**
 * Answers the TALKREQ of one protocol, with at most `MAX_TALK_RESPONSE_SIZE` bytes. `from` has
 * proved its key, and the address that it sent from.
 */
export type TalkHandler = (payload: Uint8Array, from: NodeInfo) => TalkAnswer | Promise<TalkAnswer>

// As in geth. While this many handlers are at work, further requests are dropped.
const MAX_AT_WORK = 1024
// So that one peer cannot take all of those.
const MAX_AT_WORK_PER_NODE = 256

/** Hands each TALKREQ to the handler of its protocol, and sends the response. */
export class TalkRouter {
  /** Requests that were dropped because too many handlers were at work. */
  overflow = 0
  readonly #handlers = new Map<string, TalkHandler>()
  readonly #atWorkFor = new Map<string, number>()
  readonly #exchange: Exchange
  readonly #report: (error: EthwireError, from: NodeInfo) => void
  #atWork = 0

  constructor(exchange: Exchange, report: (error: EthwireError, from: NodeInfo) => void) {
    this.#exchange = exchange
    this.#report = report
  }

  register(protocol: ProtocolId, handler: TalkHandler): () => void {
    const key = mapKey(protocolBytes(protocol))
    if (typeof handler !== 'function') throw invalidArgument('handler must be a function')
    if (this.#handlers.has(key)) {
      throw new EthwireError('ERR_DUPLICATE_PROTOCOL', 'that protocol has a handler already')
    }
    this.#handlers.set(key, handler)
    return () => {
      if (this.#handlers.get(key) === handler) this.#handlers.delete(key)
    }
  }

  handle({ requestId, body }: Message<TalkRequest>, from: NodeInfo): void {
    if (this.#isBusy(from)) {
      this.overflow++
      return
    }
    const respond = (payload: TalkAnswer): void => {
      const response = { type: 'talkResponse', payload: payload ?? EMPTY } as const
      this.#exchange.respond(from, { requestId, body: response })
    }
    const fail = (thrown: unknown): void => {
      respond(EMPTY)
      this.#report(toEthwireError(thrown), from)
    }
    try {
      const answer = this.#handlers.get(mapKey(body.protocol))?.(body.payload, from)
      if (answer === undefined || answer instanceof Uint8Array) respond(answer)
      else void this.#track(from, Promise.resolve(answer).then(respond).catch(fail))
    } catch (thrown) {
      fail(thrown)
    }
  }

  #isBusy({ id }: NodeInfo): boolean {
    if (this.#atWork < MAX_AT_WORK_PER_NODE) return false
    return this.#atWork >= MAX_AT_WORK || this.#atWorkFor.get(mapKey(id)) === MAX_AT_WORK_PER_NODE
  }

  async #track({ id }: NodeInfo, work: Promise<void>): Promise<void> {
    const key = mapKey(id)
    const change = (by: number): void => {
      const count = (this.#atWorkFor.get(key) ?? 0) + by
      this.#atWork += by
      if (count === 0) this.#atWorkFor.delete(key)
      else this.#atWorkFor.set(key, count)
    }
    change(1)
    await work.finally(() => change(-1))
  }
}
