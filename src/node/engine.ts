import { mixNodes } from '../enr/combine-sources.js'
import { LocalRecord } from '../enr/local-record.js'
import { isDialable, type NodeInfo, type NodeLike, toNodeInfo } from '../enr/node-info.js'
import { type NodeIterable, nodeSource } from '../enr/node-source.js'
import { type Clock, systemClock, type Timer } from '../io/clock.js'
import { toHex } from '../io/hex.js'
import { systemHostResolver } from '../io/host.js'
import { checkIp } from '../io/ip.js'
import { EthwireError, invalidArgument, toEthwireError } from '../kernels/errors.js'
import { type ConnectionOptions, resolveSettings } from '../rlpx/settings.js'
import { Access, keyOf } from './access.js'
import { type ConnectionObserver, Connections } from './connections.js'
import type { DataDir } from './data-dir.js'
import type { Memory } from './database.js'
import { Dialler } from './dialler.js'
import { Discovery } from './discovery.js'
import { Journal } from './journal.js'
import { type Acquaintances, acquaintances } from './known-nodes.js'
import { limitsOf, type NodeOptions } from './options.js'
import { bindPorts, boundAddresses, type Ports } from './ports.js'
import { recordEntriesOf, recordFilterOf } from './record-rules.js'
import { Roster } from './roster.js'
import { StaticPeers } from './static-peers.js'

/** How often the protocols are asked for their record entries, and the database is saved. */
const UPKEEP_INTERVAL = 30_000

/** What a node has before it touches the network. */
export interface Provisions {
  readonly privateKey: Uint8Array
  readonly dataDir: DataDir | undefined
  readonly memory: Memory
  warn(warning: EthwireError): void
}

export function dialable(input: NodeLike): NodeInfo {
  const node = toNodeInfo(input)
  if (!isDialable(node)) throw invalidArgument(`the node at ${node.host} has no TCP port`)
  return node
}

/** Wires the parts of a node together, starts them and stops them. */
export class Engine {
  readonly local: LocalRecord
  readonly access: Access
  readonly roster: Roster
  readonly connections: Connections
  readonly staticPeers: StaticPeers
  readonly dialler: Dialler
  readonly known: Acquaintances
  readonly journal = new Journal()
  /** Told of each connection after the engine has taken note. */
  observer: ConnectionObserver | undefined
  ports: Ports = { listener: undefined, udp: undefined }
  discovery: Discovery | undefined
  readonly #options: NodeOptions
  readonly #provisions: Provisions
  readonly #connectionOptions: ConnectionOptions
  readonly #clock: Clock
  readonly #closer = new AbortController()
  #upkeep: Timer | undefined

  constructor(options: NodeOptions, provisions: Provisions) {
    const { privateKey, memory } = provisions
    const { clock = systemClock, protocols = [], validate } = options
    const limits = limitsOf(options)
    this.#options = options
    this.#provisions = provisions
    this.#clock = clock
    this.#connectionOptions = { ...options, privateKey }
    // A node that does not listen would otherwise meet a wrong option only at its first dial.
    resolveSettings(this.#connectionOptions)

    const entries = recordEntriesOf(protocols)
    this.local = new LocalRecord({ privateKey, previousSeq: memory.seq, entries, clock })
    if (options.externalIp !== undefined) this.local.setExternalIp(options.externalIp)
    const localKey = toHex(this.local.record.id)
    this.access = new Access(options.allow, options.deny ?? [], clock)
    this.access.bans.restore(memory.bans)
    this.known = acquaintances(memory.nodes, memory.peers)
    this.roster = new Roster(localKey, limits, clock)
    this.connections = new Connections({
      options: this.#connectionOptions,
      validate,
      resolveHost: options.resolveHost ?? systemHostResolver,
      access: this.access,
      roster: this.roster,
      clock,
      closed: this.#closer.signal,
      observer: this.#observe(),
      dialEnded: () => this.dialler.wake(),
    })
    this.staticPeers = new StaticPeers(this.connections, clock)
    const promises = recordFilterOf(protocols) ?? ((): boolean => true)
    this.dialler = new Dialler({
      connections: this.connections,
      clock,
      maxDials: limits.maxDials,
      freeSlots: () => {
        // Places are kept for static peers, but those that are down cannot take more than half.
        const waiting = this.staticPeers.absent.filter((key) => !this.roster.trusted.has(key))
        const half = Math.floor((limits.maxPeers - limits.maxInbound) / 2)
        return this.roster.freeOutbound - Math.min(waiting.length, half)
      },
      wants: ({ host, record }, key) =>
        key !== localKey &&
        !this.staticPeers.has(key) &&
        !this.access.refusal(key, host) &&
        (record === undefined || promises(record)),
    })
    this.dialler.useless.restore(memory.useless)
  }

  get closed(): AbortSignal {
    return this.#closer.signal
  }

  async start(): Promise<void> {
    const { staticPeers = [], trustedPeers = [] } = this.#options
    const kept = staticPeers.map(dialable)
    for (const trusted of trustedPeers) this.roster.trusted.add(keyOf(trusted))
    kept.push(...trustedPeers.flatMap(withAddress))
    // Not just a warning: a folder that cannot be written should stop the start.
    await this.#provisions.dataDir?.save(this.#snapshot)
    await this.#bind()
    const { privateKey } = this.#provisions
    const context = { privateKey, local: this.local, access: this.access, clock: this.#clock }
    this.discovery = new Discovery(this.ports.udp, this.#options, {
      ...context,
      heard: this.known.heard,
    })
    this.save()
    this.local.on('change', () => this.closed.aborted || this.save())
    this.#startDialling(this.discovery)
    for (const node of kept) this.staticPeers.add(node)
    this.#scheduleUpkeep()
  }

  /** Resolves when the database is stored. Failing to store it is a warning. */
  async save(): Promise<void> {
    const { dataDir, warn } = this.#provisions
    await dataDir?.save(this.#snapshot).catch(warn)
  }

  /** Also undoes a start that failed part of the way. */
  async stop(): Promise<void> {
    this.#closer.abort(new EthwireError('ERR_CLOSED', 'the node was closed'))
    this.#upkeep?.cancel()
    this.staticPeers.close()
    this.discovery?.noteLiveNodes()
    const { listener, udp } = this.ports
    await Promise.all([this.connections.close(), listener?.close(), this.discovery?.close()])
    await udp?.close()
  }

  async #bind(): Promise<void> {
    const { port = 0, listen = true, discv4 = true, discv5 = true, maxPending } = this.#options
    const host = checkIp(this.#options.host ?? '0.0.0.0', 'host')
    const { admit, acceptAddress } = this.connections
    // The roster does the counting.
    const maxPeers = 0xffff_ffff
    const tcp = { ...this.#connectionOptions, maxPeers, maxPending, admit, acceptAddress }
    this.ports = await bindPorts(host, port, listen ? tcp : undefined, discv4 || discv5)
    const { listener } = this.ports
    if (listener === undefined) return
    const { failed } = this.#observe()
    listener.on('peer', (peer) => this.connections.welcome(peer))
    listener.on('failure', (error, ip) => failed(error, ip, undefined))
    for (const ip of boundAddresses(host)) this.local.setEndpoint({ ip, tcpPort: listener.port })
  }

  #startDialling(discovery: Discovery): void {
    const { protocols = [], sources = [] } = this.#options
    // With no protocol there is nothing to dial for.
    if (protocols.length === 0) return
    const formerPeers = this.known.formerPeers.list().reverse()
    const discovered = discovery.sources(recordFilterOf(protocols) !== undefined)
    const { closed: signal } = this
    const own = sources.map((source) => untilFailure(source, this.#provisions.warn))
    const mixed = mixNodes([formerPeers, ...discovered, ...own], { clock: this.#clock, signal })
    this.dialler.run(mixed, signal).catch((error) => {
      if (!signal.aborted) this.#provisions.warn(toEthwireError(error))
    })
  }

  #scheduleUpkeep(): void {
    this.#upkeep = this.#clock.setTimer(UPKEEP_INTERVAL, () => {
      this.#scheduleUpkeep()
      try {
        this.local.update(recordEntriesOf(this.#options.protocols ?? []))
      } catch (error) {
        this.#provisions.warn(toEthwireError(error))
      }
      this.discovery?.noteLiveNodes()
      this.save()
    })
  }

  readonly #snapshot = (): Memory => ({
    seq: this.local.record.seq,
    nodes: this.known.heard.list(),
    peers: this.known.formerPeers.list(),
    bans: this.access.bans.entries(),
    useless: this.dialler.useless.entries(),
  })

  #observe(): ConnectionObserver {
    return {
      connected: (peer, node) => {
        this.journal.connected(peer)
        if (node !== undefined) this.known.formerPeers.note(node)
        this.dialler.wake()
        this.observer?.connected(peer, node)
      },
      disconnected: (peer, end) => {
        this.journal.disconnected(peer, end)
        this.dialler.noteEnd(toHex(peer.id), end)
        this.observer?.disconnected(peer, end)
      },
      failed: (error, host, node) => {
        if (this.closed.aborted) return
        this.journal.failed(error, host, node)
        if (node !== undefined) this.dialler.noteFailure(toHex(node.id), error)
        this.observer?.failed(error, host, node)
      },
    }
  }
}

/** A trusted peer as a list of one node to keep connected, or of none if only its id is given. */
function withAddress(trusted: NodeLike | Uint8Array): NodeInfo[] {
  const isId = typeof trusted === 'string' ? !trusted.includes(':') : trusted instanceof Uint8Array
  return isId ? [] : [toNodeInfo(trusted as NodeLike)].filter(isDialable)
}

/** A user's source, whose failure ends it alone and not the whole mix. */
function untilFailure(source: NodeIterable, warn: Provisions['warn']): NodeIterable {
  const nodes = nodeSource(source)
  return nodeSource(async function* (stopped) {
    stopped.addEventListener('abort', () => void nodes.close())
    try {
      for await (const node of nodes) yield toNodeInfo(node)
    } catch (error) {
      warn(toEthwireError(error))
    }
  })
}
