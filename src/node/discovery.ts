import { Discv4 } from '../discv4/discv4.js'
import { Discv5 } from '../discv5/discv5.js'
import { DnsClient } from '../dns/client.js'
import { formatEnode } from '../enr/enode.js'
import type { LocalRecord } from '../enr/local-record.js'
import type { NodeInfo } from '../enr/node-info.js'
import type { NodeIterable } from '../enr/node-source.js'
import type { Clock } from '../io/clock.js'
import type { DatagramSocket } from '../io/datagram.js'
import { toHex } from '../io/hex.js'
import type { RoutingTable } from '../kademlia/routing-table.js'
import type { Access } from './access.js'
import type { KnownNodes } from './known-nodes.js'
import { discoveryLog } from './log.js'
import type { NodeOptions } from './options.js'

/** How many stored nodes are tried, beside the bootnodes. */
const MAX_SEEDS = 128

export interface DiscoveryContext {
  readonly privateKey: Uint8Array
  readonly local: LocalRecord
  readonly access: Access
  readonly heard: KnownNodes
  readonly clock: Clock
}

/** Every way in which a node finds others. */
export class Discovery {
  readonly discv4: Discv4 | undefined
  readonly discv5: Discv5 | undefined
  readonly #dns: DnsClient
  readonly #options: NodeOptions
  readonly #context: DiscoveryContext

  constructor(socket: DatagramSocket | undefined, options: NodeOptions, context: DiscoveryContext) {
    const { privateKey, local, access, heard, clock } = context
    this.#options = options
    this.#context = context
    const named = options.bootnodes ?? options.network?.bootnodes ?? []
    const shared = {
      privateKey,
      localRecord: local,
      bootnodes: [...named, ...heard.list().reverse().slice(0, MAX_SEEDS)],
      acceptNode: ({ id, host }: Pick<NodeInfo, 'id' | 'host'>) => !access.refusal(toHex(id), host),
      resolveHost: options.resolveHost,
      clock,
    }
    const { discv4 = true, discv5 = true } = options
    this.discv4 = socket && discv4 ? new Discv4(socket, shared) : undefined
    this.discv5 =
      socket && discv5 ? new Discv5(this.discv4?.sharedSocket ?? socket, shared) : undefined
    this.#dns = new DnsClient({ resolver: options.resolveTxt, clock })
    for (const table of this.#tables()) {
      table.on('added', (node) => {
        if (discoveryLog.enabled) discoveryLog('found %s', formatEnode(node))
        heard.note(node)
      })
    }
  }

  /** Endless streams of candidates. `withRecords` asks for the records that discv4 does not list. */
  sources(withRecords: boolean): NodeIterable[] {
    const { network, dnsTrees = network?.dnsTrees ?? [] } = this.#options
    const onError = ({ message }: Error): void => discoveryLog('DNS: %j', message)
    return [
      dnsTrees.length > 0 ? this.#dns.randomNodes(dnsTrees, { onError }) : [],
      this.discv4?.randomNodes({ withRecords }) ?? [],
      this.discv5?.randomNodes() ?? [],
    ]
  }

  /** Marks the nodes of the tables, which are still answering, as the latest to be heard from. */
  noteLiveNodes(): void {
    for (const table of this.#tables()) {
      for (const node of table.contacts()) this.#context.heard.note(node)
    }
  }

  async close(): Promise<void> {
    await Promise.all([this.discv5?.close(), this.discv4?.close()])
  }

  #tables(): RoutingTable<NodeInfo>[] {
    return [this.discv4, this.discv5].flatMap((service) => service?.table ?? [])
  }
}
