import { decodeRecord } from '../enr/decode.js'
import { addressOf, checkAllowed, HostLookup } from '../enr/dht/endpoints.js'
import { BUCKET_SIZE } from '../enr/dht/node-table.js'
import type { Settings } from '../enr/dht/settings.js'
import { type NodeInfo, type NodeLike, toNodeInfo } from '../enr/node-info.js'
import type { NodeRecord } from '../enr/record.js'
import { doNothing } from '../io/do-nothing.js'
import { mapKey } from '../io/hex.js'
import type { IpFamily } from '../io/ip.js'
import { classifyIp } from '../io/ip-class.js'
import { sleep, unlessAborted } from '../io/sleep.js'
import { throwIfAborted } from '../io/wait.js'
import { equalBytes } from '../kernels/bytes.js'
import { checkInteger } from '../kernels/checks.js'
import { EthwireError } from '../kernels/errors.js'
import type { Exchange, PingResult, PingTarget } from './exchange.js'
import type { EnrRequest, EnrResponse, FindNode, Neighbor, Neighbors } from './messages.js'
import { acceptNeighbor } from './neighbors.js'
import { bondKey } from './proofs.js'

/** The address of a node whose key is not known yet. */
export interface UnknownNode {
  /** An IP address or a host name. */
  readonly host: string
  readonly udpPort: number
  readonly tcpPort?: number | undefined
}

interface Answer {
  readonly nodes: NodeInfo[]
  readonly echoTime: number
}

// Otherwise one answer could aim all of our Pings at a stranger.
const MAX_NEIGHBORS_PER_ADDRESS = 2

function spreadOut(nodes: readonly NodeInfo[]): NodeInfo[] {
  const counts = new Map<string, number>()
  return nodes.filter(({ host }) => {
    const count = (counts.get(host) ?? 0) + 1
    counts.set(host, count)
    return count <= MAX_NEIGHBORS_PER_ADDRESS || classifyIp(host) !== 'public'
  })
}

// Calls that are open or wait their turn. One more is refused with ERR_BUSY.
const MAX_CALLS = 4096

/** The three requests, as promises. A call that is aborted leaves its request to run out. */
export class Client {
  readonly #exchange: Exchange
  readonly #settings: Settings
  readonly #families: readonly IpFamily[]
  readonly #hosts: HostLookup
  readonly #pings = new Map<string, Promise<PingResult>>()
  // The end of each node's line of FindNodes.
  readonly #lines = new Map<string, Promise<void>>()
  readonly #closed: AbortSignal
  #calls = 0

  /** The reason of `closed` is what later calls reject with. */
  constructor(
    exchange: Exchange,
    settings: Settings,
    families: readonly IpFamily[],
    closed: AbortSignal,
  ) {
    this.#exchange = exchange
    this.#settings = settings
    this.#families = families
    this.#hosts = new HostLookup(families, settings, closed)
    this.#closed = closed
  }

  /** Checks a node that the user names, and resolves its host. */
  locate(input: NodeLike, signal: AbortSignal | undefined): Promise<NodeInfo> {
    return this.#hosts.withIp(toNodeInfo(input, this.#families), signal)
  }

  /** `locate` for a node that may have no key. */
  locateAny(input: NodeLike | UnknownNode, signal: AbortSignal | undefined): Promise<PingTarget> {
    if (typeof input !== 'object' || 'publicKey' in input) return this.locate(input, signal)
    const udpPort = checkInteger(input.udpPort, 'udpPort', 0, 65_535)
    const tcpPort = checkInteger(input.tcpPort ?? 0, 'tcpPort', 0, 65_535)
    return this.#hosts.withIp({ host: String(input.host), udpPort, tcpPort }, signal)
  }

  ping(target: PingTarget, signal: AbortSignal | undefined): Promise<PingResult> {
    return this.#call(target, signal, () => this.#ping(target))
  }

  /** Neighbors do not say which FindNode they answer, so a node is asked one thing at a time. */
  findNode(
    node: NodeInfo,
    target: Uint8Array,
    signal: AbortSignal | undefined,
  ): Promise<NodeInfo[]> {
    return this.#call(node, signal, () => {
      const key = bondKey(node.id, addressOf(node))
      const ask = (): Promise<Answer> => this.#findNode(node, target, signal)
      const answer = this.#lines.get(key)?.then(ask) ?? ask()
      // The answer to a repeat would be taken for that of the next question.
      const letEchoPass = async ({ echoTime }: Answer): Promise<void> => {
        if (echoTime > 0) await sleep(this.#settings.clock, echoTime, this.#closed)
      }
      const leave = (): void => {
        if (this.#lines.get(key) === end) this.#lines.delete(key)
      }
      const end = answer.then(letEchoPass).then(leave, leave)
      this.#lines.set(key, end)
      return answer.then(({ nodes }) => nodes)
    })
  }

  requestRecord(node: NodeInfo, signal: AbortSignal | undefined): Promise<NodeRecord> {
    return this.#call(node, signal, async () => {
      let bytes: Uint8Array | undefined
      await this.#query<EnrResponse>(node, { type: 'enrRequest' }, signal, (reply) => {
        bytes = reply.record
        return true
      })
      const record = decodeRecord(bytes as Uint8Array)
      if (equalBytes(record.id, node.id)) return record
      throw new EthwireError('ERR_INVALID_ENR', "the node answered with another node's record")
    })
  }

  async #call<Result>(
    { id, host }: PingTarget,
    signal: AbortSignal | undefined,
    work: () => Promise<Result>,
  ): Promise<Result> {
    this.#closed.throwIfAborted()
    throwIfAborted(signal)
    checkAllowed(this.#settings, host, id)
    if (this.#calls >= MAX_CALLS) {
      throw new EthwireError('ERR_BUSY', `${MAX_CALLS} discv4 requests are open already`)
    }
    this.#calls++
    return unlessAborted(
      work().finally(() => this.#calls--),
      signal,
    )
  }

  #ping(target: PingTarget): Promise<PingResult> {
    const key = bondKey(target.id ?? new Uint8Array(), addressOf(target))
    let ping = this.#pings.get(key)
    if (ping === undefined) {
      this.#closed.throwIfAborted()
      const outcome = new Promise<PingResult | EthwireError>((report) => {
        this.#exchange.ping(target, this.#settings.attempts, report)
      })
      ping = outcome.then((result) => {
        this.#pings.delete(key)
        this.#closed.throwIfAborted()
        if (result instanceof EthwireError) throw result
        return result
      })
      this.#pings.set(key, ping)
    }
    return ping
  }

  async #findNode(
    node: NodeInfo,
    target: Uint8Array,
    signal: AbortSignal | undefined,
  ): Promise<Answer> {
    // By key, because a request that was sent twice may be answered twice.
    const entries = new Map<string, Neighbor>()
    let packets = 0
    const question = { type: 'findNode', target } as const
    const echoTime = await this.#query<Neighbors>(node, question, signal, ({ nodes }) => {
      for (const entry of nodes) entries.set(mapKey(entry.publicKey), entry)
      return entries.size >= BUCKET_SIZE || ++packets >= BUCKET_SIZE
    })
    const nodes = [...entries.values()]
      .slice(0, BUCKET_SIZE)
      .flatMap((entry) => acceptNeighbor(entry, node.host, this.#families, this.#settings) ?? [])
    return { nodes: spreadOut(nodes), echoTime }
  }

  /** Bonds, asks, and gives the echo time. `take` returns whether the answer is complete. */
  async #query<Expected extends Neighbors | EnrResponse>(
    node: NodeInfo,
    question: Omit<FindNode, 'expiration'> | Omit<EnrRequest, 'expiration'>,
    signal: AbortSignal | undefined,
    take: (reply: Expected) => boolean,
  ): Promise<number> {
    const { bonds, requests, wire } = this.#exchange
    const to = addressOf(node)
    const key = bondKey(node.id, to)
    throwIfAborted(signal)
    await bonds.ensure(key, () => this.#ping(node))
    this.#closed.throwIfAborted()
    throwIfAborted(signal)
    const [error, echoTime] = await new Promise<[EthwireError | undefined, number]>((resolve) => {
      requests.start<Expected>({
        packet: wire.seal({ ...question, expiration: wire.expiration() }),
        to,
        id: node.id,
        expects: question.type === 'findNode' ? 'neighbors' : 'enrResponse',
        attempts: this.#settings.attempts,
        onReply: ({ message }) => take(message),
        // A node that lacks our proof stays silent. A Ping makes it ask for one.
        onResend: () => void this.#exchange.ping(node, 1, doNothing),
        onEnd: (...outcome) => resolve(outcome),
      })
    })
    if (error === undefined) {
      bonds.noteAnswer(key)
      return echoTime
    }
    bonds.doubt(key)
    throw error
  }
}
