/** One kind of message. `Input` is what is sent, and `Output` what is received. */
export interface MessageCodec<Input, Output = Input> {
  /** Counted from 0 within the protocol. */
  readonly id: number
  readonly encode: (value: Input) => Uint8Array
  /** May keep `payload`. If it throws, the peer is dropped with ERR_BAD_MESSAGE. */
  readonly decode: (payload: Uint8Array) => Output
}

/** A protocol's messages, by name. */
export type Messages = Readonly<Record<string, MessageCodec<never, unknown>>>

/** What `send` takes for one type of message. */
export type MessageInput<Table extends Messages, Type extends keyof Table> = Parameters<
  Table[Type]['encode']
>[0]

/** A received message. Testing `type` narrows `data`. */
export type Message<Table extends Messages> = {
  [Type in keyof Table]: {
    readonly type: Type
    readonly data: ReturnType<Table[Type]['decode']>
    /** The payload as it was sent. It stays valid for as long as it is kept. */
    readonly raw: Uint8Array
  }
}[keyof Table]

function same(bytes: Uint8Array): Uint8Array {
  return bytes
}

/** A message whose value is its payload. */
export function bytesMessage(id: number): MessageCodec<Uint8Array> {
  return { id, encode: same, decode: same }
}
