// discv4's exchange, over the program's own socket and table.
import type { Socket } from 'node:dgram'
import { keccak256 } from '../../crypto/keccak.js'
import { type Directory, Exchange } from '../../discv4/exchange.js'
import type { Packet } from '../../discv4/packet.js'
import { bondKey } from '../../discv4/proofs.js'
import type { DropCause } from '../../discv4/wire.js'
import { addressOf } from '../../enr/dht/endpoints.js'
import { BUCKET_SIZE } from '../../enr/dht/node-table.js'
import type { Settings } from '../../enr/dht/settings.js'
import type { NodeInfo } from '../../enr/node-info.js'
import { canonicalIp, type IpFamily, ipFamily, type SocketAddress } from '../../io/ip.js'
import { LruMap } from '../../io/lru-map.js'
import { UdpSocket } from '../../io/udp.js'
import { compareUnchecked } from '../../kademlia/distance.js'
import { fromEndpoint } from './message.js'
import type { PeerInfo } from './types.js'

/** What the exchange needs of its owner. */
export interface ExchangeOwner {
  /** The nodes that others may be told of. */
  shareable(): readonly PeerInfo[]
  /** A node that wants to be known has pinged us, and has proved its address. */
  introduced(id: Uint8Array, endpoint: PeerInfo): void
  /** The program's own code has thrown while a packet was handled. */
  failed(error: Error): void
}

// Of each kind. The oldest is given up.
const MAX_AWAITING_PROOF = 256

/** The address that a node is reached at. Sending to "any address" reaches this machine. */
export function hostOf(address: string): string {
  const ip = canonicalIp(address) as string
  return { '0.0.0.0': '127.0.0.1', '::': '::1' }[ip] ?? ip
}

/** A socket that its owner binds and closes. An IPv6 one serves IPv4 through mapped addresses. */
export class BorrowedSocket extends UdpSocket {
  override readonly families: readonly IpFamily[]

  constructor(socket: Socket) {
    const isIpv6 = (socket as { type?: string }).type === 'udp6'
    super(isIpv6 ? { 6: socket } : { 4: socket })
    this.families = isIpv6 ? [4, 6] : [4]
  }

  override send(data: Uint8Array, { ip, port }: SocketAddress): void {
    const needsMapping = ipFamily(ip) === 4 && this.families.includes(6)
    super.send(data, { ip: needsMapping ? `::ffff:${ip}` : ip, port })
  }

  override async close(): Promise<void> {}
}

/** The program's table, as the exchange sees it. */
class TableView implements Directory {
  onProven: (key: string) => void = () => {}
  readonly #owner: ExchangeOwner
  readonly #hashes = new WeakMap<Uint8Array, Uint8Array>()

  constructor(owner: ExchangeOwner) {
    this.#owner = owner
  }

  nearest(target: Uint8Array, exclude: (node: NodeInfo) => boolean): NodeInfo[] {
    return this.#owner
      .shareable()
      .flatMap((peer) => this.#toNode(peer) ?? [])
      .filter((node) => !exclude(node))
      .sort((a, b) => compareUnchecked(target, a.id, b.id))
      .slice(0, BUCKET_SIZE)
  }

  noteAlive(node: NodeInfo): void {
    this.onProven(bondKey(node.id, addressOf(node)))
  }

  // The program can put anything into its table, and a query must not trip over that.
  #toNode({ id: publicKey, address = '', udpPort, tcpPort }: PeerInfo): NodeInfo | undefined {
    const host = canonicalIp(address)
    if (host === undefined || publicKey?.length !== 64) return undefined
    const id = this.#hashes.get(publicKey) ?? keccak256(publicKey)
    this.#hashes.set(publicKey, id)
    const ports = { udpPort: (udpPort ?? 0) & 0xffff, tcpPort: (tcpPort ?? 0) & 0xffff }
    return { id, publicKey, host, ...ports }
  }
}

/** Holds back what a node has asked for until its endpoint is proven. */
export class DptExchange extends Exchange {
  // @ethereumjs/devp2p puts all 16 nodes into one packet.
  readonly takesUnsplitNeighbors = true
  readonly #owner: ExchangeOwner
  readonly #introductions = new LruMap<string, () => void>(MAX_AWAITING_PROOF)
  readonly #queries = new LruMap<string, () => void>(MAX_AWAITING_PROOF)

  constructor(socket: BorrowedSocket, settings: Settings, owner: ExchangeOwner) {
    const table = new TableView(owner)
    super(socket, settings, table)
    this.#owner = owner
    table.onProven = (key) => {
      for (const waiting of [this.#queries, this.#introductions]) {
        const resume = waiting.peek(key)
        waiting.delete(key)
        resume?.()
      }
    }
  }

  override handle(packet: Packet, from: SocketAddress): DropCause | undefined {
    try {
      return this.#handle(packet, from)
    } catch (error) {
      this.#owner.failed(error as Error)
      return undefined
    }
  }

  #handle(packet: Packet, from: SocketAddress): DropCause | undefined {
    const { message, id, publicKey } = packet
    const key = bondKey(id, from)
    if (message.type === 'ping' && message.from.udpPort !== 0) {
      const seen = fromEndpoint({ ip: from.ip, udpPort: from.port, tcpPort: message.from.tcpPort })
      this.#introductions.set(key, () => this.#owner.introduced(publicKey, seen))
    }
    const cause = super.handle(packet, from)
    // @ethereumjs/devp2p asks as soon as it has our Pong, before it answers our Ping, and only once.
    if (cause === 'unproven') this.#queries.set(key, () => super.handle(packet, from))
    return cause
  }
}
