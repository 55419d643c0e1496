import { EthwireError } from '../kernels/errors.js'
import { kernels } from '../kernels/index.js'
import { viewFirst } from '../rlp/view.js'

/** The reasons that a Disconnect message can give. A peer may send any other number too. */
export const DisconnectReason = {
  requested: 0x00,
  networkError: 0x01,
  protocolError: 0x02,
  uselessPeer: 0x03,
  tooManyPeers: 0x04,
  alreadyConnected: 0x05,
  incompatibleVersion: 0x06,
  invalidIdentity: 0x07,
  clientQuitting: 0x08,
  unexpectedIdentity: 0x09,
  connectedToSelf: 0x0a,
  timeout: 0x0b,
  subprotocolError: 0x10,
} as const

/** How a connection ended. */
export interface PeerEnd {
  /** A `DisconnectReason`; `networkError` if the stream ended with no Disconnect. */
  readonly reason: number
  /** Whether the other side, or the network, ended it. */
  readonly remote: boolean
  /** What went wrong. Undefined if either side simply chose to disconnect. */
  readonly error: EthwireError | undefined
}

const MAX_PAYLOAD = 2048

/** A reason in words, such as "too many peers". */
export function describeReason(reason: number): string {
  const name = Object.entries(DisconnectReason).find(([, value]) => value === reason)?.[0]
  return name?.replace(/[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`) ?? `reason ${reason}`
}

/** The error for whoever was waiting on a connection that ended. Its `cause` is the `PeerEnd`. */
export function errorOf(end: PeerEnd): EthwireError {
  if (end.error !== undefined) return end.error
  const message = `${end.remote ? 'the peer' : 'we'} disconnected: ${describeReason(end.reason)}`
  return new EthwireError('ERR_DISCONNECTED', message, { cause: end })
}

/** The error for a stream that failed or, with no cause, just ended. */
export function connectionError(cause?: NodeJS.ErrnoException): EthwireError {
  if (cause === undefined) {
    // This is common, and its stack would be costly and say nothing.
    const { stackTraceLimit } = Error
    Reflect.set(Error, 'stackTraceLimit', 0)
    const error = new EthwireError('ERR_CONNECTION', 'the peer closed the connection')
    Reflect.set(Error, 'stackTraceLimit', stackTraceLimit)
    return error
  }
  // Failing to reach each address of a host name gives an error with a code and no message.
  const message = `the connection failed: ${cause.message || cause.code}`
  return new EthwireError('ERR_CONNECTION', message, { cause })
}

function uncompressedOrAsIs(payload: Uint8Array): Uint8Array {
  try {
    return kernels.snappyUncompress(payload, MAX_PAYLOAD)
  } catch {
    return payload
  }
}

/**
 * Clients send the reason bare or in a list, and compressed or not, whatever was negotiated.
 * Snappy is tried first because it is the stricter: 010004 is also RLP, for the wrong reason.
 */
export function decodeDisconnect(payload: Uint8Array): number {
  try {
    const item = viewFirst(uncompressedOrAsIs(payload))
    return (item.isList ? item.at(0) : item).number()
  } catch {
    return DisconnectReason.requested
  }
}
