import type { Discv5 } from '../discv5/discv5.js'
import { type NodeInfo, type NodeLike, toNodeInfo } from '../enr/node-info.js'
import { mapKey } from '../io/hex.js'
import { formatHostPort } from '../io/host.js'
import { LruMap } from '../io/lru-map.js'
import { throwIfAborted } from '../io/wait.js'
import { asBuffer, EMPTY } from '../kernels/bytes.js'
import { checkInteger } from '../kernels/checks.js'
import { EthwireError } from '../kernels/errors.js'
import { Connection, type Route } from './connection.js'
import { familiesOf } from './families.js'
import { encodePacket, type Header, type Packet, PROTOCOL, readPacket, wrap } from './packet.js'
import { type Settings, settingsOf, type UtpOptions } from './settings.js'
import { type StreamOptions, UtpStream } from './stream.js'

/** What uTP needs of a discv5 node. */
export type TalkTransport = Pick<Discv5, 'local' | 'sendTalk' | 'handleTalk'>

/** Options of `accept`. */
export interface AcceptOptions extends StreamOptions {
  /** An id that has been agreed some other way. Default: a random one that is free. */
  connectionId?: number | undefined
}

/** A snapshot of a `Utp`'s state and counters. */
export interface UtpStats {
  /** Those that are open, opening or closing. */
  streams: number
  packetsSent: number
  packetsReceived: number
  /** Received packets that could not be read. */
  malformed: number
  /** Received packets of no known stream. */
  stray: number
}

// Streams that have ended well are remembered, in case the peer has missed our last ack.
const MAX_ENDED = 4096
const MAX_ID_DRAWS = 64

function keyOf({ id, host, udpPort }: NodeInfo): string {
  return `${mapKey(id)}${host} ${udpPort}`
}

/** uTP streams over the TALKREQs of one discv5 node. */
export class Utp implements AsyncDisposable {
  readonly #transport: TalkTransport
  readonly #settings: Settings
  // By node and endpoint, then by the id that we receive on.
  readonly #peers = new Map<string, Map<number, Connection>>()
  // discv5 names a sender by one object for as long as the session lasts.
  readonly #keys = new WeakMap<NodeInfo, string>()
  readonly #ended = new LruMap<string, Header>(MAX_ENDED)
  readonly #stats: UtpStats = {
    streams: 0,
    packetsSent: 0,
    packetsReceived: 0,
    malformed: 0,
    stray: 0,
  }
  readonly #unregister: () => void
  #closed: EthwireError | undefined

  /** A discv5 node can have one at a time; a second throws ERR_DUPLICATE_PROTOCOL. */
  constructor(discv5: TalkTransport, options: UtpOptions = {}) {
    this.#transport = discv5
    this.#settings = settingsOf(options)
    this.#unregister = discv5.handleTalk(PROTOCOL, (bytes, from) => this.#receive(bytes, from))
  }

  /**
   * Waits for one node to connect. Tell it the stream's `connectionId`. Throws ERR_BUSY if there
   * are too many streams.
   */
  accept(node: NodeLike, options: AcceptOptions = {}): UtpStream {
    const peer = this.#locate(node)
    return this.#add(peer, options.connectionId ?? this.#freeId(keyOf(peer)), false, options)
  }

  /** Opens the stream that a node has handed out `connectionId` for. Throws as `accept` does. */
  connect(node: NodeLike, connectionId: number, options: StreamOptions = {}): UtpStream {
    return this.#add(this.#locate(node), connectionId, true, options)
  }

  /** A copy of the counters. */
  stats(): UtpStats {
    return { ...this.#stats }
  }

  /** Resets every stream, which fails with ERR_CLOSED. The discv5 node stays open. */
  async close(): Promise<void> {
    const error = new EthwireError('ERR_CLOSED', 'uTP was closed')
    this.#closed ??= error
    this.#unregister()
    for (const connections of this.#peers.values()) {
      for (const connection of connections.values()) connection.abort(error)
    }
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close()
  }

  #locate(node: NodeLike): NodeInfo {
    if (this.#closed !== undefined) throw this.#closed
    return toNodeInfo(node, familiesOf(this.#transport.local))
  }

  #random(): number {
    return asBuffer(this.#settings.randomBytes(2)).readUInt16BE()
  }

  // A RESET may carry either id of a stream, so the neighbours are kept free too.
  #freeId(key: string): number {
    const taken = this.#peers.get(key)
    let id = this.#random()
    for (let draws = 1; draws < MAX_ID_DRAWS; draws++, id = this.#random()) {
      const isTaken = [-1, 0, 1, 2].some((offset) => taken?.has(wrap(id + offset)))
      if (!isTaken && this.#ended.peek(`${key} ${wrap(id + 1)}`) === undefined) break
    }
    return id
  }

  #add(peer: NodeInfo, id: number, isInitiator: boolean, options: StreamOptions): UtpStream {
    checkInteger(id, 'connectionId', 0, 0xffff)
    throwIfAborted(options.signal)
    const { maxStreams, maxStreamsPerPeer, receiveBufferSize: bufferSize } = this.#settings
    const key = keyOf(peer)
    const name = formatHostPort(peer.host, peer.udpPort)
    const connections = this.#peers.get(key) ?? new Map<number, Connection>()
    const [receiveId, sendId] = isInitiator ? [id, wrap(id + 1)] : [wrap(id + 1), id]
    if (this.#stats.streams >= maxStreams || connections.size >= maxStreamsPerPeer) {
      throw new EthwireError('ERR_BUSY', `there is no room for another stream with ${name}`)
    }
    if (connections.has(receiveId)) {
      throw new EthwireError('ERR_BUSY', `connection id ${id} is in use with ${name}`)
    }
    const route: Route = {
      receiveId,
      sendId,
      name,
      send: (bytes) => this.#send(peer, bytes),
      onClose: (last) => {
        this.#stats.streams--
        connections.delete(receiveId)
        if (connections.size === 0) this.#peers.delete(key)
        if (last !== undefined) this.#ended.set(`${key} ${receiveId}`, last)
      },
    }
    const connection = new Connection(route, this.#settings, this.#random(), isInitiator)
    this.#ended.delete(`${key} ${receiveId}`)
    this.#peers.set(key, connections.set(receiveId, connection))
    this.#stats.streams++
    return new UtpStream(connection, { peer, connectionId: id, bufferSize }, options)
  }

  #send(peer: NodeInfo, bytes: Uint8Array): void {
    this.#transport.sendTalk(peer, PROTOCOL, bytes)
    this.#stats.packetsSent++
  }

  #receive(bytes: Uint8Array, from: NodeInfo): void {
    this.#stats.packetsReceived++
    const packet = readPacket(bytes)
    if (typeof packet === 'string') {
      this.#stats.malformed++
      return
    }
    let key = this.#keys.get(from)
    if (key === undefined) {
      key = keyOf(from)
      this.#keys.set(from, key)
    }
    const connection = this.#find(this.#peers.get(key), packet)
    if (connection !== undefined) connection.receive(packet)
    else this.#answerStray(packet, from, key)
  }

  #find(connections: Map<number, Connection> | undefined, packet: Packet): Connection | undefined {
    const { type, connectionId: id } = packet
    const connection = connections?.get(type === 'syn' ? wrap(id + 1) : id)
    if (connection !== undefined || type !== 'reset') return connection
    // A peer that has forgotten the stream can only repeat the id that we sent.
    return [id - 1, id + 1]
      .map((other) => connections?.get(wrap(other)))
      .find((other) => other?.sendId === id)
  }

  #answerStray(packet: Packet, from: NodeInfo, key: string): void {
    const { type, connectionId, seq, payload } = packet
    const last = this.#ended.peek(`${key} ${connectionId}`)
    if (last === undefined) this.#stats.stray++
    if (type !== 'data' && type !== 'fin') return
    const isRepeat = last !== undefined && wrap(last.ack - seq) < 0x8000
    const isGoodbye = last !== undefined && wrap(seq - last.ack) === 1 && payload.length === 0
    const blank = { timestamp: 0, timestampDifference: 0, windowSize: 0, seq: this.#random() }
    const answer: Header =
      last !== undefined && (isRepeat || isGoodbye)
        ? { ...last, ack: isGoodbye ? seq : last.ack }
        : { ...blank, type: 'reset', connectionId, ack: seq }
    this.#send(from, encodePacket({ ...answer, payload: EMPTY }))
  }
}
