// The kinds of message that eth and snap are declared in.
import { toUnsigned } from '../chains/chain.js'
import { checkBytes } from '../kernels/checks.js'
import { invalidArgument } from '../kernels/errors.js'
import { type EncodedRlp, encode, encoded, type RlpInput } from '../rlp/encode.js'
import { type RlpCursor, type RlpView, viewFirst } from '../rlp/view.js'
import type { MessageCodec } from '../rlpx/messages.js'
import { MAX_RECEIVED_ITEMS } from './limits.js'

/** What a request and its reply have in common. */
export interface WithRequestId {
  readonly requestId: bigint
}

/** Something to send: a view from `ethwire/block`, or its RLP. */
export type Encodable = EncodedRlp | Uint8Array

/** A message that asks for the one named `reply`. */
export interface RequestCodec<Input, Output = Input>
  extends MessageCodec<Input & WithRequestId, Output & WithRequestId> {
  readonly kind: 'request'
  readonly reply: string
}

/** A message that answers a request. */
export interface ReplyCodec<Input, Output = Input>
  extends MessageCodec<Input & WithRequestId, Output & WithRequestId> {
  readonly kind: 'reply'
  /** Throws before it builds anything if there are more items than `maxItems`. */
  readonly decode: (payload: Uint8Array, maxItems?: number) => Output & WithRequestId
}

/** A message that nobody asked for. */
export interface NoticeCodec<Input, Output = Input> extends MessageCodec<Input, Output> {
  readonly kind: 'notice'
}

/** One version's messages, by name. */
export type MessageTable = Readonly<
  Record<
    string,
    RequestCodec<never, unknown> | ReplyCodec<never, unknown> | NoticeCodec<never, unknown>
  >
>

/** The fields of a message after its request id. */
export interface Body<Input, Output> {
  write(value: Input): RlpInput[]
  read(fields: RlpCursor, maxItems: number): Output
}

/** Reads a list that has exactly the fields that `read` takes. */
export function readExactly<Output>(list: RlpView, read: (fields: RlpCursor) => Output): Output {
  const fields = list.cursor()
  const value = read(fields)
  fields.finish()
  return value
}

/** The request id of a request or reply, with nothing else parsed. */
export function requestIdOf(payload: Uint8Array): bigint {
  return viewFirst(payload).at(0).bigint(8)
}

function withRequestId<Input, Output>(
  body: Body<Input, Output>,
): Pick<ReplyCodec<Input, Output>, 'encode' | 'decode'> {
  return {
    encode: (value) => encode([toUnsigned(value.requestId, 'requestId'), ...body.write(value)]),
    // Like geth, we ignore bytes after a message's list.
    decode: (payload, maxItems = MAX_RECEIVED_ITEMS) =>
      readExactly(viewFirst(payload), (fields) => ({
        requestId: fields.next().bigint(8),
        ...body.read(fields, Math.min(maxItems, MAX_RECEIVED_ITEMS)),
      })),
  }
}

export function request<Input, Output = Input>(
  id: number,
  reply: string,
  body: Body<Input, Output>,
): RequestCodec<Input, Output> {
  return { kind: 'request', id, reply, ...withRequestId(body) }
}

export function reply<Input, Output = Input>(
  id: number,
  body: Body<Input, Output>,
): ReplyCodec<Input, Output> {
  return { kind: 'reply', id, ...withRequestId(body) }
}

export function notice<Input, Output = Input>(
  id: number,
  write: (value: Input) => RlpInput,
  read: (list: RlpView) => Output,
): NoticeCodec<Input, Output> {
  return {
    kind: 'notice',
    id,
    encode: (value) => encode(write(value)),
    decode: (payload) => read(viewFirst(payload)),
  }
}

export function asEncoded(item: Encodable): EncodedRlp {
  return item instanceof Uint8Array ? encoded(item) : item
}

export function checkedHash(hash: Uint8Array, name = 'each hash'): Uint8Array {
  checkBytes(hash, name, 32)
  return hash
}

export function checkedHashes(hashes: readonly Uint8Array[]): Uint8Array[] {
  if (!Array.isArray(hashes)) throw invalidArgument('the hashes must be an array')
  return hashes.map((hash) => checkedHash(hash))
}

/** The hashes of a request. Those after the first `count` would not be served, and are not read. */
export function firstHashes(list: RlpView, count: number): Uint8Array[] {
  const hashes: Uint8Array[] = []
  for (const items = list.cursor(); !items.done && hashes.length < count; ) {
    hashes.push(items.next().bytes(32))
  }
  return hashes
}

/** A request that is one list of hashes. */
export function hashesBody(
  count: number,
): Body<{ readonly hashes: readonly Uint8Array[] }, { hashes: Uint8Array[] }> {
  return {
    write: ({ hashes }) => [checkedHashes(hashes)],
    read: (fields) => ({ hashes: firstHashes(fields.next(), count) }),
  }
}

/** A list of at most `maxItems` strings. */
export function readStrings(list: RlpView, maxItems: number): Uint8Array[] {
  return list.items(maxItems).map((item) => item.bytes())
}
