import { Discv4 } from '../discv4/discv4.js'
import { DnsClient } from '../dns/client.js'
import { formatEnode } from '../enr/enode.js'
import type { LocalRecord } from '../enr/local-record.js'
import type { NodeInfo } from '../enr/node-info.js'
import type { NodeIterable } from '../enr/node-source.js'
import type { Clock } from '../io/clock.js'
import type { DatagramSocket } from '../io/datagram.js'
import { toHex } from '../io/hex.js'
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
    this.discv4 = socket && new Discv4(socket, shared)
    this.discv4?.table.on('added', (node) => {
      if (discoveryLog.enabled) discoveryLog('found %s', formatEnode(node))
      heard.note(node)
    })
  }

  /** Endless streams of candidates. `withRecords` asks for the records that discv4 does not list. */
  sources(withRecords: boolean): NodeIterable[] {
    const { network, dnsTrees = network?.dnsTrees ?? [], resolveTxt } = this.#options
    const sources: NodeIterable[] = []
    if (this.discv4) sources.push(this.discv4.randomNodes({ withRecords }))
    if (dnsTrees.length > 0) {
      const client = new DnsClient({ resolver: resolveTxt, clock: this.#context.clock })
      const onError = ({ message }: Error): void => discoveryLog('DNS: %j', message)
      sources.push(client.randomNodes(dnsTrees, { onError }))
    }
    return sources
  }

  /** Marks the nodes of the table, which are still answering, as the latest to be heard from. */
  noteLiveNodes(): void {
    for (const node of this.discv4?.table.contacts() ?? []) this.#context.heard.note(node)
  }

  async close(): Promise<void> {
    await this.discv4?.close()
  }
}
