import type { MessageWatcher } from '../../discv5/wire.js'

interface Gauge {
  inc(labels?: { type: string }): void
  set(value: number): void
  collect?(): void
}

/** A registry of Prometheus gauges. A gauge's `collect` is called before it is read. */
export interface MetricsRegister {
  // biome-ignore lint/suspicious/noExplicitAny: registries type their gauges by label, each in its own way.
  gauge(config: any): any
}

/** Where the gauges that are read on demand get their values. */
export interface Sizes {
  table(): number
  sessions(): number
  connected(): number
  lookups(): number
}

/** The gauges that count events. */
export interface Metrics {
  readonly watchMessage: MessageWatcher
  readonly limitedByIp: Gauge
  readonly limitedInAll: Gauge
}

const TYPE_LABELS = {
  ping: 'PING',
  pong: 'PONG',
  findNode: 'FINDNODE',
  nodes: 'NODES',
  talkRequest: 'TALKREQ',
  talkResponse: 'TALKRESP',
} as const

/** Registers the gauges under the names that dashboards know. */
export function registerMetrics(registry: MetricsRegister, sizes: Sizes): Metrics {
  const gauge = (name: string, help: string, labelNames?: string[]): Gauge =>
    registry.gauge({ name: `discv5_${name}`, help, ...(labelNames && { labelNames }) })
  const collected = (name: string, help: string, read: () => number): void => {
    const made = gauge(name, help)
    made.collect = (): void => made.set(read())
  }
  collected('kad_table_size', 'Entries of the routing table', sizes.table)
  collected('active_session_count', 'Sessions that are kept', sizes.sessions)
  collected('connected_peer_count', 'Table entries that have answered', sizes.connected)
  collected('lookup_count', 'Lookups that have been started', sizes.lookups)
  const counters = {
    messagesSent: gauge('sent_message_count', 'Messages sent, by type', ['type']),
    messagesReceived: gauge('rcvd_message_count', 'Messages received, by type', ['type']),
  }
  return {
    watchMessage: (counter, type) => counters[counter].inc({ type: TYPE_LABELS[type] }),
    limitedByIp: gauge('rate_limit_hit_ip', "Packets over their address's quota"),
    limitedInAll: gauge('rate_limit_hit_total', 'Packets over the quota of all addresses'),
  }
}
