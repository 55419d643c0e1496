import { createSocket, type Socket } from 'node:dgram'
import { EventEmitter } from 'eventemitter3'
import { Client } from '../../discv4/client.js'
import { settingsOf } from '../../enr/dht/settings.js'
import type { LocalRecord } from '../../enr/local-record.js'
import type { NodeInfo } from '../../enr/node-info.js'
import { canonicalIp } from '../../io/ip.js'
import { LruMap } from '../../io/lru-map.js'
import { checkBytes } from '../../kernels/checks.js'
import { Delays } from './delays.js'
import type { DPT } from './dpt.js'
import { BorrowedSocket, DptExchange, hostOf } from './dpt-exchange.js'
import { Devp2pError, destroyedError } from './errors.js'
import { encode, fromEndpoint, toEndpoint } from './message.js'
import type { DPTServerOptions, PeerInfo, ServerEvent, Unchecked } from './types.js'
import { toDelay } from './util.js'

// A node that has pinged us is about to dial. With this head start, the two dials do not cross.
const INTRODUCTION_DELAY = 100
// A Pong stands in for further Pings this long. A Ping makes its receiver ping the sender, so two
// nodes with no room for each other would otherwise never stop.
const PONG_LIFETIME = 1000
const MAX_RECENT_PONGS = 1024
const MAX_TIMEOUT = 3_600_000
const ANY_ADDRESS = '0.0.0.0'
// All of these mean that no answer will come from there.
const UNANSWERED = ['ERR_TIMEOUT', 'ERR_NO_ENDPOINT']

/** Our Pings and our record say what the program says, whatever address peers see. */
function announce(local: LocalRecord, endpoint: PeerInfo): void {
  const ports = { udpPort: Number(endpoint.udpPort ?? 0), tcpPort: Number(endpoint.tcpPort ?? 0) }
  // geth would take a record with an address and no UDP port for a move to port 0.
  const address = ports.udpPort === 0 ? undefined : canonicalIp(endpoint.address ?? '')
  for (const ip of new Set([ANY_ADDRESS, address ?? ANY_ADDRESS])) {
    local.setEndpoint({ ip, ...ports })
    local.setExternalIp(ip)
  }
}

/** The discv4 socket of a `DPT`. It emits 'peers' with the endpoints that it hears of. */
export class Server {
  events: EventEmitter<ServerEvent> = new EventEmitter()
  protected _dpt: DPT
  protected _privateKey: Uint8Array
  protected _timeout: number
  protected _endpoint: PeerInfo
  protected _socket: Socket | null
  readonly #exchange: DptExchange
  readonly #client: Client
  readonly #closer = new AbortController()
  readonly #delays = new Delays()
  readonly #local: LocalRecord
  #announced: string | undefined
  readonly #recentPongs = new LruMap<string, { node: NodeInfo; at: number }>(MAX_RECENT_PONGS)

  constructor(dpt: DPT, privateKey: Uint8Array, options: DPTServerOptions) {
    this._dpt = dpt
    this._privateKey = privateKey
    this._timeout = options.timeout ?? 4000
    this._endpoint = options.endpoint ?? { address: ANY_ADDRESS, udpPort: null, tcpPort: null }
    const socket: Socket = options.createSocket ? options.createSocket() : createSocket('udp4')
    this._socket = socket
    socket.once('listening', () => this.events.emit('listening'))
    socket.once('close', () => this.events.emit('close'))
    socket.on('error', (error) => this.events.emit('error', error))

    const port = new BorrowedSocket(socket)
    const settings = settingsOf({ privateKey, timeout: toDelay(this._timeout, MAX_TIMEOUT) }, port)
    this.#local = settings.local
    this.#announce()
    this.#exchange = new DptExchange(port, settings, {
      shareable: () => dpt._trustedPeers(),
      failed: (error) => this.events.emit('error', error),
      introduced: (id, endpoint) => {
        // Asked again later: its Ping may have come along with the Pong that is about to add it.
        const isNew = (): boolean => dpt.getPeer(id) === null
        if (isNew()) this.#delays.after(INTRODUCTION_DELAY, () => isNew() && this.#tell([endpoint]))
      },
    })
    this.#client = new Client(this.#exchange, settings, port.families, this.#closer.signal)
  }

  /** Takes the arguments of `dgram.Socket.bind`. */
  bind(...args: Unchecked[]): void {
    this._isAliveCheck()
    this._socket?.bind(...args)
  }

  /** Takes the arguments of `dgram.Socket.close`. Pings that are still open reject. */
  destroy(...args: Unchecked[]): void {
    this._isAliveCheck()
    const socket = this._socket
    this._socket = null
    this.#closer.abort(destroyedError())
    this.#delays.close()
    this.#exchange.close(this.#closer.signal.reason)
    socket?.close(...args)
  }

  /** Resolves to the node with the id of whoever answered at its address. */
  async ping(peer: PeerInfo): Promise<Unchecked> {
    const { address, udpPort, tcpPort } = peer
    return { id: (await this.#ping(peer)).publicKey, address, udpPort, tcpPort }
  }

  /** Asks a node for those near a 64-byte id. An answer comes as 'peers'; silence is no error. */
  findneighbours(peer: PeerInfo, id: Uint8Array): void {
    this._isAliveCheck()
    checkBytes(id, 'id', 64)
    this.#findNode(peer, new Uint8Array(id)).then(
      (nodes) => this.#tell(nodes.map((node) => fromEndpoint({ ...node, ip: node.host }))),
      () => {},
    )
  }

  _isAliveCheck(): void {
    if (this._socket === null) throw destroyedError()
  }

  /** Sends one packet, whose reply nothing waits for, and returns its hash. */
  _send(peer: PeerInfo, typename: string, data: Unchecked): Uint8Array {
    const packet = encode(typename, data, this._privateKey)
    const { ip, udpPort: port } = toEndpoint(peer)
    this.#exchange.wire.send(packet, { ip: hostOf(ip as string), port })
    return packet.slice(0, 32)
  }

  // A program that binds port 0, or learns its address late, fills in its endpoint afterwards.
  #announce(): void {
    const { address, udpPort, tcpPort } = this._endpoint
    const current = `${address} ${udpPort} ${tcpPort}`
    if (current !== this.#announced) announce(this.#local, this._endpoint)
    this.#announced = current
  }

  async #ping(peer: PeerInfo): Promise<NodeInfo> {
    this._isAliveCheck()
    const { ip, udpPort } = toEndpoint(peer)
    this.#announce()
    const key = `${ip} ${udpPort}`
    const recent = this.#recentPongs.peek(key)
    if (recent !== undefined && performance.now() - recent.at < PONG_LIFETIME) return recent.node
    try {
      const target = await this.#client.locateAny(
        { host: hostOf(ip as string), udpPort },
        undefined,
      )
      const { node } = await this.#client.ping(target, undefined)
      this.#recentPongs.set(key, { node, at: performance.now() })
      return node
    } catch (cause) {
      if (!UNANSWERED.includes((cause as Unchecked).code)) throw cause
      throw new Devp2pError(`Timeout error: ping ${peer.address}:${peer.udpPort}`, { cause })
    }
  }

  async #findNode(peer: PeerInfo, target: Uint8Array): Promise<NodeInfo[]> {
    const { ip, udpPort, tcpPort } = toEndpoint(peer)
    const publicKey = peer.id ?? (await this.#ping(peer)).publicKey
    const named = { publicKey, host: hostOf(ip as string), udpPort, tcpPort }
    return this.#client.findNode(await this.#client.locate(named, undefined), target, undefined)
  }

  #tell(endpoints: PeerInfo[]): void {
    try {
      if (this._socket !== null) this.events.emit('peers', endpoints)
    } catch (error) {
      this.events.emit('error', error as Error)
    }
  }
}
