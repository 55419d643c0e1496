import { addressOf } from '../enr/dht/endpoints.js'
import { NodeTable } from '../enr/dht/node-table.js'
import { type DhtProtocol, type Search, Walker } from '../enr/dht/walker.js'
import type { NodeInfo, NodeLike } from '../enr/node-info.js'
import { logDistance } from '../kademlia/distance.js'
import { checkBytes } from '../kernels/checks.js'
import { EthwireError } from '../kernels/errors.js'
import { Client } from './client.js'
import { Exchange, type RequestOptions } from './exchange.js'
import { Keeper, type Listeners } from './keeper.js'
import { Locator } from './locator.js'
import {
  type Message,
  type ProtocolId,
  protocolBytes,
  type Request,
  type TalkRequest,
  type TalkResponse,
} from './messages.js'
import { distancesAround, packNodes, recordsAt } from './nodes-answer.js'
import type { ExchangeHandler } from './receiver.js'
import type { ExchangeOptions } from './settings.js'
import type { WireSocket } from './wire.js'

/** What differs between the APIs that stand on the service. */
export interface Profile extends Listeners, Pick<ExchangeHandler, 'watchMessage' | 'watchRequest'> {
  readonly bootnodes: readonly NodeLike[]
  /** Entries are checked all the time, only when one has to make room, or never. */
  readonly checks: 'always' | 'when-full' | 'never'
  /** How many distances each FINDNODE of a lookup names. */
  readonly distancesPerQuery: number
  readonly tuning?: Search['tuning']
  onTalk(request: Message<TalkRequest>, from: NodeInfo): void
}

/** An exchange with a routing table, which answers PING and FINDNODE and can look nodes up. */
export class Service {
  readonly exchange: Exchange
  readonly nodes: NodeTable
  readonly locator: Locator
  readonly client: Client
  readonly keeper: Keeper
  readonly walker: Walker
  readonly closed: AbortSignal
  readonly #closer = new AbortController()
  readonly #profile: Profile

  constructor(socket: WireSocket, options: ExchangeOptions, profile: Profile) {
    const { checks, watchMessage, watchRequest } = profile
    this.#profile = profile
    this.closed = this.#closer.signal
    this.exchange = new Exchange(socket, options, {
      onRequest: (request, from) => this.#answer(request, from),
      onInboundSession: (node) => this.keeper.welcome(node),
      recordOf: (id) => this.nodes.table.get(id)?.record,
      watchMessage,
      watchRequest,
    })
    const { settings } = this.exchange
    this.nodes = new NodeTable(
      settings,
      checks === 'never' ? undefined : (node, { signal }) => this.keeper.check(node, signal),
      checks === 'when-full' ? 0 : undefined,
    )
    this.locator = new Locator(socket.families, settings, this.closed)
    this.client = new Client(this.exchange, socket.families)
    this.keeper = new Keeper(this.exchange, this.client, this.nodes, profile)
    this.walker = new Walker(this.#protocol(), this.nodes, settings, profile.bootnodes, this.closed)
  }

  async talk(
    node: NodeLike,
    protocol: ProtocolId,
    payload: Uint8Array,
    options?: RequestOptions,
  ): Promise<Message<TalkResponse>> {
    checkBytes(payload, 'payload')
    const located = this.locator.locate(node, options?.signal)
    // The caller may reuse the payload as soon as this call returns.
    const kept = located instanceof Promise ? new Uint8Array(payload) : payload
    const body: TalkRequest = {
      type: 'talkRequest',
      protocol: protocolBytes(protocol),
      payload: kept,
    }
    const to = located instanceof Promise ? await located : located
    return (await this.keeper.asking(to, () => this.exchange.request(to, body, options)))[0]
  }

  close(): Promise<void> {
    this.#closer.abort(new EthwireError('ERR_CLOSED', 'the discv5 node was closed'))
    this.nodes.table.close()
    return this.exchange.close()
  }

  #protocol(): DhtProtocol {
    const { keeper, locator } = this
    const { distancesPerQuery, tuning } = this.#profile
    return {
      ownTarget: this.exchange.settings.localId,
      tuning: { ...tuning, versionOf: ({ record }) => record?.seq ?? -1 },
      idOf: (target) => target,
      greet: async (node) => keeper.greet(await locator.locate(node, undefined)),
      ping: (node, signal) => keeper.ping(node, { signal }),
      ask: (node, target, signal) => {
        const distances = distancesAround(logDistance(node.id, target), distancesPerQuery)
        return keeper.findNodes(node, distances, signal)
      },
    }
  }

  #answer({ requestId, body }: Message<Request>, from: NodeInfo): void {
    const { record } = this.exchange.local
    if (body.type === 'talkRequest') this.#profile.onTalk({ requestId, body }, from)
    else if (body.type === 'findNode') {
      for (const nodes of packNodes(recordsAt(body.distances, from, this.nodes.table, record))) {
        this.exchange.respond(from, { requestId, body: nodes })
      }
    } else {
      const pong = { type: 'pong', enrSeq: record.seq, seenAs: addressOf(from) } as const
      this.exchange.respond(from, { requestId, body: pong })
      this.keeper.noteSeq(from, body.enrSeq)
    }
  }
}
