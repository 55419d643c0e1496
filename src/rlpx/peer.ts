import { setImmediate } from 'node:timers/promises'
import { keccak256 } from '../crypto/keccak.js'
import { checkInteger } from '../kernels/checks.js'
import { EthwireError } from '../kernels/errors.js'
import type { MessageBatch } from '../kernels/rlpx.js'
import { Channel } from './channel.js'
import { DisconnectReason, errorOf, type PeerEnd } from './disconnect.js'
import { Base, type Capability, formatCapability, type Hello, MAX_HELLO_SIZE } from './hello.js'
import { Backlog } from './inbox.js'
import type { Link } from './link.js'
import type { Messages } from './messages.js'
import type { SharedProtocol } from './negotiation.js'
import type { Remote } from './pending-connection.js'
import { Pinger } from './pinger.js'
import type { Protocol } from './protocol.js'
import type { Settings } from './settings.js'

/** A connection after Hello. Nothing that the other side sends makes it throw. */
export class Peer implements AsyncDisposable {
  /** The 64-byte key that the handshake proved. */
  readonly publicKey: Uint8Array
  /** Whether the other side dialled. */
  readonly inbound: boolean
  /** Undefined if the stream is not a socket. */
  readonly remoteAddress: string | undefined
  readonly remotePort: number | undefined
  /** What the other side said about itself. */
  readonly hello: Hello
  /** The protocols that both sides speak, each at its negotiated version. */
  readonly shared: readonly Capability[]
  /** Resolves, once, when the connection ends. It never rejects. */
  readonly closed: Promise<PeerEnd>
  readonly #link: Link
  readonly #channels: readonly Channel<Messages>[]
  readonly #sessions = new Map<Channel<Messages>, unknown>()
  #id: Uint8Array | undefined

  /** @internal */
  constructor(
    link: Link,
    settings: Settings,
    remote: Remote,
    hello: Hello,
    shared: readonly SharedProtocol[],
  ) {
    this.publicKey = remote.publicKey
    this.inbound = remote.inbound
    this.remoteAddress = remote.remoteAddress
    this.remotePort = remote.remotePort
    this.hello = hello
    this.shared = shared.map(({ definition: { name, version } }) => ({ name, version }))
    this.#link = link
    const backlog = new Backlog(link.input, settings.receiveHighWater)
    this.#channels = shared.map((protocol) => new Channel(this, link, backlog, protocol))
    const pinger = new Pinger(link, settings)
    this.closed = new Promise((resolve) => {
      link.owner = {
        message: (id, payload, batch) => {
          pinger.received(id)
          // Like geth, we ignore a second Hello and the unassigned ids of the base protocol.
          if (id >= Base.length) this.#route(id, payload, batch)
        },
        ended: (end) => {
          pinger.stop()
          for (const channel of this.#channels) channel.ended()
          resolve(end)
        },
      }
    })
  }

  /** The node id: the keccak-256 of the public key. */
  get id(): Uint8Array {
    this.#id ??= keccak256(this.publicKey)
    return this.#id
  }

  /** How the connection ended; undefined while it is open. */
  get end(): PeerEnd | undefined {
    return this.#link.end
  }

  /** Bytes read from the stream since the key exchange. */
  get bytesReceived(): number {
    return this.#link.input.received
  }

  /** Bytes written to the stream since the key exchange. */
  get bytesSent(): number {
    return this.#link.output.sent
  }

  /** Whether some version of this very protocol object was negotiated. */
  has(protocol: Protocol): boolean {
    return this.#channelOf(protocol) !== undefined
  }

  /** This peer's session of a protocol. Throws ERR_PROTOCOL_NOT_SHARED unless it `has` it. */
  use<Session>(protocol: Protocol<Session>): Session {
    const channel = this.#channelOf(protocol)
    const session = channel && this.#sessions.get(channel)
    if (session !== undefined) return session as Session
    const names = protocol.capabilities.map(formatCapability).join(', ')
    const problem = channel ? 'has not finished its handshake' : 'was not negotiated with this peer'
    throw new EthwireError('ERR_PROTOCOL_NOT_SHARED', `${names} ${problem}`)
  }

  /**
   * Sends what is queued, then Disconnect. `error` becomes that of `closed`. Resolves when the
   * socket is gone, which takes at most `disconnectTimeout`. Calling it again changes nothing.
   */
  disconnect(reason: number = DisconnectReason.requested, error?: unknown): Promise<void> {
    this.#link.disconnect(checkInteger(reason, 'reason'), error)
    return this.#link.released
  }

  /** `disconnect` with the reason "requested". */
  close(): Promise<void> {
    return this.disconnect()
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close()
  }

  /** @internal Runs the protocols' handshakes, side by side, and lets messages flow. */
  async open(): Promise<void> {
    const handshakes = this.#channels.map(async (channel) => {
      const { handshake } = channel.definition
      this.#sessions.set(channel, (handshake && (await handshake(channel))) ?? channel)
    })
    // A protocol that requires another hears nothing from a peer that the other may yet refuse.
    for (const channel of this.#channels) {
      const required = this.#channels.findIndex(({ name }) => name === channel.definition.requires)
      if (required === -1) continue
      channel.pause()
      handshakes[required]?.then(
        () => channel.resume(),
        () => {},
      )
    }
    const limits = this.#channels.map(({ definition }) => definition.maxMessageSize)
    this.#link.input.releaseAll(Math.max(MAX_HELLO_SIZE, ...limits))
    await this.unlessClosed(Promise.all(handshakes))
  }

  /** @internal Work that can finish on what has already arrived gets one turn to do so. */
  unlessClosed<Result>(work: Promise<Result>): Promise<Result> {
    return new Promise((resolve, reject) => {
      let settled = false
      work.then(resolve, reject).then(() => {
        settled = true
      })
      this.closed.then(async (end) => {
        if (!settled) await setImmediate()
        if (!settled) reject(errorOf(end))
      })
    })
  }

  #channelOf(protocol: Protocol): Channel<Messages> | undefined {
    return this.#channels.find(({ definition }) => protocol.versions.includes(definition))
  }

  #route(id: number, payload: Uint8Array, batch: MessageBatch): void {
    for (const channel of this.#channels) {
      if (id < channel.offset + channel.definition.length) {
        channel.deliver(id - channel.offset, payload, batch)
        return
      }
    }
    throw new EthwireError('ERR_RLPX_MESSAGE_ID', `message id ${id} belongs to no shared protocol`)
  }
}
