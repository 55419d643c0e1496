// What eth and snap share: requests in both directions over one channel.
import { type Clock, MAX_DELAY, systemClock } from '../io/clock.js'
import { checkInteger } from '../kernels/checks.js'
import { invalidArgument } from '../kernels/errors.js'
import type { MessageCodec } from '../rlpx/messages.js'
import type { MessageTable, ReplyCodec } from './codec.js'
import { dropFor, type RawChannel, unsupported } from './errors.js'
import { Requester, type RequestOptions, type RequestSettings } from './requester.js'
import { type Answer, Responder } from './responder.js'

/** The options that eth and snap share. */
export interface ExchangeOptions {
  /**
   * Milliseconds to wait for a reply, from sending the request or from the latest reply to one
   * that was sent before it. Default 15 s.
   */
  requestTimeout?: number | undefined
  /** Requests to one peer that await their reply. Further ones wait their turn. Default 128. */
  maxInFlight?: number | undefined
  /** For tests. */
  clock?: Clock | undefined
}

export function resolveRequestSettings(options: ExchangeOptions): RequestSettings {
  return {
    requestTimeout: checkInteger(options.requestTimeout ?? 15_000, 'requestTimeout', 1, MAX_DELAY),
    maxInFlight: checkInteger(options.maxInFlight ?? 128, 'maxInFlight', 1, 512),
    clock: options.clock ?? systemClock,
  }
}

/** The versions to offer: all of `tables`, unless some are `chosen`. */
export function resolveVersions<Version extends number>(
  tables: Readonly<Record<Version, unknown>>,
  chosen: readonly Version[] | undefined,
): Version[] {
  const known = Object.keys(tables).map(Number) as Version[]
  if (chosen === undefined) return known
  if (!Array.isArray(chosen) || !chosen.length || chosen.some((one) => !known.includes(one))) {
    throw invalidArgument(`versions must be some of: ${known.join(', ')}`)
  }
  return known.filter((version) => chosen.includes(version))
}

/** Throws for a handler that would never be called, such as one with a misspelt name. */
export function checkHandlers(handlers: object, tables: Readonly<Record<number, object>>): void {
  const types = Object.values(tables).flatMap((table) => Object.keys(table))
  for (const name of Object.keys(handlers)) {
    if (name.startsWith('get') && !types.includes(`G${name.slice(1)}`)) {
      throw invalidArgument(`handlers.${name} answers no request`)
    }
  }
}

type RawCodec = MessageCodec<unknown, Uint8Array>

// Versions that share a codec must share its twin too: a broadcast encodes once for each.
const rawCodecs = new WeakMap<object, RawCodec>()

/** The same messages for a channel: they are encoded by it, but not decoded. */
export function rawMessages(table: MessageTable): Record<string, RawCodec> {
  const entries = Object.entries(table).map(([type, codec]) => {
    const encode = codec.encode as RawCodec['encode']
    const raw = rawCodecs.get(codec) ?? { id: codec.id, encode, decode: (payload) => payload }
    rawCodecs.set(codec, raw)
    return [type, raw]
  })
  return Object.fromEntries(entries)
}

/** Reads one channel, and sends each message to where it belongs. */
export class Exchange {
  readonly #channel: RawChannel
  readonly #table: MessageTable
  readonly #clock: Clock
  readonly #requester: Requester

  constructor(channel: RawChannel, table: MessageTable, settings: RequestSettings) {
    this.#channel = channel
    this.#table = table
    this.#clock = settings.clock
    this.#requester = new Requester(channel, settings)
  }

  /** `onNotice` takes what is neither request nor reply. If it throws, the peer is dropped. */
  start(answer: Answer, onNotice?: (type: string, payload: Uint8Array) => void): void {
    const responder = new Responder(this.#channel, this.#table, this.#clock, answer)
    this.#channel.listen(({ type, raw }) => {
      // What came after a message that got the peer dropped is not to be acted on.
      if (this.#channel.peer.end?.remote === false) return
      try {
        const kind = this.#table[type]?.kind
        if (kind === 'request') responder.deliver(type, raw)
        else if (kind === 'reply') this.#requester.deliver(type, raw)
        else onNotice?.(type, raw)
      } catch (cause) {
        dropFor(this.#channel, type, cause)
      }
    })
  }

  /** Resolves to what `read` makes of the reply. If `read` throws, the peer is dropped. */
  request<Result>(
    type: string,
    query: unknown,
    read: (payload: Uint8Array) => Result,
    options: RequestOptions | undefined,
  ): Promise<Result> {
    const codec = this.#table[type]
    if (codec?.kind !== 'request') return Promise.reject(unsupported(this.#channel, type))
    return this.#requester.request(type, codec, query as never, read, options)
  }

  /** Resolves to the decoded reply, which may have up to `maxItems` items. */
  ask<Output>(
    type: string,
    query: unknown,
    reply: ReplyCodec<never, Output>,
    maxItems: number,
    options: RequestOptions | undefined,
  ): Promise<Output> {
    return this.request(type, query, (payload) => reply.decode(payload, maxItems), options)
  }
}
