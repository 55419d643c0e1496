import type { ENR } from '@chainsafe/enr'
import createDebug from 'debug'
import { type Profile, Service } from '../../discv5/service.js'
import type { WireSocket } from '../../discv5/wire.js'
import type { NodeInfo } from '../../enr/node-info.js'
import type { NodeRecord } from '../../enr/record.js'
import { MAX_DELAY } from '../../io/clock.js'
import { doNothing } from '../../io/do-nothing.js'
import type { SocketAddress } from '../../io/ip.js'
import type { RemovalCause } from '../../kademlia/routing-table.js'
import { equalBytes } from '../../kernels/bytes.js'
import type { EthwireError } from '../../kernels/errors.js'
import { exchangeOptionsOf, type IDiscv5Config, within } from './config.js'
import { toEnr, toNodeAddress } from './convert.js'
import type { LocalEnr } from './local-enr.js'
import type { Metrics } from './metrics.js'
import type { Discv5EventEmitter, Discv5EventMap, ITransportService } from './types.js'

const log = createDebug('ethwire:chainsafe')

/** What outlives one run from `start` to `stop`. */
export interface Host {
  readonly events: Discv5EventEmitter
  readonly config: IDiscv5Config
  readonly privateKey: Uint8Array
  readonly local: LocalEnr
  readonly metrics: Metrics | undefined
  /** Who is told of the addresses that we wait for. */
  readonly expecter:
    | Pick<ITransportService, 'addExpectedResponse' | 'removeExpectedResponse'>
    | undefined
}

/** Their objects for records. They read values more strictly, so one may have none. */
export function enrsOf(records: readonly (NodeRecord | undefined)[]): ENR[] {
  return records.flatMap((record) => {
    try {
      return record === undefined ? [] : toEnr(record)
    } catch {
      return []
    }
  })
}

/** Our service from `start` to `stop`, with what it does turned into their events. */
export class Running {
  readonly service: Service
  readonly #host: Host
  readonly #pinger: NodeJS.Timeout
  #evicted: NodeInfo | undefined
  #unlisting: NodeInfo | undefined

  /** `known` are the first entries of the table, which have been announced already. */
  constructor(socket: WireSocket, host: Host, known: Iterable<NodeInfo>) {
    const { config, privateKey, local } = host
    const options = { ...exchangeOptionsOf(config), privateKey, localRecord: local }
    this.#host = host
    this.service = new Service(socket, options, this.#profile())
    const { table } = this.service.nodes
    for (const node of known) table.add(node)
    table.on('removed', (node, cause) => this.#noteRemoved(node, cause))
    table.on('added', (node) => this.#noteAdded(node))
    this.#pinger = setInterval(() => this.#pingAll(), within(config.pingInterval, MAX_DELAY))
  }

  /** An entry that does not answer stays in the table, but is no longer counted or passed on. */
  noteFailure({ id, host, udpPort }: NodeInfo, error: unknown): void {
    const { table } = this.service.nodes
    const known = (error as EthwireError).code === 'ERR_TIMEOUT' ? table.get(id) : undefined
    if (known?.host !== host || known.udpPort !== udpPort || !table.isVerified(id)) return
    this.#unlisting = known
    table.remove(id)
    table.add(known)
    this.#unlisting = undefined
  }

  close(): Promise<void> {
    clearInterval(this.#pinger)
    return this.service.close()
  }

  /** A listener that throws at what a peer sent must not give that peer a way to end the process. */
  #emit<Name extends keyof Discv5EventMap>(name: Name, ...values: Discv5EventMap[Name]): void {
    const events: NodeJS.EventEmitter = this.#host.events
    try {
      events.emit(name, ...values)
    } catch (error) {
      log('a listener of %s threw: %O', name, error)
    }
  }

  #profile(): Profile {
    const { config, events, metrics, expecter } = this.#host
    return {
      bootnodes: [],
      checks: 'when-full',
      distancesPerQuery: within(config.lookupRequestLimit, 256),
      tuning: {
        k: within(config.lookupNumResults, 0xffff),
        alpha: within(config.lookupParallelism, 0xffff),
        deadline: within(config.lookupTimeout, MAX_DELAY),
      },
      watchMessage: metrics?.watchMessage,
      watchRequest:
        expecter &&
        (({ host }) => {
          expecter.addExpectedResponse?.(host)
          return () => expecter.removeExpectedResponse?.(host)
        }),
      onTalk: ({ requestId: id, body: { protocol, payload: request } }, from) => {
        const [enr = null] = enrsOf([from.record])
        this.#emit('talkReqReceived', toNodeAddress(from), enr, { type: 5, id, protocol, request })
      },
      onVote: (voter, seenAs) => this.#takeVote(voter, seenAs),
      onRecords: (records) => {
        if (events.listenerCount('discovered') === 0) return
        const { localId } = this.service.exchange.settings
        const others = records.filter(({ id }) => !equalBytes(id, localId))
        for (const enr of enrsOf(others)) this.#emit('discovered', enr)
      },
    }
  }

  #takeVote(voter: NodeInfo, seenAs: SocketAddress): void {
    const { config, local } = this.#host
    const address = config.enrUpdate ? local.takeVote(voter, seenAs) : undefined
    if (address === undefined) return
    // A PING has the new seq, which makes each peer fetch the record.
    this.#pingAll()
    this.#emit('multiaddrUpdated', address)
  }

  #pingAll(): void {
    for (const node of this.service.nodes.table) {
      this.service.keeper
        .ping(node)
        .then(doNothing, (error: unknown) => this.noteFailure(node, error))
    }
  }

  // The table seats a dead entry's successor in the same tick.
  #noteRemoved(node: NodeInfo, cause: RemovalCause): void {
    if (cause === 'removed' && node !== this.#unlisting) return
    this.#evicted = node
    queueMicrotask(() => {
      this.#evicted = undefined
    })
  }

  #noteAdded(node: NodeInfo): void {
    const { events } = this.#host
    const evicted = this.#evicted
    this.#evicted = undefined
    if (node === this.#unlisting || events.listenerCount('enrAdded') === 0) return
    const [enr] = enrsOf([node.record])
    const [replaced] = enrsOf([evicted?.record])
    if (enr !== undefined && replaced !== undefined) this.#emit('enrAdded', enr, replaced)
    else if (enr !== undefined) this.#emit('enrAdded', enr)
  }
}
