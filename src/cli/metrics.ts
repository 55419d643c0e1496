import { once } from 'node:events'
import { createServer, type Server } from 'node:http'
import { EthwireError, messageOf } from '../kernels/errors.js'
import type { NodeStats } from '../node/stats.js'

const MAX_CONNECTIONS = 16

/** A value, or values by their labels as Prometheus writes them. */
type Samples = number | readonly (readonly [labels: string, value: number])[]

function metric(name: string, help: string, samples: Samples): string {
  const type = name.endsWith('_total') ? 'counter' : 'gauge'
  const lines =
    typeof samples === 'number'
      ? [`ethwire_${name} ${samples}`]
      : samples.map(([labels, value]) => `ethwire_${name}{${labels}} ${value}`)
  const heading = [`# HELP ethwire_${name} ${help}`, `# TYPE ethwire_${name} ${type}`]
  return `${[...heading, ...lines].join('\n')}\n`
}

function byDirection(inbound: number, outbound: number): Samples {
  return [
    ['direction="in"', inbound],
    ['direction="out"', outbound],
  ]
}

/** The counters in Prometheus's text format. */
function formatMetrics(stats: NodeStats): string {
  const tables = Object.entries({ discv4: stats.discv4, discv5: stats.discv5 }).flatMap(
    ([name, table]) => (table === undefined ? [] : [{ label: `protocol="${name}"`, table }]),
  )
  const drops = tables.flatMap(({ label, table }) =>
    Object.entries(table.dropped).map(([cause, n]) => [`${label},cause="${cause}"`, n] as const),
  )
  return [
    metric('peers', 'Connected peers.', byDirection(stats.inboundPeers, stats.outboundPeers)),
    metric('handshakes', 'Connections being set up.', byDirection(stats.accepting, stats.dialling)),
    metric('connections_total', 'Connections that became peers.', stats.connections),
    metric('disconnections_total', 'Peers that left.', stats.disconnections),
    metric(
      'failures_total',
      'Connections that did not become peers.',
      byDirection(stats.failedAccepts, stats.failedDials),
    ),
    metric('bytes_total', 'Traffic with peers.', byDirection(stats.bytesReceived, stats.bytesSent)),
    metric('bans', 'Bans in force.', stats.bans),
    metric(
      'table_nodes',
      'Entries of the routing table.',
      tables.map(({ label, table }) => [label, table.nodes]),
    ),
    metric('dropped_packets_total', 'Discovery packets that were dropped.', drops),
  ].join('')
}

/** Serves /metrics on loopback alone. */
export async function serveMetrics(port: number, stats: () => NodeStats): Promise<Server> {
  const server = createServer((request, response) => {
    if (request.url?.split('?')[0] !== '/metrics') {
      response.writeHead(404).end('The metrics are at /metrics.\n')
      return
    }
    const headers = { 'content-type': 'text/plain; version=0.0.4; charset=utf-8' }
    response.writeHead(200, headers).end(formatMetrics(stats()))
  })
  server.maxConnections = MAX_CONNECTIONS
  try {
    await once(server.listen(port, '127.0.0.1'), 'listening')
  } catch (cause) {
    const problem = `cannot serve metrics on 127.0.0.1:${port}: ${messageOf(cause)}`
    throw new EthwireError('ERR_BIND', problem, { cause })
  }
  return server.on('error', () => {})
}
