import { createServer, type Server, Socket } from 'node:net'
import { EventEmitter } from 'eventemitter3'
import { publicKeyOf } from '../../crypto/private-keys.js'
import { parsePublicKey } from '../../crypto/public-keys.js'
import { systemClock } from '../../io/clock.js'
import { fromHex, toHex } from '../../io/hex.js'
import { LruMap } from '../../io/lru-map.js'
import { checkBytes } from '../../kernels/checks.js'
import { BAN_TIME } from './ban-list.js'
import { DISCONNECT_REASON } from './codes.js'
import type { Common } from './common.js'
import { connectionSettings, type OwnOptions } from './connection-settings.js'
import { DialQueue } from './dial-queue.js'
import type { DPT } from './dpt.js'
import { Devp2pError, destroyedError } from './errors.js'
import { Peer } from './peer.js'
import type { Capabilities, PeerInfo, RLPxEvent, RLPxOptions, Unchecked } from './types.js'
import { toDelay } from './util.js'

/** A peer that has been announced. */
interface Member {
  readonly inbound: boolean
  readonly addedAt: number
}

const REFILL_INTERVAL = 1000
const MAX_REMEMBERED = 25_000
// Sockets that came in and are not peers, beyond those for which there is a free slot.
const MAX_PENDING = 64
const CONNECTION_TIMEOUT = 'Connection timeout'
const DEFAULT_CLIENT_ID = `ethereumjs-devp2p/${process.platform}-${process.arch}/nodejs`

/** Accepts and dials RLPx connections, up to a limit. It keeps the process alive until `destroy`. */
export class RLPx {
  events: EventEmitter<RLPxEvent> = new EventEmitter()
  /** Our 64-byte public key. */
  readonly id: Uint8Array
  readonly clientId: Uint8Array
  protected _privateKey: Uint8Array
  protected _common: Common
  protected _capabilities: Capabilities[]
  protected _remoteClientIdFilter?: string[]
  protected _listenPort: number | null
  protected _maxPeers: number
  protected _timeout: number
  protected _dpt: DPT | null
  protected _server: Server | null
  /** By hex id. A socket holds the slot of a node that is being dialled. */
  protected _peers: Map<string, Socket | Peer> = new Map()
  protected _refillIntervalId: NodeJS.Timeout
  readonly #members = new Map<Peer, Member>()
  /** Each socket that is not a member's, oldest first, and whether it came in. */
  readonly #pending = new Map<Socket, boolean>()
  readonly #queue = new DialQueue()
  readonly #discovered = new LruMap<string, true>(MAX_REMEMBERED)

  constructor(privateKey: Uint8Array, options: RLPxOptions) {
    this.id = publicKeyOf(privateKey)
    this.clientId = options.clientId ?? new TextEncoder().encode(DEFAULT_CLIENT_ID)
    this._privateKey = privateKey
    this._common = options.common
    this._capabilities = options.capabilities
    this._remoteClientIdFilter = options.remoteClientIdFilter
    this._listenPort = options.listenPort ?? null
    this._maxPeers = options.maxPeers ?? 10
    this._timeout = options.timeout ?? 10_000
    this._dpt = options.dpt ?? null
    // A bad option should fail here, not in each handshake.
    connectionSettings(this.#peerOptions(), () => {})

    this._dpt?.events.on('peer:new', (peer) => this.#consider(peer))
    this._dpt?.events.on('peer:removed', ({ id }) => this.#queue.forget(id as Uint8Array))
    this._server = createServer((socket) => this._onConnect(socket, null))
      .once('listening', () => this.events.emit('listening'))
      .once('close', () => this.events.emit('close'))
      .on('error', (error) => this.events.emit('error', error))
    this._refillIntervalId = setInterval(() => this._refillConnections(), REFILL_INTERVAL)
  }

  /** Takes the arguments of `net.Server.listen`. */
  listen(...args: Unchecked[]): void {
    this._isAliveCheck()
    this._server?.listen(...args)
  }

  /** Stops listening and ends every connection. Takes the arguments of `net.Server.close`. */
  destroy(...args: Unchecked[]): void {
    this._isAliveCheck()
    clearInterval(this._refillIntervalId)
    this._server?.close(...args)
    this._server = null
    for (const socket of this.#pending.keys()) socket.destroy()
    for (const key of this._peers.keys()) this.disconnect(fromHex(key))
  }

  /** Resolves when TCP has connected; 'peer:added' follows. A node with no TCP endpoint is skipped. */
  async connect({ id, address, tcpPort }: PeerInfo): Promise<void> {
    if (address === undefined || tcpPort === undefined || tcpPort === null) return
    this._isAliveCheck()
    if (!(id instanceof Uint8Array)) throw new TypeError('Expected peer.id as Uint8Array')
    const key = toHex(id)
    if (this._peers.has(key)) throw new Devp2pError('Already connected')
    if (this._getOpenSlots() === 0) throw new Devp2pError('Too many peers already connected')
    checkBytes(id, 'peer.id', 64)
    parsePublicKey(id)

    const socket = new Socket().connect(tcpPort, address)
    this._peers.set(key, socket)
    this.#watch(socket, false)
    try {
      await this.#connected(socket.once('close', () => this.#vacate(key, socket)))
    } catch (error) {
      this.#vacate(key, socket.destroy())
      throw error
    }
    this._onConnect(socket, id)
  }

  getPeers(): Peer[] {
    return [...this._peers.values()].filter((entry) => entry instanceof Peer)
  }

  /** Tells the peer with this id, if there is one, that we are quitting. */
  disconnect(id: Uint8Array): void {
    const entry = this._peers.get(toHex(id))
    if (entry instanceof Peer) entry.disconnect(DISCONNECT_REASON.CLIENT_QUITTING)
  }

  _isAlive(): boolean {
    return this._server !== null
  }

  _isAliveCheck(): void {
    if (this._server === null) throw destroyedError()
  }

  _getOpenSlots(): number {
    return Math.max(0, this._maxPeers - this._peers.size)
  }

  _getOpenQueueSlots(): number {
    return 2 * this._maxPeers - this.#queue.size
  }

  /** `connect` with nobody waiting. A node that resets or stays silent is banned for a while. */
  _connectToPeer(peer: PeerInfo): void {
    this.connect(peer).catch(({ code, message }) => {
      const isUnreachable = code === 'ECONNRESET' || message === CONNECTION_TIMEOUT
      if (isUnreachable) this._dpt?.banPeer(peer, BAN_TIME)
    })
  }

  /** Starts the handshake on a connected socket. `peerId` is null if the other side dialled. */
  _onConnect(socket: Socket, peerId: Uint8Array | null): void {
    const inbound = peerId === null
    const startedAt = performance.now()
    if (inbound) this.#makeRoom()
    this.#watch(socket, inbound)
    const peer = new Peer({ ...this.#peerOptions(), socket, remoteId: peerId as Uint8Array })
    peer.events.on('error', (error) => this.events.emit('peer:error', peer, error))
    peer.events.once('connect', () => {
      const key = toHex(peer.getId() as Uint8Array)
      const refusal = this.#refusal(key, inbound, startedAt)
      if (refusal !== undefined) return peer.disconnect(refusal)
      this.#pending.delete(socket)
      this._peers.set(key, peer)
      this.#members.set(peer, { inbound, addedAt: performance.now() })
      this.events.emit('peer:added', peer)
    })
    peer.events.once('close', (reason, byUs) => {
      if (reason === DISCONNECT_REASON.TOO_MANY_PEERS && !byUs && !inbound) {
        const { remoteAddress: address, remotePort: tcpPort } = socket
        this.#enqueue({ id: peerId, address, tcpPort }, BAN_TIME)
      }
      this.#remove(peer, reason, byUs)
      this._refillConnections()
    })
  }

  /** Dials waiting nodes while there are free slots. */
  _refillConnections(): void {
    while (this._isAlive() && this._getOpenSlots() > 0) {
      const peer = this.#queue.takeDue()
      if (peer === undefined) return
      this._connectToPeer(peer)
    }
  }

  #peerOptions(): OwnOptions {
    return {
      id: this.id,
      clientId: this.clientId,
      privateKey: this._privateKey,
      common: this._common,
      capabilities: this._capabilities,
      remoteClientIdFilter: this._remoteClientIdFilter,
      port: this._listenPort ?? 0,
      timeout: this._timeout,
    }
  }

  #consider(peer: PeerInfo): void {
    if (peer.tcpPort === undefined || peer.tcpPort === null) {
      this._dpt?.banPeer(peer, BAN_TIME)
      return
    }
    const key = toHex(peer.id as Uint8Array)
    if (this.#discovered.peek(key)) return
    this.#discovered.set(key, true)
    if (this._getOpenSlots() > 0) this._connectToPeer(peer)
    else this.#enqueue(peer, 0)
  }

  #enqueue(peer: PeerInfo, delay: number): void {
    if (this._getOpenQueueSlots() > 0) this.#queue.add(peer, delay)
  }

  #connected(socket: Socket): Promise<void> {
    return new Promise((resolve, reject) => {
      const deadline = systemClock.setDeadline(toDelay(this._timeout || Infinity), () =>
        reject(new Devp2pError(CONNECTION_TIMEOUT)),
      )
      const onClose = (): void => {
        deadline.cancel()
        reject(destroyedError())
      }
      socket.once('error', reject).once('close', onClose)
      socket.once('connect', () => {
        deadline.cancel()
        socket.off('close', onClose)
        resolve()
      })
    })
  }

  #watch(socket: Socket, inbound: boolean): void {
    if (!this.#pending.has(socket)) socket.once('close', () => this.#pending.delete(socket))
    this.#pending.set(socket, inbound)
  }

  // The oldest socket goes, so that silent ones cannot lock others out.
  #makeRoom(): void {
    const limit = MAX_PENDING + this._getOpenSlots()
    if (this.#pending.size < limit) return
    const waiting = [...this.#pending].filter(([, inbound]) => inbound)
    for (const [socket] of waiting.slice(0, Math.max(0, waiting.length + 1 - limit))) {
      this.#pending.delete(socket.destroy())
    }
  }

  /** Why a new connection cannot be a peer. If it is to replace another, that one is removed. */
  #refusal(key: string, inbound: boolean, startedAt: number): DISCONNECT_REASON | undefined {
    const { ALREADY_CONNECTED, CLIENT_QUITTING, TOO_MANY_PEERS } = DISCONNECT_REASON
    if (!this._isAlive()) return CLIENT_QUITTING
    const rival = this._peers.get(key)
    if (rival === undefined) return this._getOpenSlots() === 0 ? TOO_MANY_PEERS : undefined
    if (!(rival instanceof Peer)) return undefined
    // When two nodes dial each other at once, both must keep the same one: the lower id's.
    const member = this.#members.get(rival)
    const crossed = member?.inbound === !inbound && startedAt < member.addedAt
    const wins = crossed && inbound === key < toHex(this.id)
    if (!wins && rival._endedBy === undefined) return ALREADY_CONNECTED
    rival.disconnect(ALREADY_CONNECTED)
    this.#remove(rival, ...(rival._endedBy as [number, boolean]))
    return this._isAlive() ? undefined : CLIENT_QUITTING
  }

  #remove(peer: Peer, reason: number | undefined, byUs: boolean | null): void {
    if (!this.#members.delete(peer)) return
    this._peers.delete(toHex(peer.getId() as Uint8Array))
    this.events.emit('peer:removed', peer, reason, byUs)
  }

  /** Frees the slot of a dial, unless a peer has taken it. */
  #vacate(key: string, socket: Socket): void {
    if (this._peers.get(key) !== socket) return
    this._peers.delete(key)
    this._refillConnections()
  }
}
