import { type Clock, MAX_DELAY, systemClock } from '../io/clock.js'
import { onAbort, throwIfAborted, type WaitOptions } from '../io/wait.js'
import { checkInteger } from '../kernels/checks.js'
import { EthwireError, invalidArgument, messageOf, toEthwireError } from '../kernels/errors.js'
import {
  encodeRequest,
  encodeResponseChunk,
  type Limits,
  type ResponseChunk,
  ResponseError,
  ResultCode,
  resolveRules,
  takeChunk,
  takeRequest,
} from './codec.js'
import { PayloadReader } from './payload.js'
import type { Method, MethodRules } from './protocols.js'
import { type RequestStream, type Transport, transportOf } from './transport.js'

/** What `request` and `respond` take. */
export interface ExchangeOptions extends Limits, WaitOptions {
  /** Milliseconds for the peer to send or take each message or chunk. Default 10,000. */
  timeout?: number | undefined
  /** For tests. */
  clock?: Clock | undefined
}

/** A whole response: one chunk, or any number. */
export type ResponseChunks = ResponseChunk | Iterable<ResponseChunk> | AsyncIterable<ResponseChunk>

/** Answers a request's SSZ with a chunk or several. It may throw a `ResponseError`. */
export type RequestHandler = (ssz: Uint8Array) => ResponseChunks | Promise<ResponseChunks>

const DEFAULT_TIMEOUT = 10_000

/** One stream, on which no step waits without limit. */
class Exchange {
  readonly rules: MethodRules
  readonly reader: PayloadReader
  readonly transport: Transport
  readonly #options: ExchangeOptions
  readonly #timeout: number

  constructor(stream: RequestStream, method: Method, options: ExchangeOptions) {
    this.rules = resolveRules(method, options)
    this.#timeout = checkInteger(options.timeout ?? DEFAULT_TIMEOUT, 'timeout', 1, MAX_DELAY)
    this.#options = options
    this.transport = transportOf(stream)
    this.reader = new PayloadReader(this.transport.read)
  }

  async step<Result>(awaited: string, work: () => Promise<Result>): Promise<Result> {
    const { signal, clock = systemClock } = this.#options
    throwIfAborted(signal)
    return new Promise((resolve, reject) => {
      const settle = <Value>(finish: (value: Value) => void, value: Value): void => {
        timer.cancel()
        stopListening()
        finish(value)
      }
      const fail = (cause: unknown): void => {
        const problem = `the stream failed: ${messageOf(cause)}`
        const isOurs = cause instanceof EthwireError
        settle(reject, isOurs ? cause : new EthwireError('ERR_STREAM', problem, { cause }))
      }
      const timer = clock.setDeadline(this.#timeout, () => {
        fail(new EthwireError('ERR_REQUEST_TIMEOUT', `waited ${this.#timeout} ms for ${awaited}`))
      })
      const stopListening = onAbort(signal, fail)
      work().then((result) => settle(resolve, result), fail)
    })
  }

  send(bytes: Uint8Array): Promise<void> {
    return this.step('the peer to read', () => this.transport.write(bytes))
  }

  finish(): Promise<void> {
    return this.step('the peer to read', () => this.transport.closeWrite())
  }
}

/**
 * Sends a request on a new stream, closes the write side, and gives the chunks of the response.
 * Nothing is sent until the iteration starts. If that ends early, the stream is reset.
 */
export async function* request(
  stream: RequestStream,
  method: Method,
  ssz?: Uint8Array,
  options: ExchangeOptions = {},
): AsyncGenerator<ResponseChunk, void> {
  const exchange = new Exchange(stream, method, options)
  const { reader, rules } = exchange
  let isComplete = false
  try {
    const bytes = encodeRequest(method, ssz, options)
    if (bytes.length > 0) await exchange.send(bytes)
    await exchange.finish()
    for (let count = 0; !isComplete; count++) {
      const chunk = await exchange.step('the response', () => takeChunk(reader, rules, count))
      if (chunk === undefined) isComplete = true
      else yield chunk
    }
  } finally {
    if (!isComplete) exchange.transport.reset(new Error('the response is no longer wanted'))
  }
}

/** The handler's chunks on the wire. Anything that goes wrong here is our own fault. */
async function* encodeAnswer(
  method: Method,
  { chunks: [fewest, most] }: MethodRules,
  limits: Limits,
  answer: () => ResponseChunks | Promise<ResponseChunks>,
): AsyncGenerator<Uint8Array, void> {
  const chunks = await answer()
  let count = 0
  for await (const chunk of 'ssz' in chunks ? [chunks] : chunks) {
    if (count === most) return
    if (chunk instanceof ResponseError) throw chunk
    yield encodeResponseChunk(method, chunk, limits)
    if (++count === most) return
  }
  if (count < fewest) throw invalidArgument(`the handler of ${method.name} gave no chunk`)
}

/**
 * Reads one request from a stream, writes what the handler gives, and closes. Neither the peer nor
 * the handler can make it reject: it resolves to what went wrong, if anything did.
 */
export async function respond(
  stream: RequestStream,
  method: Method,
  handler: RequestHandler,
  options: ExchangeOptions = {},
): Promise<EthwireError | undefined> {
  const exchange = new Exchange(stream, method, options)
  const { reader, rules, transport } = exchange
  let failure: EthwireError | undefined
  const refuse = (cause: EthwireError, reply: ResponseError): Uint8Array => {
    failure = cause
    return encodeResponseChunk(method, reply)
  }
  async function* reply(): AsyncGenerator<Uint8Array, void> {
    let ssz: Uint8Array
    try {
      ssz = await exchange.step('the request', () => takeRequest(reader, rules))
    } catch (error) {
      if (!(error instanceof EthwireError) || error.code !== 'ERR_BAD_MESSAGE') throw error
      yield refuse(error, new ResponseError(ResultCode.invalidRequest, error.message))
      return
    }
    try {
      yield* encodeAnswer(method, rules, options, () => handler(ssz))
    } catch (error) {
      // What a handler throws may tell of things that are none of the peer's business.
      const told =
        error instanceof ResponseError ? error : new ResponseError(ResultCode.serverError)
      yield refuse(toEthwireError(error), told)
    }
  }
  // A handler cannot be interrupted, but the peer need not wait for it.
  const stopListening = onAbort(options.signal, transport.reset)
  try {
    for await (const bytes of reply()) await exchange.send(bytes)
    await exchange.finish()
    // A reset could overtake the reply, so a peer that is still sending gets time to stop.
    await exchange.step('the peer to close', async () => {
      while ((await transport.read()) !== undefined);
    })
  } catch (error) {
    failure ??= toEthwireError(error)
    transport.reset(failure)
  }
  stopListening()
  return failure
}
