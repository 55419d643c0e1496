// Runs the key exchange over a stream.
import type { Duplex } from 'node:stream'
import { parsePublicKey } from '../crypto/public-keys.js'
import { doNothing } from '../io/do-nothing.js'
import { throwIfAborted, type WaitOptions } from '../io/wait.js'
import { ByteQueue } from '../kernels/byte-queue.js'
import { EthwireError, messageOf } from '../kernels/errors.js'
import { Attempt } from './attempt.js'
import { connectionError } from './disconnect.js'
import {
  createEphemeral,
  deriveSecrets,
  messageSize,
  readAck,
  readAuth,
  type Secrets,
  SIZE_PREFIX,
  writeAck,
  writeAuth,
} from './key-exchange.js'
import { Link } from './link.js'
import { PendingConnection } from './pending-connection.js'
import { type ConnectionOptions, resolveSettings, type Settings } from './settings.js'

/** One side of the exchange: what it sends first, and what it makes of the other's message. */
interface Role {
  readonly inbound: boolean
  readonly opening?: Uint8Array
  finish(message: Uint8Array): { publicKey: Uint8Array; secrets: Secrets; reply?: Uint8Array }
}

function initiator({ identity }: Settings, publicKey: Uint8Array): Role {
  const ephemeral = createEphemeral()
  const auth = writeAuth(identity, ephemeral, publicKey)
  return {
    inbound: false,
    opening: auth,
    finish: (ack) => {
      const offer = readAck(ack, identity.privateKey)
      return { publicKey, secrets: deriveSecrets(true, ephemeral, offer, auth, ack) }
    },
  }
}

function recipient({ identity }: Settings): Role {
  return {
    inbound: true,
    finish: (auth) => {
      const offer = readAuth(auth, identity.privateKey)
      const ephemeral = createEphemeral()
      const reply = writeAck(ephemeral, offer.publicKey)
      const secrets = deriveSecrets(false, ephemeral, offer, reply, auth)
      return { publicKey: offer.publicKey, secrets, reply }
    },
  }
}

/** With a key, dials; without, answers. The stream is destroyed if the exchange fails. */
export function exchangeKeys(
  stream: Duplex,
  settings: Settings,
  attempt: Attempt,
  remotePublicKey?: Uint8Array,
): Promise<PendingConnection> {
  const role = remotePublicKey ? initiator(settings, remotePublicKey) : recipient(settings)
  const input = new ByteQueue()
  return new Promise((resolve, reject) => {
    const onError = (error: Error): void => attempt.fail(connectionError(error))
    const onEnd = (): void => {
      const early = 'the peer closed the connection during the key exchange'
      const hint = role.inbound ? '' : '; it may have another key, or be turning us away'
      attempt.fail(new EthwireError('ERR_CONNECTION', early + hint))
    }
    const detach = (): void => {
      stream.off('data', onData).off('error', onError).off('end', onEnd).off('close', onEnd)
    }

    function connectIfWhole(): void {
      if (input.length < SIZE_PREFIX) return
      const size = messageSize(input.peek(SIZE_PREFIX))
      if (input.length < size) return
      const { publicKey, secrets, reply } = role.finish(input.take(size))
      detach()
      const link = new Link(stream, secrets, settings)
      resolve(new PendingConnection(link, settings, attempt, publicKey, role.inbound))
      if (input.length > 0) link.input.push(input.take())
      if (reply === undefined) return
      // Hello usually follows within this turn, and then leaves in the same packet.
      stream.cork()
      stream.write(reply)
      setImmediate(() => stream.uncork())
    }

    function onData(chunk: Uint8Array): void {
      try {
        input.push(chunk)
        connectIfWhole()
      } catch (cause) {
        const problem = `bad ${role.inbound ? 'auth' : 'ack'} message: ${messageOf(cause)}`
        attempt.fail(new EthwireError('ERR_RLPX_HANDSHAKE', problem, { cause }))
      }
    }

    attempt.onFailure = (error) => {
      detach()
      stream.on('error', doNothing).destroy()
      reject(error)
    }
    stream.on('data', onData).on('error', onError).on('end', onEnd).on('close', onEnd).resume()
    if (stream.destroyed) onEnd()
    else if (role.opening !== undefined) stream.write(role.opening)
  })
}

/** Runs the key exchange as the dialler, over any stream of bytes, which it then owns. */
export async function initiate(
  stream: Duplex,
  remotePublicKey: Uint8Array,
  options: ConnectionOptions & WaitOptions,
): Promise<PendingConnection> {
  const settings = resolveSettings(options)
  const publicKey = parsePublicKey(remotePublicKey)
  throwIfAborted(options.signal)
  return exchangeKeys(stream, settings, new Attempt(settings, options.signal), publicKey)
}

/** Runs the key exchange as the listener, over any stream of bytes, which it then owns. */
export async function accept(
  stream: Duplex,
  options: ConnectionOptions & WaitOptions,
): Promise<PendingConnection> {
  const settings = resolveSettings(options)
  throwIfAborted(options.signal)
  return exchangeKeys(stream, settings, new Attempt(settings, options.signal))
}
