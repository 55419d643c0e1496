import { EventEmitter } from 'node:events'
import type { Discv4 } from '../discv4/discv4.js'
import type { Discv5 } from '../discv5/discv5.js'
import { mixNodes } from '../enr/combine-sources.js'
import { formatEnode } from '../enr/enode.js'
import type { LocalRecord } from '../enr/local-record.js'
import type { NodeInfo, NodeLike } from '../enr/node-info.js'
import type { NodeSource } from '../enr/node-source.js'
import { toHex } from '../io/hex.js'
import { canonicalIp } from '../io/ip.js'
import type { WaitOptions } from '../io/wait.js'
import { type EthwireError, invalidArgument } from '../kernels/errors.js'
import { broadcast } from '../rlpx/broadcast.js'
import { Channel } from '../rlpx/channel.js'
import { DisconnectReason, type PeerEnd } from '../rlpx/disconnect.js'
import type { MessageInput, Messages } from '../rlpx/messages.js'
import type { Peer } from '../rlpx/peer.js'
import type { Protocol } from '../rlpx/protocol.js'
import { banKeyOf, keyOf, type NodeOrAddress } from './access.js'
import { dialable, type Engine } from './engine.js'
import type { NodeStats } from './stats.js'

/** The events of a node. */
export interface NodeEvents {
  /** A peer has finished every handshake. */
  peer: [peer: Peer]
  /** A peer of the `peer` event is gone. */
  disconnect: [peer: Peer, end: PeerEnd]
  /** A connection did not become a peer. `node` is known only where we dialled. */
  failure: [error: EthwireError, host: string | undefined, node: NodeInfo | undefined]
}

/** Options of `broadcast`. */
export interface BroadcastOptions {
  /** The peers to send to, or a test that picks them. Default: all. */
  to?: Iterable<Peer> | ((peer: Peer) => boolean) | undefined
}

const DEFAULT_BAN = 3_600_000

/** A running node: its identity, discovery, listener and dialler. `createNode` makes one. */
export class EthwireNode extends EventEmitter<NodeEvents> implements AsyncDisposable {
  readonly #engine: Engine
  readonly #release: () => Promise<void>
  #closing: Promise<void> | undefined

  /** @internal */
  constructor(engine: Engine, release: () => Promise<void>) {
    super()
    this.#engine = engine
    this.#release = release
    // Outside our own call stack, so that a listener that throws leaves the node's state whole.
    engine.observer = {
      connected: (peer) => queueMicrotask(() => this.emit('peer', peer)),
      disconnected: (peer, end) => queueMicrotask(() => this.emit('disconnect', peer, end)),
      failed: (...failure) => queueMicrotask(() => this.emit('failure', ...failure)),
    }
  }

  /** Our record, which has a `change` event and takes entries of your own. */
  get local(): LocalRecord {
    return this.#engine.local
  }

  /** The keccak-256 of the public key. */
  get id(): Uint8Array {
    return this.local.record.id
  }

  /** 64 bytes. */
  get publicKey(): Uint8Array {
    return this.local.record.publicKey
  }

  /** Our enode URL as it is now. */
  get enode(): string {
    return formatEnode(this.local.node)
  }

  /** Our record as it is now, in its text form. */
  get enr(): string {
    return this.local.record.toString()
  }

  /** The port that is bound; 0 if the node neither listens nor discovers. */
  get port(): number {
    const { listener, udp } = this.#engine.ports
    return listener?.port ?? udp?.addresses[0]?.port ?? 0
  }

  /** For lookups of your own. Undefined if it is off. */
  get discv4(): Discv4 | undefined {
    return this.#engine.discovery?.discv4
  }

  /** For lookups and TALKREQs of your own. Undefined if it is off. */
  get discv5(): Discv5 | undefined {
    return this.#engine.discovery?.discv5
  }

  /** Nodes from discv4, discv5 and the DNS trees in turn, whether or not they would make peers. */
  randomNodes(options?: WaitOptions): NodeSource {
    const { discovery, closed } = this.#engine
    // A DNS walk, unlike the others, would outlive the node.
    return mixNodes(discovery?.sources(false) ?? [], { signal: options?.signal, until: closed })
  }

  /** The peers of this moment. */
  get connectedPeers(): Peer[] {
    return this.#engine.connections.peers.values().filter((peer) => peer.end === undefined)
  }

  /**
   * The connected peers, then each new one, until the node closes. Nothing is queued for a slow
   * loop: it misses a peer that left before its turn.
   */
  peers(options?: WaitOptions): AsyncGenerator<Peer, void> {
    return this.#engine.connections.peers.follow(options?.signal)
  }

  /** The session of each connected peer that has this protocol. */
  sessions<Session>(protocol: Protocol<Session>): Session[] {
    return this.connectedPeers
      .filter((peer) => peer.has(protocol))
      .map((peer) => peer.use(protocol))
  }

  /** The peer for a node, which is dialled once if it is not connected. */
  async connect(node: NodeLike, options?: WaitOptions): Promise<Peer> {
    return this.#engine.connections.connect(dialable(node), options?.signal)
  }

  /** Disconnects a node if it is connected. A static peer is dialled again. */
  async disconnect(
    node: NodeOrAddress,
    reason: number = DisconnectReason.requested,
  ): Promise<void> {
    await this.#engine.roster.get(keyOf(node))?.peer.disconnect(reason)
  }

  /**
   * Sends one message to the peers that have the protocol, encoded and compressed once. Returns how
   * many it was queued for. For eth, pass `sessions` to `announceToAll`.
   */
  broadcast<Table extends Messages, Type extends keyof Table>(
    protocol: Protocol<Channel<Table>>,
    type: Type,
    value: MessageInput<Table, Type>,
    { to = this.connectedPeers }: BroadcastOptions = {},
  ): number {
    const peers = typeof to === 'function' ? this.connectedPeers.filter(to) : [...to]
    const channels = peers.filter((peer) => peer.has(protocol)).map((peer) => peer.use(protocol))
    if (!channels.every((channel) => channel instanceof Channel)) {
      throw invalidArgument('broadcast needs a protocol whose session is its channel')
    }
    return broadcast(channels, type, value)
  }

  /** Keeps a node connected from now on. */
  addStaticPeer(node: NodeLike): void {
    this.#engine.closed.throwIfAborted()
    this.#engine.staticPeers.add(dialable(node))
  }

  /** Stops redialling a node, and leaves its connection as it is. False if it was not static. */
  removeStaticPeer(node: NodeOrAddress): boolean {
    const removed = this.#engine.staticPeers.remove(keyOf(node))
    this.#engine.dialler.wake()
    return removed
  }

  /**
   * Drops a node, or everyone at an IP address, and refuses them for `ms`: by default an hour, and
   * with Infinity for good. The ban holds at once, and never shortens an earlier one. This resolves
   * after the save, whose failure is a warning.
   */
  async ban(target: NodeOrAddress, ms: number = DEFAULT_BAN): Promise<void> {
    if (typeof ms !== 'number' || !(ms > 0)) throw invalidArgument('a ban must last more than 0 ms')
    const { access, roster, closed } = this.#engine
    closed.throwIfAborted()
    const key = banKeyOf(target)
    access.bans.add(key, ms)
    for (const { peer } of roster.seats()) {
      const isBanned = key === toHex(peer.id) || key === canonicalIp(peer.remoteAddress ?? '')
      if (isBanned) peer.disconnect()
    }
    await this.#engine.save()
  }

  /** Lifts a ban. Resolves to false if there was none. */
  async unban(target: NodeOrAddress): Promise<boolean> {
    const { access, closed } = this.#engine
    closed.throwIfAborted()
    const key = banKeyOf(target)
    if (!access.bans.delete(key)) return false
    await this.#engine.save()
    return true
  }

  /** Whether this very node or address is banned. A node is not, by a ban of its address. */
  isBanned(target: NodeOrAddress): boolean {
    return this.#engine.access.bans.has(banKeyOf(target))
  }

  /** The state and the counters of this moment. */
  stats(): NodeStats {
    const { connections, journal, ports, access, known } = this.#engine
    const peers = this.connectedPeers
    const inboundPeers = peers.filter((peer) => peer.inbound).length
    return {
      peers: peers.length,
      inboundPeers,
      outboundPeers: peers.length - inboundPeers,
      dialling: connections.dialling,
      accepting: ports.listener?.pendingCount ?? 0,
      bans: access.bans.entries().length,
      knownNodes: known.heard.size,
      ...journal.totals(connections.peers.values()),
      discv4: this.discv4?.stats(),
      discv5: this.discv5?.stats(),
    }
  }

  /** Disconnects everyone, saves, and frees the ports and the folder. Nothing is left running. */
  close(): Promise<void> {
    this.#closing ??= this.#engine
      .stop()
      .then(() => this.#engine.save())
      .finally(this.#release)
    return this.#closing
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close()
  }
}
