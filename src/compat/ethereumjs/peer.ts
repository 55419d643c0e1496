import type { Socket } from 'node:net'
import { EventEmitter } from 'eventemitter3'
import { Attempt } from '../../rlpx/attempt.js'
import type { Channel } from '../../rlpx/channel.js'
import type { PeerEnd } from '../../rlpx/disconnect.js'
import { exchangeKeys } from '../../rlpx/handshake.js'
import { Base, formatCapability } from '../../rlpx/hello.js'
import type { Messages } from '../../rlpx/messages.js'
import type { Peer as Connection } from '../../rlpx/peer.js'
import type { PendingConnection } from '../../rlpx/pending-connection.js'
import { DISCONNECT_REASON, DisconnectReasonNames, type PREFIXES, PrefixesNames } from './codes.js'
import type { Common } from './common.js'
import { connectionSettings, indexCapabilities } from './connection-settings.js'
import { withMacWording } from './errors.js'
import { Protocol } from './protocol.js'
import { payloadOf, sendMethodFor } from './send-method.js'
import type { Capabilities, PeerOptions } from './types.js'
import { devp2pDebug } from './util.js'

interface Hello {
  id: Uint8Array
  clientId: string
  protocolVersion: number
  /** Each has only `name` and `version`. */
  capabilities: Capabilities[]
  port: number
}

interface ProtocolDescriptor {
  protocol: Protocol
  /** The wire id of its code 0. */
  offset: number
  length?: number
}

// These end a connection with no 'error' event. A socket's own error is passed on as it comes.
const QUIET_ENDS = new Set([
  'ERR_CONNECTION',
  'ERR_DISCONNECTED',
  'ERR_HANDSHAKE_TIMEOUT',
  'ERR_PING_TIMEOUT',
  'ERR_RLPX_IDENTITY',
  'ERR_USELESS_PEER',
])
const EMPTY_LIST = Uint8Array.of(0xc0)

const log = devp2pDebug.extend('rlpx:peer')

/** One RLPx connection, from its first byte. Its events are those of `PeerEvent`. */
export class Peer {
  events: EventEmitter = new EventEmitter()
  common: Common
  /** Our own id. `getId` gives the other side's. */
  readonly id: Uint8Array
  /** Our own client id. */
  readonly clientId: Uint8Array
  /** The shared capabilities, in the order of their wire ids. */
  _protocols: ProtocolDescriptor[] = []
  protected _socket: Socket
  protected _capabilities?: Capabilities[]
  protected _remoteId: Uint8Array
  protected _hello: Hello | null = null
  protected _connected = false
  #pending: PendingConnection | undefined
  #channel: Channel<Messages> | undefined

  constructor(options: PeerOptions) {
    this.common = options.common
    this.id = options.id
    this.clientId = options.clientId
    this._socket = options.socket
    this._capabilities = options.capabilities
    this._remoteId = options.remoteId ?? null
    this._socket.setNoDelay?.(true)
    this._socket.on('error', (error) => {
      // A reset that follows Disconnect is only the other side's way of closing.
      if (this.#channel?.peer.end === undefined) this.events.emit('error', error)
    })
    this.#shakeHands(options).catch((error) => {
      if (this._hello === null) this.#report(error)
    })
  }

  /** The other side's 64-byte key. Null for a connection that came in and has not said Hello. */
  getId(): Uint8Array | null {
    return this._remoteId
  }

  getHelloMessage(): Hello | null {
    return this._hello
  }

  getProtocols(): Protocol[] {
    return this._protocols.map(({ protocol }) => protocol)
  }

  getMsgPrefix(code: PREFIXES): string {
    return PrefixesNames[code]
  }

  getDisconnectPrefix(code: DISCONNECT_REASON): string {
    return DisconnectReasonNames[code]
  }

  /** Sends what is queued, then Disconnect. Only the first call counts. */
  disconnect(reason: DISCONNECT_REASON = DISCONNECT_REASON.DISCONNECT_REQUESTED): void {
    this._sendDisconnect(reason)
  }

  _sendDisconnect(reason: DISCONNECT_REASON): void {
    if (this.#pending === undefined) this._socket.destroy()
    else this.#pending.disconnect(reason)
  }

  /** Sends by wire id what a capability would give to its `send`. False if nothing was sent. */
  _sendMessage(code: number, data: Uint8Array): boolean | undefined {
    const channel = this.#channel
    if (channel === undefined || this._closed) return false
    const payload = payloadOf(channel, data)
    channel.checkSendable(payload)
    channel.link.send(code, payload)
    return !this._closed
  }

  _sendPing(): void {
    this.#channel?.link.send(Base.ping, EMPTY_LIST)
  }

  _sendPong(): void {
    this.#channel?.link.send(Base.pong, EMPTY_LIST)
  }

  /** The capability that a wire id belongs to. The base protocol's is this peer. */
  _getProtocol(code: number): ProtocolDescriptor | undefined {
    if (code < Base.length) return { protocol: this as never, offset: 0 }
    return this._protocols.find(({ offset, length = 0 }) => code < offset + length)
  }

  /** @internal What 'close' will say, as soon as the connection is ending. */
  get _endedBy(): [reason: number | undefined, byUs: boolean | null] | undefined {
    return this._closed ? [this._disconnectReason, this._disconnectWe] : undefined
  }

  protected get _closed(): boolean {
    return this.#channel?.peer.end !== undefined || this._socket.destroyed
  }

  protected get _disconnectReason(): DISCONNECT_REASON | undefined {
    return this.#farewell?.reason as DISCONNECT_REASON | undefined
  }

  protected get _disconnectWe(): boolean | null {
    return this.#farewell === undefined ? null : !this.#farewell.remote
  }

  /** How it ended, unless the socket just closed. */
  get #farewell(): PeerEnd | undefined {
    const end = this.#channel?.peer.end
    return end?.error?.code === 'ERR_CONNECTION' ? undefined : end
  }

  async #shakeHands(options: PeerOptions): Promise<void> {
    let attempt: Attempt | undefined
    try {
      const settings = connectionSettings(options, (...args) => this.#open(...args))
      attempt = new Attempt(settings)
      const remoteId = this._remoteId ?? undefined
      this.#pending = await exchangeKeys(this._socket, settings, attempt, remoteId)
    } catch (error) {
      attempt?.finish()
      this._socket.destroy()
      throw error
    }
    await this.#pending.hello()
  }

  #open(connection: Connection, channels: readonly Channel<Messages>[]): void {
    const { version, clientId, capabilities, listenPort: port, publicKey: id } = connection.hello
    const offered = capabilities as Capabilities[]
    this._hello = { protocolVersion: version, clientId, capabilities: offered, port, id }
    this._remoteId ??= id
    this.#channel = channels[0]
    this.#awaitEnd(connection)
    try {
      const ours = indexCapabilities(this._capabilities)
      this._protocols = channels.map((channel) =>
        this.#attach(channel, ours.get(formatCapability(channel)) as Capabilities),
      )
      this._connected = true
      log('%s:%d is %j', connection.remoteAddress, connection.remotePort, clientId)
      this.events.emit('connect')
    } catch (error) {
      this.#fail(error)
    }
  }

  #attach(channel: Channel<Messages>, capability: Capabilities): ProtocolDescriptor {
    const protocol = new capability.constructor(capability.version, this, sendMethodFor(channel))
    // A payload is a view of its batch. Ours copy as they decode; others expect memory of their own.
    const needsCopy = !(protocol instanceof Protocol)
    channel.listen(({ type, raw }) => {
      try {
        protocol._handleMessage?.(Number(type), needsCopy ? raw.slice() : raw)
      } catch (error) {
        this.#fail(error)
      }
    })
    return { protocol, offset: channel.offset, length: capability.length }
  }

  async #awaitEnd(connection: Connection): Promise<void> {
    const { error, reason } = await connection.closed
    log('%s:%d ended with reason %d', connection.remoteAddress, connection.remotePort, reason)
    if (error !== undefined) this.#report(error)
    await connection.close()
    if (this._connected) this.events.emit('close', ...(this._endedBy ?? []))
  }

  #fail(error: unknown): void {
    this.disconnect(DISCONNECT_REASON.SUBPROTOCOL_ERROR)
    this.events.emit('error', error)
  }

  #report(error: NodeJS.ErrnoException): void {
    log('%s', error.message)
    if (!QUIET_ENDS.has(error.code ?? '')) this.events.emit('error', withMacWording(error))
  }
}
