import { EthwireError, messageOf } from '../kernels/errors.js'
import type { Channel } from '../rlpx/channel.js'
import { DisconnectReason } from '../rlpx/disconnect.js'
import { formatCapability } from '../rlpx/hello.js'
import type { MessageCodec } from '../rlpx/messages.js'

/** A channel that leaves decoding to us, so that a reply is matched before it is parsed. */
export type RawChannel = Channel<Record<string, MessageCodec<unknown, Uint8Array>>>

/** The error for a message whose RLP is sound, but whose fields contradict each other. */
export function badMessage(problem: string): EthwireError {
  return new EthwireError('ERR_BAD_MESSAGE', problem)
}

/** Drops the peer for a message that it should not have sent. Returns the error. */
export function dropFor(channel: RawChannel, type: string, cause: unknown): EthwireError {
  const problem = `bad ${type} message in ${formatCapability(channel)}: ${messageOf(cause)}`
  const error = new EthwireError('ERR_BAD_MESSAGE', problem, { cause })
  void channel.peer.disconnect(DisconnectReason.protocolError, error)
  return error
}

/** The error for a reply that is well formed, but is not what was asked for. The peer is kept. */
export function wrongReply(problem: string): EthwireError {
  return new EthwireError('ERR_WRONG_REPLY', `the peer's reply is wrong: ${problem}`)
}

/** The error for a message that the negotiated version lacks. */
export function unsupported(channel: RawChannel, type: string): EthwireError {
  const problem = `${formatCapability(channel)} has no ${type} message of that kind`
  return new EthwireError('ERR_UNSUPPORTED_MESSAGE', problem)
}
