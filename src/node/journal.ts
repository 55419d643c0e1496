import { formatEnode } from '../enr/enode.js'
import type { NodeInfo } from '../enr/node-info.js'
import { toHex } from '../io/hex.js'
import type { EthwireError } from '../kernels/errors.js'
import { describeReason, type PeerEnd } from '../rlpx/disconnect.js'
import type { Peer } from '../rlpx/peer.js'
import { dialLog, peerLog } from './log.js'
import type { NodeStats } from './stats.js'

type Totals = Pick<
  NodeStats,
  'connections' | 'disconnections' | 'failedDials' | 'failedAccepts' | 'bytesReceived' | 'bytesSent'
>

/** Counts and logs what happens to connections. Text from a peer is logged as JSON, so escaped. */
export class Journal {
  readonly #totals: Totals = {
    connections: 0,
    disconnections: 0,
    failedDials: 0,
    failedAccepts: 0,
    bytesReceived: 0,
    bytesSent: 0,
  }

  totals(connected: readonly Peer[]): Totals {
    const totals = { ...this.#totals }
    for (const peer of connected) addTraffic(totals, peer)
    return totals
  }

  connected(peer: Peer): void {
    this.#totals.connections++
    if (!peerLog.enabled) return
    const direction = peer.inbound ? 'from' : 'to'
    peerLog(
      '%s connected %s %s: %j',
      toHex(peer.id),
      direction,
      peer.remoteAddress,
      peer.hello.clientId,
    )
  }

  disconnected(peer: Peer, { reason, remote, error }: PeerEnd): void {
    this.#totals.disconnections++
    addTraffic(this.#totals, peer)
    if (!peerLog.enabled) return
    const why = error?.message ?? describeReason(reason)
    peerLog('%s %s: %j', toHex(peer.id), remote ? 'left' : 'was dropped', why)
  }

  failed(error: EthwireError, host: string | undefined, node: NodeInfo | undefined): void {
    this.#totals[node ? 'failedDials' : 'failedAccepts']++
    if (!dialLog.enabled) return
    dialLog('%s failed: %j', node ? `to ${formatEnode(node)}` : `from ${host}`, error.message)
  }
}

function addTraffic(totals: Totals, peer: Peer): void {
  totals.bytesReceived += peer.bytesReceived
  totals.bytesSent += peer.bytesSent
}
