import type { Socket } from 'node:net'
import { unmapIp } from '../io/host.js'
import { equalBytes } from '../kernels/bytes.js'
import { checkInteger } from '../kernels/checks.js'
import { EthwireError, messageOf, toEthwireError } from '../kernels/errors.js'
import type { Attempt } from './attempt.js'
import { DisconnectReason, errorOf } from './disconnect.js'
import {
  Base,
  decodeHello,
  FIRST_VERSION_WITH_SNAPPY,
  type Hello,
  MAX_HELLO_SIZE,
} from './hello.js'
import type { Link } from './link.js'
import { negotiate, whyUseless } from './negotiation.js'
import { Peer } from './peer.js'
import type { Settings } from './settings.js'

export type Remote = Pick<
  PendingConnection,
  'publicKey' | 'inbound' | 'remoteAddress' | 'remotePort'
>

/**
 * A connection that is encrypted but has not exchanged Hello, so it cannot carry messages. Call
 * `hello` or `disconnect`; the handshake deadline is still running.
 */
export class PendingConnection {
  /** The key that the other side claims. Its Hello is what proves it. */
  readonly publicKey: Uint8Array
  /** Whether the other side dialled. */
  readonly inbound: boolean
  /** Undefined if the stream is not a socket. */
  readonly remoteAddress: string | undefined
  readonly remotePort: number | undefined
  readonly #link: Link
  readonly #settings: Settings
  readonly #attempt: Attempt
  #peer: Promise<Peer> | undefined

  /** @internal */
  constructor(
    link: Link,
    settings: Settings,
    attempt: Attempt,
    publicKey: Uint8Array,
    inbound: boolean,
  ) {
    const { remoteAddress, remotePort } = link.stream as Partial<Socket>
    this.publicKey = publicKey
    this.inbound = inbound
    this.remoteAddress = remoteAddress && unmapIp(remoteAddress)
    this.remotePort = remotePort
    this.#link = link
    this.#settings = settings
    this.#attempt = attempt
    attempt.onFailure = (error) => {
      const late = error.code === 'ERR_HANDSHAKE_TIMEOUT'
      link.disconnect(late ? DisconnectReason.timeout : DisconnectReason.requested, error)
      // Nothing is owed to a peer that never got this far, and its slot is needed.
      link.stream.destroy()
    }
  }

  /** Exchanges Hello and runs each shared protocol's handshake. If it rejects, it has closed. */
  hello(): Promise<Peer> {
    this.#peer ??= this.#greet().finally(() => this.#attempt.finish())
    return this.#peer
  }

  /** Turns the other side away. Resolves when the socket is gone. */
  disconnect(reason: number = DisconnectReason.requested): Promise<void> {
    this.#link.disconnect(checkInteger(reason, 'reason'))
    this.#attempt.finish()
    return this.#link.released
  }

  async #greet(): Promise<Peer> {
    const peer = await this.#exchangeHello()
    try {
      const verdict = this.#settings.admit?.(peer)
      const reason = verdict instanceof Promise ? await peer.unlessClosed(verdict) : verdict
      if (reason !== undefined) peer.disconnect(reason)
      if (peer.end !== undefined) throw errorOf(peer.end)
      await peer.open()
      return peer
    } catch (thrown) {
      const error = toEthwireError(thrown)
      this.#link.disconnect(DisconnectReason.subprotocolError, error)
      throw error
    }
  }

  #exchangeHello(): Promise<Peer> {
    const link = this.#link
    return new Promise((resolve, reject) => {
      if (link.end !== undefined) throw errorOf(link.end)
      link.owner = {
        message: (id, payload) => {
          const peer = this.#meet(readHello(id, payload))
          if (peer !== undefined) resolve(peer)
        },
        ended: (end) => reject(errorOf(end)),
      }
      // Ours must be framed before theirs can switch compression on.
      link.send(Base.hello, this.#settings.hello)
      link.output.flush()
      link.input.releaseOne(MAX_HELLO_SIZE)
    })
  }

  #meet(hello: Hello): Peer | undefined {
    const { offersSnappy, identity, protocols } = this.#settings
    if (offersSnappy && hello.version >= FIRST_VERSION_WITH_SNAPPY) this.#link.enableCompression()
    const refuse = (reason: number, code: EthwireError['code'], problem: string): undefined => {
      this.#link.disconnect(reason, new EthwireError(code, problem, { cause: hello }))
    }
    if (!equalBytes(hello.publicKey, this.publicKey)) {
      const problem = "the peer's Hello names another key than its handshake"
      return refuse(DisconnectReason.unexpectedIdentity, 'ERR_RLPX_IDENTITY', problem)
    }
    if (equalBytes(this.publicKey, identity.publicKey)) {
      return refuse(DisconnectReason.connectedToSelf, 'ERR_RLPX_IDENTITY', 'the peer has our key')
    }
    const shared = negotiate(protocols, hello.capabilities)
    const useless = whyUseless(protocols, shared)
    if (useless) return refuse(DisconnectReason.uselessPeer, 'ERR_USELESS_PEER', useless)
    return new Peer(this.#link, this.#settings, this, hello, shared)
  }
}

function readHello(id: number, payload: Uint8Array): Hello {
  if (id !== Base.hello) {
    throw new EthwireError('ERR_RLPX_MESSAGE_ID', `the peer sent message ${id} before Hello`)
  }
  try {
    return decodeHello(payload)
  } catch (cause) {
    throw new EthwireError('ERR_BAD_MESSAGE', `bad Hello: ${messageOf(cause)}`, { cause })
  }
}
