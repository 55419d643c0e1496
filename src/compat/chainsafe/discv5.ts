import { randomBytes } from 'node:crypto'
import { EventEmitter } from 'node:events'
import { type ENR, type NodeId, SignableENR } from '@chainsafe/enr'
import type { PeerId } from '@libp2p/interface'
import type { Multiaddr } from '@multiformats/multiaddr'
import { MAX_DISTANCE } from '../../discv5/nodes-answer.js'
import { udpNodeOf } from '../../discv5/records.js'
import type { Service } from '../../discv5/service.js'
import { parseRecord } from '../../enr/decode.js'
import type { NodeInfo } from '../../enr/node-info.js'
import { doNothing } from '../../io/do-nothing.js'
import { fromHex, toHex } from '../../io/hex.js'
import { type IpFamily, ipFamily } from '../../io/ip.js'
import { equalBytes } from '../../kernels/bytes.js'
import { EthwireError, invalidArgument } from '../../kernels/errors.js'
import { configOf } from './config.js'
import {
  fromMultiaddr,
  fromTheirAddress,
  nodeAtMultiaddr,
  toEnr,
  toNodeAddress,
  toRecord,
  toTheirAddress,
} from './convert.js'
import { type IKeypair, keypairOf } from './crypto.js'
import { CodeError, notStarted, translate } from './errors.js'
import { LocalEnr } from './local-enr.js'
import { registerMetrics } from './metrics.js'
import { Quotas } from './quotas.js'
import { enrsOf, type Host, Running } from './running.js'
import { bindAll, TransportSocket } from './sockets.js'
import type {
  Discv5EventMap,
  ENRInput,
  IDiscv5CreateOptions,
  INodeAddress,
  ITransportService,
  PongResponse,
  RequestId,
} from './types.js'

/** The `Discv5` of `@chainsafe/discv5` 12, on ethwire's discv5. */
export class Discv5 extends EventEmitter<Discv5EventMap> {
  /** The local record. A change to it is served to peers from then on. */
  readonly enr: SignableENR
  readonly keypair: IKeypair
  readonly bindAddrs: Multiaddr[]
  readonly #host: Host
  readonly #transport: ITransportService | undefined
  readonly #quotas: Quotas | undefined
  readonly #families: readonly IpFamily[]
  // What `addEnr` was given while the service was not running.
  readonly #added = new Map<NodeId, NodeInfo>()
  #running: Running | undefined
  // Starts and stops take turns.
  #lastChange: Promise<void> = Promise.resolve()
  #lookups = 0

  private constructor(options: IDiscv5CreateOptions) {
    super()
    const { enr, privateKey, bindAddrs, transport, metricsRegistry, rateLimiterOpts } = options
    if (privateKey.type !== 'secp256k1') throw invalidArgument('privateKey must be secp256k1')
    this.keypair = keypairOf(new Uint8Array(privateKey.raw))
    this.enr = typeof enr === 'string' ? SignableENR.decodeTxt(enr, privateKey.raw) : enr
    if (!equalBytes(this.enr.publicKey, this.keypair.publicKey)) {
      throw invalidArgument('enr was made with another key than privateKey')
    }
    this.bindAddrs = transport?.bindAddrs ?? [bindAddrs.ip4 ?? [], bindAddrs.ip6 ?? []].flat()
    this.#families = transport ? [] : this.bindAddrs.map((one) => ipFamily(fromMultiaddr(one).ip))
    if (transport === undefined && this.#families.length === 0) {
      throw invalidArgument('bindAddrs must have an ip4 or an ip6 multiaddr')
    }
    const config = configOf(options.config)
    const sizes = {
      table: () => this.#entries().length,
      sessions: () => this.#running?.service.exchange.stats().sessions ?? 0,
      connected: () => this.connectedPeerCount,
      lookups: () => this.#lookups,
    }
    const metrics = metricsRegistry ? registerMetrics(metricsRegistry, sizes) : undefined
    const local = new LocalEnr(this.enr, config.addrVotesToUpdateEnr)
    this.#transport = transport
    this.#quotas = rateLimiterOpts && new Quotas(rateLimiterOpts, metrics)
    const expecter = transport ?? this.#quotas
    const key = this.keypair.privateKey
    this.#host = { events: this, config, privateKey: key, local, metrics, expecter }
  }

  /** Checks the options, and binds nothing yet. */
  static create(options: IDiscv5CreateOptions): Discv5 {
    return new Discv5(options)
  }

  get peerId(): PeerId {
    return this.enr.peerId
  }

  /** The entries of the routing table that have answered, and have not failed to since. */
  get connectedPeerCount(): number {
    return this.#running?.service.nodes.table.counts().verified ?? 0
  }

  /** Binds the sockets, or starts the transport. Rejects with ERR_BIND if a port is taken. */
  start(): Promise<void> {
    return this.#inTurn(async () => {
      if (this.#running !== undefined) return
      await this.#transport?.start()
      const socket = this.#transport
        ? new TransportSocket(this.#transport, this.#host.local.record.id)
        : await bindAll(this.bindAddrs, this.#quotas?.admits)
      this.#running = new Running(socket, this.#host, this.#added.values())
      this.#added.clear()
    })
  }

  /** Closes the sockets and forgets the table. Open requests reject, and open lookups give nothing. */
  stop(): Promise<void> {
    return this.#inTurn(async () => {
      const running = this.#running
      this.#running = undefined
      await running?.close()
    })
  }

  isStarted(): boolean {
    return this.#running !== undefined
  }

  /** Offers a node to the table. One that is invalid, or that we cannot reach, is passed over. */
  addEnr(enr: ENRInput): void {
    let node: NodeInfo
    try {
      node = this.#nodeOf(typeof enr === 'string' ? toEnr(parseRecord(enr)) : enr)
    } catch {
      return
    }
    const nodeId = toHex(node.id)
    const earlier = this.#added.get(nodeId)?.record?.seq
    if (this.#running !== undefined) this.#running.service.nodes.table.add(node)
    else if (nodeId !== this.enr.nodeId && (node.record?.seq ?? 0n) > (earlier ?? -1n)) {
      this.#added.set(nodeId, node)
      if (earlier === undefined) this.emit('enrAdded', this.getKadValue(nodeId) as ENR)
    }
  }

  /** The record of an entry of the routing table. */
  getKadValue(nodeId: NodeId): ENR | undefined {
    const table = this.#running?.service.nodes.table
    const isId = /^[0-9a-f]{64}$/.test(nodeId)
    return enrsOf([
      (table && isId ? table.get(fromHex(nodeId)) : this.#added.get(nodeId))?.record,
    ])[0]
  }

  /** The records of all entries of the routing table. */
  kadValues(): ENR[] {
    return enrsOf(this.#entries().map(({ record }) => record))
  }

  /** The same as `getKadValue`. */
  findEnr(nodeId: NodeId): ENR | undefined {
    return this.getKadValue(nodeId)
  }

  /** `findNode` for a random id. */
  findRandomNode(): Promise<ENR[]> {
    return this.findNode(toHex(randomBytes(32)))
  }

  /** The live nodes nearest to an id, nearest first. */
  async findNode(target: NodeId): Promise<ENR[]> {
    const service = this.#running?.service
    if (service === undefined) throw notStarted()
    this.#lookups++
    try {
      const { closest } = await service.walker.search({
        target: fromHex(target),
        signal: undefined,
      })
      return enrsOf(closest.map((node) => service.nodes.withKnown(node).record))
    } catch (error) {
      if (service.closed.aborted) return []
      throw error
    }
  }

  /** Pings a node, named by its record or by a UDP multiaddr that ends in its peer id. */
  sendPing(remote: ENR | Multiaddr): Promise<PongResponse> {
    return this.#ask(remote, async ({ keeper }, node) => {
      const { enrSeq, seenAs } = await keeper.ping(node)
      if (seenAs === undefined)
        throw new CodeError('the PONG has no address', 'InvalidRemotePacket')
      return { enrSeq, addr: toTheirAddress(seenAs) }
    })
  }

  /** Asks one node for its records at these log distances. */
  sendFindNode(remote: ENR | Multiaddr, distances: number[]): Promise<ENR[]> {
    return this.#ask(remote, async ({ keeper }, node) => {
      const possible = distances.filter((distance) => distance <= MAX_DISTANCE)
      return enrsOf(await keeper.findRecords(node, possible))
    })
  }

  /** Sends a TALKREQ, and gives the response. */
  sendTalkReq(
    remote: ENR | Multiaddr,
    payload: Uint8Array,
    protocol: string | Uint8Array,
  ): Promise<Uint8Array> {
    return this.#ask(remote, async (service, node) => {
      const { attempts } = service.exchange.settings
      const { requestId: id, body } = await service.talk(node, protocol, payload, { attempts })
      if (this.listenerCount('talkRespReceived') > 0) {
        const [enr = null] = enrsOf([service.nodes.withKnown(node).record])
        const message = { type: 6, id, response: body.payload } as const
        this.emit('talkRespReceived', toNodeAddress(node), enr, message)
      }
      return body.payload
    })
  }

  /** Answers a TALKREQ. If the session has ended meanwhile, nothing is sent. */
  async sendTalkResp(
    remote: INodeAddress,
    requestId: RequestId,
    payload: Uint8Array,
  ): Promise<void> {
    const { ip: host, port: udpPort } = fromMultiaddr(remote.socketAddr)
    const response = { requestId, body: { type: 'talkResponse', payload } } as const
    this.#running?.service.exchange.respond({ id: fromHex(remote.nodeId), host, udpPort }, response)
  }

  /** Does nothing: there it turns on logs in a browser. */
  enableLogs(): void {}

  #inTurn(change: () => Promise<void>): Promise<void> {
    const done = this.#lastChange.then(change)
    this.#lastChange = done.catch(doNothing)
    return done
  }

  #entries(): NodeInfo[] {
    return this.#running?.service.nodes.table.contacts() ?? [...this.#added.values()]
  }

  #nodeOf(remote: ENR | Multiaddr): NodeInfo {
    if (!('nodeId' in remote)) return nodeAtMultiaddr(remote)
    const record = toRecord(remote)
    const chosen = this.#transport?.getContactableAddr(remote)
    if (chosen !== undefined) {
      const { ip: host, port: udpPort } = fromTheirAddress(chosen)
      return { id: record.id, publicKey: record.publicKey, host, udpPort, tcpPort: 0, record }
    }
    const node = udpNodeOf(record, this.#families)
    if (node !== undefined) return node
    throw new EthwireError('ERR_NO_ENDPOINT', 'the ENR has no UDP address that this node reaches')
  }

  async #ask<Answer>(
    remote: ENR | Multiaddr,
    ask: (service: Service, node: NodeInfo) => Promise<Answer>,
  ): Promise<Answer> {
    const running = this.#running
    const node = this.#nodeOf(remote)
    if (running === undefined) throw notStarted()
    try {
      return await ask(running.service, node)
    } catch (error) {
      running.noteFailure(node, error)
      throw translate(error)
    }
  }
}
