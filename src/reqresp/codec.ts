import { concatBytes, EMPTY } from '../kernels/bytes.js'
import { checkBytes, checkInteger } from '../kernels/checks.js'
import { EthwireError, invalidArgument } from '../kernels/errors.js'
import { type ByteSource, badMessage, encodePayload, PayloadReader, pullFrom } from './payload.js'
import { type Bounds, type Method, type MethodRules, rulesOf } from './protocols.js'

/** The first byte of a response chunk. Codes from 128 on are each client's own. */
export const ResultCode = {
  success: 0,
  invalidRequest: 1,
  serverError: 2,
  resourceUnavailable: 3,
} as const

/** A successful chunk of a response. */
export interface ResponseChunk {
  /** The fork digest that tells the type of `ssz`, for the methods that have one. */
  readonly context?: Uint8Array | undefined
  readonly ssz: Uint8Array
}

/** In place of the specification's limits for a method, as another configuration may need. */
export interface Limits {
  /** The size of the request's SSZ. */
  requestSize?: Bounds | undefined
  /** The size of each chunk's SSZ. Nothing lifts the limit of 10 MiB. */
  responseSize?: Bounds | undefined
  /** The most chunks in the response, such as the count that was asked for. */
  maxChunks?: number | undefined
}

const CONTEXT_SIZE = 4
const ERROR_MESSAGE: Bounds = [0, 256]

/** A peer's error chunk, or one for a handler to throw. Its code is ERR_RESPONSE. */
export class ResponseError extends EthwireError {
  /** From 1 to 255. See `ResultCode`. */
  readonly result: number
  /** At most 256 bytes. By convention they are UTF-8, but a peer may send anything. */
  readonly errorMessage: Uint8Array

  /** A longer message is cut. */
  constructor(result: number, errorMessage: string | Uint8Array = '') {
    const whole = typeof errorMessage === 'string' ? Buffer.from(errorMessage) : errorMessage
    checkBytes(whole, 'errorMessage')
    const bytes = new Uint8Array(whole.subarray(0, ERROR_MESSAGE[1]))
    const name = Object.keys(ResultCode)[checkInteger(result, 'result', 1, 255)] ?? 'an error'
    const text = JSON.stringify(new TextDecoder().decode(bytes))
    super('ERR_RESPONSE', `the response is ${name} (${result}): ${text}`)
    this.result = result
    this.errorMessage = bytes
  }
}

function checkBounds(bounds: Bounds, name: string, least: number): Bounds {
  const min = checkInteger(bounds[0], `the least ${name}`)
  return [Math.max(min, least), checkInteger(bounds[1], `the largest ${name}`, min)]
}

/** The rules of a method, with the caller's limits in the place of its own. */
export function resolveRules(method: Method, limits: Limits): MethodRules {
  const { request, response, chunks, hasContext } = rulesOf(method)
  return {
    request: request && checkBounds(limits.requestSize ?? request, 'requestSize', 0),
    response: checkBounds(limits.responseSize ?? response, 'responseSize', 1),
    chunks: [chunks[0], checkInteger(limits.maxChunks ?? chunks[1], 'maxChunks', chunks[0])],
    hasContext,
  }
}

/** A request on the wire. For a method with no request content, give no `ssz`: it is no bytes. */
export function encodeRequest(method: Method, ssz?: Uint8Array, limits: Limits = {}): Uint8Array {
  const { request } = resolveRules(method, limits)
  if (request) return concatBytes(encodePayload(ssz as Uint8Array, request, 'the request'))
  if (ssz?.length) throw invalidArgument(`${method.name} has no request content`)
  return EMPTY
}

/** One chunk of a response on the wire. An error must be the last. */
export function encodeResponseChunk(
  method: Method,
  chunk: ResponseChunk | ResponseError,
  limits: Limits = {},
): Uint8Array {
  const { response, hasContext } = resolveRules(method, limits)
  if (chunk instanceof ResponseError) {
    const payload = encodePayload(chunk.errorMessage, ERROR_MESSAGE, 'the error message')
    return concatBytes([Uint8Array.of(chunk.result), ...payload])
  }
  // A version without context leaves it out, so that one handler can serve every version.
  const context = hasContext ? chunk?.context : EMPTY
  checkBytes(context, 'context', hasContext ? CONTEXT_SIZE : 0)
  const payload = encodePayload(chunk?.ssz, response, 'a response chunk')
  return concatBytes([Uint8Array.of(ResultCode.success), context, ...payload])
}

/** Reads a request and the end of the stream. */
export async function takeRequest(reader: PayloadReader, rules: MethodRules): Promise<Uint8Array> {
  const ssz = rules.request ? await reader.payload(rules.request, 'the request') : EMPTY
  if (rules.request && ssz.length === 0) await reader.skipEmptyStream('the request')
  if (await reader.atEnd()) return ssz
  throw badMessage('bytes follow the request')
}

/** Reads the chunk that follows `count` others, or the end of the stream. */
export async function takeChunk(
  reader: PayloadReader,
  { response, chunks: [fewest, most], hasContext }: MethodRules,
  count: number,
): Promise<ResponseChunk | undefined> {
  if (await reader.atEnd()) {
    if (count >= fewest) return undefined
    throw badMessage('the stream ends without a response')
  }
  const what = `response chunk ${count + 1}`
  const result = (await reader.take(1, what))[0] as number
  if (result !== ResultCode.success) {
    throw new ResponseError(result, await reader.payload(ERROR_MESSAGE, 'the error message'))
  }
  if (count >= most) throw badMessage(`the response has more than ${most} chunks`)
  const context = hasContext ? (await reader.take(CONTEXT_SIZE, what)).slice() : undefined
  return { context, ssz: await reader.payload(response, what) }
}

/** The SSZ of the request that fills a source. Empty for a method with no request content. */
export async function decodeRequest(
  method: Method,
  source: ByteSource,
  limits: Limits = {},
): Promise<Uint8Array> {
  return takeRequest(new PayloadReader(pullFrom(source)), resolveRules(method, limits))
}

/** The chunks of the response that fills a source. An error chunk is thrown as `ResponseError`. */
export async function* decodeResponse(
  method: Method,
  source: ByteSource,
  limits: Limits = {},
): AsyncGenerator<ResponseChunk, void> {
  const rules = resolveRules(method, limits)
  const reader = new PayloadReader(pullFrom(source))
  for (let count = 0; ; count++) {
    const chunk = await takeChunk(reader, rules, count)
    if (chunk === undefined) return
    yield chunk
  }
}
