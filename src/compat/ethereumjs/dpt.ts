import { randomBytes } from 'node:crypto'
import { EventEmitter } from 'eventemitter3'
import { publicKeyOf } from '../../crypto/private-keys.js'
import { toHex } from '../../io/hex.js'
import { BAN_TIME, BanList } from './ban-list.js'
import { Delays } from './delays.js'
import { DNS } from './dns.js'
import { Devp2pError } from './errors.js'
import { KBucket } from './kbucket.js'
import { Server } from './server.js'
import type { DPTEvent, DPTOptions, PeerInfo, Unchecked } from './types.js'
import { toDelay } from './util.js'

// A refresh asks one of this many shares of the table.
const SHARES = 10
const PAUSE_BETWEEN_PINGS = 200
const MAX_CONFIRMED = 5000

/** Finds nodes by discv4 and DNS, and keeps a table. It keeps the process alive until `destroy`. */
export class DPT {
  events: EventEmitter<DPTEvent> = new EventEmitter()
  /** Our 64-byte public key. */
  readonly id: Uint8Array | undefined
  protected _privateKey: Uint8Array
  protected _server: Server
  protected _kbucket: KBucket
  protected _banlist: BanList = new BanList()
  protected _confirmedPeers: Set<string> = new Set()
  protected _onlyConfirmed: boolean
  protected _shouldFindNeighbours: boolean
  protected _shouldGetDnsPeers: boolean
  protected _dns: DNS
  protected _dnsAddr: string
  protected _dnsNetworks: string[]
  protected _dnsRefreshQuantity: number
  protected _refreshIntervalId: NodeJS.Timeout
  readonly #delays = new Delays()
  #share = 0
  #dnsQuery: Promise<PeerInfo[]> | undefined
  #destroyed = false

  constructor(privateKey: Uint8Array, options: DPTOptions) {
    const { dnsRefreshQuantity = 25 } = options
    this.id = publicKeyOf(privateKey)
    this._privateKey = privateKey
    this._onlyConfirmed = options.onlyConfirmed ?? false
    this._shouldFindNeighbours = options.shouldFindNeighbours ?? true
    this._shouldGetDnsPeers = options.shouldGetDnsPeers ?? false
    this._dnsAddr = options.dnsAddr ?? '8.8.8.8'
    this._dnsNetworks = options.dnsNetworks ?? []
    this._dnsRefreshQuantity = Math.floor(dnsRefreshQuantity / 2)
    this._dns = new DNS({ dnsServerAddress: this._dnsAddr })

    this._kbucket = new KBucket(this.id)
    this._kbucket._limitsSubnets = true
    this._kbucket.events
      .on('added', (peer) => this.events.emit('peer:added', peer))
      .on('removed', (peer) => this.events.emit('peer:removed', peer))
      .on('ping', (oldest, newcomer) => this._onKBucketPing(oldest, newcomer))

    this._server = new Server(this, privateKey, options)
    this._server.events
      .on('listening', () => this.events.emit('listening'))
      .on('close', () => this.events.emit('close'))
      .on('error', (error) => this.events.emit('error', error))
      .on('peers', (peers) => this._shouldFindNeighbours && this._addPeerBatch(peers))

    const pause = toDelay((options.refreshInterval ?? 60_000) / SHARES)
    this._refreshIntervalId = setInterval(() => this.#inBackground(this.refresh()), pause)
  }

  /** Takes the arguments of `dgram.Socket.bind`. */
  bind(...args: Unchecked[]): void {
    this._server.bind(...args)
  }

  /** Stops all work. Takes the arguments of `dgram.Socket.close`. */
  destroy(...args: Unchecked[]): void {
    this.#destroyed = true
    clearInterval(this._refreshIntervalId)
    this.#delays.close()
    this._dns._close()
    this._server.destroy(...args)
  }

  /** Adds and confirms a node, and asks it for our neighbours. A failure is an 'error' event. */
  async bootstrap(peer: PeerInfo): Promise<void> {
    try {
      const bootnode = await this.addPeer(peer)
      this._confirmedPeers.add(toHex(bootnode.id as Uint8Array))
      if (this._shouldFindNeighbours) this._server.findneighbours(bootnode, this.id as Uint8Array)
    } catch (error) {
      this.events.emit('error', error as Error)
    }
  }

  /** Pings a node that is not in the table, and offers it to the table. If it fails, it is banned. */
  async addPeer(obj: PeerInfo): Promise<PeerInfo> {
    if (this._banlist.has(obj)) throw new Devp2pError('Peer is banned')
    return this._kbucket.get(obj) ?? this.#meet(obj)
  }

  /** Marks the node with this hex id as one that `onlyConfirmed` allows. At most 5,000 are kept. */
  confirmPeer(id: string): void {
    if (this._confirmedPeers.size < MAX_CONFIRMED) this._confirmedPeers.add(id)
  }

  /** By id, in bytes or hex, or by `address:tcpPort`. */
  getPeer(obj: string | Uint8Array | PeerInfo): PeerInfo | null {
    return this._kbucket.get(obj)
  }

  getPeers(): PeerInfo[] {
    return this._kbucket.getAll()
  }

  numPeers(): number {
    return this.getPeers().length
  }

  /** The 16 nearest, less those that `onlyConfirmed` leaves out. */
  getClosestPeers(id: Uint8Array): PeerInfo[] {
    return this._kbucket.closest(id).filter((peer) => this.#trusts(peer))
  }

  removePeer(obj: string | PeerInfo | Uint8Array): void {
    const id = this.getPeer(obj)?.id
    if (id !== undefined) this._confirmedPeers.delete(toHex(id))
    this._kbucket.remove(obj)
  }

  /** Removes a node and bans it for `maxAge` milliseconds, or without it for good. */
  banPeer(obj: string | PeerInfo | Uint8Array, maxAge?: number): void {
    this._banlist.add(obj, maxAge)
    this._kbucket.remove(obj)
  }

  async getDnsPeers(): Promise<PeerInfo[]> {
    return this._dns.getPeers(this._dnsRefreshQuantity, this._dnsNetworks)
  }

  /** Asks the next tenth of the table for nodes, and DNS too if that is on. */
  async refresh(): Promise<void> {
    if (this._shouldFindNeighbours) {
      this.#share = (this.#share + 1) % SHARES
      const isDue = ({ id }: PeerInfo): boolean => (id?.[0] ?? 0) % SHARES === this.#share
      for (const peer of this._trustedPeers().filter(isDue)) {
        this._server.findneighbours(peer, randomBytes(64))
      }
    }
    // A slow resolver must not make the queries pile up.
    if (!this._shouldGetDnsPeers || this.#dnsQuery !== undefined) return
    try {
      this.#dnsQuery = this.getDnsPeers()
      this._addPeerBatch(await this.#dnsQuery)
    } finally {
      this.#dnsQuery = undefined
    }
  }

  /** Adds the nodes one by one, with a pause between them. Each failure is an 'error' event. */
  _addPeerBatch(peers: PeerInfo[]): void {
    for (const [i, peer] of peers.entries()) {
      this.#delays.after(i * PAUSE_BETWEEN_PINGS, () => this.#inBackground(this.addPeer(peer)))
    }
  }

  /** Gives the place of a silent old node to the new one, or if all answer, bans the new one. */
  _onKBucketPing(oldPeers: PeerInfo[], newPeer: PeerInfo): void {
    if (!this._banlist.has(newPeer)) this.#inBackground(this.#challenge(oldPeers, newPeer))
  }

  /** @internal The nodes that may be asked for neighbours, and given as such. */
  _trustedPeers(): PeerInfo[] {
    return this.getPeers().filter((peer) => this.#trusts(peer))
  }

  #trusts({ id }: PeerInfo): boolean {
    const confirmed = this._confirmedPeers
    return !this._onlyConfirmed || confirmed.size === 0 || confirmed.has(toHex(id as Uint8Array))
  }

  async #meet(endpoint: PeerInfo): Promise<PeerInfo> {
    try {
      const peer = await this._server.ping(endpoint)
      this.events.emit('peer:new', peer)
      this._kbucket.add(peer)
      return peer
    } catch (error) {
      this._banlist.add(endpoint, BAN_TIME)
      throw error
    }
  }

  async #challenge(oldPeers: PeerInfo[], newPeer: PeerInfo): Promise<void> {
    const pings = await Promise.allSettled(oldPeers.map((peer) => this._server.ping(peer)))
    if (this.#destroyed) return
    const silent = oldPeers.filter((_, i) => pings[i]?.status === 'rejected')
    for (const peer of silent) this.banPeer(peer, BAN_TIME)
    if (silent.length > 0) this._kbucket.add(newPeer)
    else this._banlist.add(newPeer, BAN_TIME)
  }

  #inBackground(work: Promise<unknown>): void {
    work.catch((error) => this.#destroyed || this.events.emit('error', error))
  }
}
