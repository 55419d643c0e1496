// A capability compresses what it gives to `send`, while a channel compresses for itself.
import { EthwireError } from '../../kernels/errors.js'
import { MAX_MESSAGE_SIZE } from '../../kernels/rlpx.js'
import type { Channel } from '../../rlpx/channel.js'
import type { Messages } from '../../rlpx/messages.js'
import { uncompress } from '../../snappy/block.js'
import { Devp2pError } from './errors.js'
import type { SendMethod } from './types.js'

// A property, since a WeakMap would keep every short-lived connection until a full collection.
const PLAIN_TWIN = Symbol('plain twin')

/** The payload inside what a capability has made ready for this channel's connection. */
export function payloadOf({ link }: Channel<Messages>, data: Uint8Array): Uint8Array {
  try {
    return link.compressed ? uncompress(data, { maxSize: MAX_MESSAGE_SIZE }) : data
  } catch (cause) {
    const problem = 'this peer speaks p2p/5, so a message must be a snappy block of under 16 MiB'
    throw new EthwireError('ERR_INVALID_ARGUMENT', problem, { cause })
  }
}

/** The `send` that a capability is constructed with. */
export function sendMethodFor(channel: Channel<Messages>): SendMethod {
  const plain: SendMethod = (code, payload) => {
    const type = channel.definition.typeById[code]
    if (type === undefined) throw new Devp2pError('Code out of range')
    channel.sendRaw(type, payload)
  }
  const send: SendMethod = (code, data) => plain(code, payloadOf(channel, data))
  return Object.assign(send, { [PLAIN_TWIN]: plain })
}

/** The same for a payload that is not compressed, if `send` is one of ours. */
export function plainTwinOf(send: SendMethod): SendMethod | undefined {
  return (send as { [PLAIN_TWIN]?: SendMethod })[PLAIN_TWIN]
}
