import { EventEmitter, once } from 'node:events'
import { type AddressInfo, createServer, type Server, type Socket } from 'node:net'
import { formatEnode } from '../enr/enode.js'
import { formatHostPort, unmapIp } from '../io/host.js'
import { LiveSet } from '../io/live-set.js'
import type { WaitOptions } from '../io/wait.js'
import { checkInteger } from '../kernels/checks.js'
import { EthwireError, messageOf, toEthwireError } from '../kernels/errors.js'
import { Attempt } from './attempt.js'
import { connectionError, DisconnectReason } from './disconnect.js'
import { exchangeKeys } from './handshake.js'
import type { Peer } from './peer.js'
import { type ConnectionOptions, resolveSettings, type Settings } from './settings.js'

/** The options of `listen`. Those of a connection apply to each peer. */
export interface ListenOptions extends ConnectionOptions {
  /** Default: every address, IPv6 and IPv4. */
  host?: string | undefined
  /** Default 0, which picks a free port. */
  port?: number | undefined
  /** Further peers are told "too many peers". Default 50. */
  maxPeers?: number | undefined
  /** How many sockets may be open without being peers, in a handshake or refused. Default 64. */
  maxPending?: number | undefined
  /** Asked for each new socket, before any work is done for it. Throwing counts as no. */
  acceptAddress?: ((ip: string) => boolean) | undefined
}

/** What a `Listener` emits. */
export interface ListenerEvents {
  /** A peer has finished every handshake. */
  peer: [peer: Peer]
  /** A connection did not become a peer. Its key may never have been known. */
  failure: [error: EthwireError, remoteAddress: string | undefined]
}

interface PendingSocket {
  readonly ip: string
  readonly attempt: Attempt
}

const LOOPBACK_FOR_ANY: Readonly<Record<string, string>> = {
  '0.0.0.0': '127.0.0.1',
  '::': '::1',
}

/** Accepts RLPx connections over TCP. */
export class Listener extends EventEmitter<ListenerEvents> implements AsyncDisposable {
  readonly #server: Server = createServer({ noDelay: true }, (socket) => this.#accept(socket))
  readonly #settings: Settings
  readonly #options: ListenOptions
  readonly #maxPeers: number
  readonly #maxPending: number
  readonly #pending = new Map<Socket, PendingSocket>()
  readonly #peers = new LiveSet<Peer>()
  /** Peers, and connections that hold a peer's place while their protocols shake hands. */
  #admitted = 0
  #address: AddressInfo = { address: '', family: '', port: 0 }
  #closing: Promise<void> | undefined

  /** @internal */
  constructor(options: ListenOptions) {
    super()
    this.#options = { ...options }
    this.#maxPeers = checkInteger(options.maxPeers ?? 50, 'maxPeers')
    this.#maxPending = checkInteger(options.maxPending ?? 64, 'maxPending', 1)
    this.#settings = resolveSettings({ ...options, admit: (peer) => this.#admit(peer) })
  }

  /** The address that it is bound to. */
  get host(): string {
    return this.#address.address
  }

  get port(): number {
    return this.#address.port
  }

  /** Its enode URL, with a loopback address if it is bound to every address. */
  get enode(): string {
    const { port } = this
    const host = LOOPBACK_FOR_ANY[this.host] ?? this.host
    const { publicKey } = this.#settings.identity
    return formatEnode({ publicKey, host, tcpPort: port, udpPort: port })
  }

  /** How many sockets are open without being peers. */
  get pendingCount(): number {
    return this.#pending.size
  }

  /** The connected peers, then each new one, until the listener closes. */
  peers(options?: WaitOptions): AsyncGenerator<Peer, void> {
    return this.#peers.follow(options?.signal)
  }

  /** Stops listening and disconnects every peer. Resolves when every socket is gone. */
  close(): Promise<void> {
    this.#closing ??= new Promise((resolve) => {
      this.#server.close(() => resolve())
      this.#peers.end()
      const error = new EthwireError('ERR_CLOSED', 'the listener was closed')
      for (const socket of this.#pending.keys()) this.#evict(socket, error)
      for (const peer of this.#peers.values()) peer.disconnect(DisconnectReason.clientQuitting)
    })
    return this.#closing
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close()
  }

  /** @internal */
  async bind(): Promise<void> {
    const { host, port = 0 } = this.#options
    checkInteger(port, 'port', 0, 0xffff)
    try {
      // A cluster's workers would otherwise share one port, and answer with different keys.
      await once(this.#server.listen({ host, port, exclusive: true }), 'listening')
    } catch (cause) {
      const place = formatHostPort(host ?? '::', port)
      const problem = `cannot listen on TCP ${place}: ${messageOf(cause)}`
      throw new EthwireError('ERR_BIND', problem, { cause })
    }
    this.#address = this.#server.address() as AddressInfo
    // Accepting can fail, for lack of descriptors, while the server lives on.
    this.#server.on('error', (error) => this.emit('failure', connectionError(error), undefined))
  }

  #admit(peer: Peer): ReturnType<NonNullable<ConnectionOptions['admit']>> {
    if (this.#admitted >= this.#maxPeers) return DisconnectReason.tooManyPeers
    this.#admitted++
    peer.closed.then(() => {
      this.#admitted--
    })
    return this.#options.admit?.(peer)
  }

  #accepts(ip: string): boolean {
    try {
      return this.#options.acceptAddress?.(ip) !== false
    } catch (error) {
      this.emit('failure', toEthwireError(error), ip)
      return false
    }
  }

  #accept(socket: Socket): void {
    const ip = socket.remoteAddress && unmapIp(socket.remoteAddress)
    if (ip === undefined || !this.#accepts(ip)) {
      socket.destroy()
      return
    }
    if (this.#pending.size >= this.#maxPending) this.#makeRoom()
    const attempt = new Attempt(this.#settings)
    this.#pending.set(socket, { ip, attempt })
    socket.once('close', () => this.#pending.delete(socket))
    exchangeKeys(socket, this.#settings, attempt)
      .then((connection) => connection.hello())
      .then(
        (peer) => this.#welcome(socket, peer),
        (error) => this.emit('failure', error, ip),
      )
  }

  #welcome(socket: Socket, peer: Peer): void {
    this.#pending.delete(socket)
    if (this.#closing !== undefined) {
      peer.disconnect(DisconnectReason.clientQuitting)
      return
    }
    this.#peers.add(peer)
    peer.closed.then(() => this.#peers.delete(peer))
    this.emit('peer', peer)
  }

  // The oldest socket of the busiest address goes, so that silent sockets cannot lock others out.
  #makeRoom(): void {
    const byAddress = new Map<string, Socket[]>()
    let busiest: Socket[] = []
    for (const [socket, { ip }] of this.#pending) {
      const sockets = byAddress.get(ip) ?? []
      byAddress.set(ip, sockets)
      if (sockets.push(socket) > busiest.length) busiest = sockets
    }
    const problem = `more than ${this.#maxPending} connections were in their handshake`
    this.#evict(busiest[0] as Socket, new EthwireError('ERR_TOO_MANY_PENDING', problem))
  }

  #evict(socket: Socket, error: EthwireError): void {
    this.#pending.get(socket)?.attempt.fail(error)
    this.#pending.delete(socket)
    socket.destroy()
  }
}

/** Starts a listener. Rejects with ERR_BIND if the port cannot be had. */
export async function listen(options: ListenOptions): Promise<Listener> {
  const listener = new Listener(options)
  await listener.bind()
  return listener
}
