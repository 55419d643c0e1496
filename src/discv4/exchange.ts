import { keccak256 } from '../crypto/keccak.js'
import { addressOf } from '../enr/dht/endpoints.js'
import type { Settings } from '../enr/dht/settings.js'
import type { NodeInfo } from '../enr/node-info.js'
import type { Timer } from '../io/clock.js'
import type { DatagramSocket } from '../io/datagram.js'
import { ipFamily, type SocketAddress } from '../io/ip.js'
import { mayRelay } from '../io/ip-class.js'
import { equalBytes } from '../kernels/bytes.js'
import type { EthwireError } from '../kernels/errors.js'
import { Bonds } from './bonds.js'
import type { Endpoint, Message, Ping, Pong } from './messages.js'
import { packNeighbors } from './neighbors.js'
import type { Packet } from './packet.js'
import { bondKey } from './proofs.js'
import { type Reply, Requests } from './requests.js'
import { type DropCause, type PacketHandler, Wire } from './wire.js'

/** What a node answered to a Ping. */
export interface PingResult {
  /** Who answered. */
  readonly node: NodeInfo
  /** The seq of its record. Undefined if it has none. */
  readonly enrSeq: bigint | undefined
  /** Where it saw our Ping come from. */
  readonly seenAs: SocketAddress | undefined
  /** Milliseconds from the first attempt. */
  readonly roundTrip: number
}

/** Whom to ping: an address, and whatever else is known of the node there. */
export type PingTarget = Pick<NodeInfo, 'host' | 'udpPort'> & Partial<NodeInfo>

/** The keeper of the routing table. */
export interface Directory {
  /** Up to 16 nodes near `target`, leaving out those that `exclude` names. */
  nearest(target: Uint8Array, exclude: (node: NodeInfo) => boolean): readonly NodeInfo[]
  /** A node with a proof has been heard from. `isOwnWord`: its TCP port is not hearsay. */
  noteAlive(node: NodeInfo, isOwnWord: boolean): void
}

// Under a flood of fresh identities the oldest is given up, so that newcomers still have a chance.
const MAX_RETURN_PINGS = 4096

function isReply(message: Message): message is Reply {
  return message.type === 'pong' || message.type === 'neighbors' || message.type === 'enrResponse'
}

/** Answers requests, matches replies, and keeps the endpoint proofs that both depend on. */
export class Exchange implements PacketHandler {
  readonly wire: Wire
  readonly bonds: Bonds
  readonly requests: Requests
  readonly #settings: Settings
  readonly #directory: Directory
  // Oldest first.
  readonly #returnPings = new Set<Timer>()

  constructor(socket: DatagramSocket, settings: Settings, directory: Directory) {
    const { clock, timeout } = settings
    this.#settings = settings
    this.#directory = directory
    this.wire = new Wire(socket, settings, this)
    this.bonds = new Bonds(clock)
    this.requests = new Requests(clock, timeout, (packet, to) => this.wire.send(packet, to))
  }

  /**
   * Sends a Ping. The proof is noted before `report` is called, and before the next packet of the
   * batch is handled, since that may be a query which needs it.
   */
  ping(
    target: PingTarget,
    attempts: number,
    report: (outcome: PingResult | EthwireError) => void,
    isOwnWord = false,
  ): Timer {
    const { clock, local } = this.#settings
    const to = addressOf(target)
    const startedAt = clock.now()
    let result: PingResult
    const packet = this.wire.seal({
      type: 'ping',
      version: 4,
      from: this.#ownEndpoint(to.ip),
      to: { ip: to.ip, udpPort: to.port, tcpPort: 0 },
      expiration: this.wire.expiration(),
      enrSeq: local.record.seq,
    })
    return this.requests.start<Pong>({
      packet,
      to,
      id: target.id,
      expects: 'pong',
      attempts,
      onReply: ({ id, publicKey, message }) => {
        const { host, udpPort, tcpPort = 0, record } = target
        const { ip, udpPort: port } = message.to
        result = {
          node: { id, publicKey, host, tcpPort, udpPort, record },
          enrSeq: message.enrSeq,
          seenAs: ip === undefined ? undefined : { ip, port },
          roundTrip: clock.now() - startedAt,
        }
        return true
      },
      onEnd: (error) => {
        if (error !== undefined) return report(error)
        this.bonds.notePong(bondKey(result.node.id, to))
        report(result)
        // These come last, because they run the user's listeners, which may throw.
        if (result.seenAs !== undefined) local.vote(to.ip, result.seenAs)
        this.#directory.noteAlive(result.node, isOwnWord)
      },
    })
  }

  wants(message: Message, from: SocketAddress): boolean {
    return !isReply(message) || this.requests.expects(message, from)
  }

  handle(packet: Packet, from: SocketAddress): DropCause | undefined {
    const { message, id, hash } = packet
    if (!this.#settings.acceptsNode(id, from.ip)) return 'denied'
    if (isReply(message)) {
      return this.requests.deliver(packet as Packet<Reply>, from) ? undefined : 'unsolicited'
    }
    const key = bondKey(id, from)
    if (message.type === 'ping') this.#answerPing(packet as Packet<Ping>, from, key)
    else if (!this.bonds.isProven(key)) return 'unproven'
    else if (message.type === 'findNode') this.#answerFindNode(message.target, id, from)
    else {
      const record = this.#settings.local.record.raw
      this.#reply({ type: 'enrResponse', requestHash: hash, record }, from)
    }
    return undefined
  }

  close(error: EthwireError): Promise<void> {
    this.requests.failAll(error)
    this.bonds.close(error)
    return this.wire.close()
  }

  #reply(message: Reply, to: SocketAddress): void {
    this.wire.send(this.wire.seal(message), to)
  }

  #ownEndpoint(peerIp: string): Endpoint {
    const { record } = this.#settings.local
    const { ip, udp, tcp } =
      ipFamily(peerIp) === 6 && record.ip6 !== undefined
        ? { ip: record.ip6, udp: record.udp6, tcp: record.tcp6 }
        : record
    // Some clients refuse an empty address.
    return { ip: ip ?? '0.0.0.0', udpPort: udp ?? 0, tcpPort: tcp ?? 0 }
  }

  #answerPing(
    { message, hash, id, publicKey }: Packet<Ping>,
    from: SocketAddress,
    key: string,
  ): void {
    const { ip, port: udpPort } = from
    const { tcpPort } = message.from
    const pong: Pong = {
      type: 'pong',
      to: { ip, udpPort, tcpPort },
      requestHash: hash,
      expiration: this.wire.expiration(),
      enrSeq: this.#settings.local.record.seq,
    }
    this.#reply(pong, from)
    this.bonds.noteTrusted(key)
    const isPinging = this.requests.nudge(id, from)
    const node = { id, publicKey, host: ip, tcpPort, udpPort }
    if (this.bonds.isProven(key)) this.#directory.noteAlive(node, true)
    else if (!isPinging) this.#pingBack(node)
  }

  // One attempt only: the source may be forged, and we must not multiply what was sent to us.
  #pingBack(node: NodeInfo): void {
    for (const oldest of this.#returnPings) {
      if (this.#returnPings.size < MAX_RETURN_PINGS) break
      oldest.cancel()
      this.#returnPings.delete(oldest)
    }
    const request: Timer = this.ping(node, 1, () => this.#returnPings.delete(request), true)
    this.#returnPings.add(request)
  }

  #answerFindNode(target: Uint8Array, askerId: Uint8Array, from: SocketAddress): void {
    const nearest = this.#directory.nearest(
      keccak256(target),
      ({ id, host }) => equalBytes(id, askerId) || !mayRelay(from.ip, host),
    )
    for (const nodes of packNeighbors(nearest)) {
      this.#reply({ type: 'neighbors', nodes, expiration: this.wire.expiration() }, from)
    }
  }
}
