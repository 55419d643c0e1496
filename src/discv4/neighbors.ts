import { keccak256 } from '../crypto/keccak.js'
import { LAST_SYSTEM_PORT } from '../enr/dht/endpoints.js'
import { BUCKET_SIZE } from '../enr/dht/node-table.js'
import type { Settings } from '../enr/dht/settings.js'
import type { Enode } from '../enr/enode.js'
import type { NodeInfo } from '../enr/node-info.js'
import { type IpFamily, ipFamily } from '../io/ip.js'
import { mayRelay } from '../io/ip-class.js'
import { kernels } from '../kernels/index.js'
import type { Neighbor } from './messages.js'

// This many IPv6 entries still fit a packet.
const NEIGHBORS_PER_PACKET = 12

/** The entries of each Neighbors packet. No nodes still make one packet. */
export function packNeighbors(nodes: readonly Enode[]): Neighbor[][] {
  const entries = nodes.slice(0, BUCKET_SIZE).map((node) => ({ ...node, ip: node.host }))
  const rest = entries.splice(NEIGHBORS_PER_PACKET)
  return rest.length === 0 ? [entries] : [entries, rest]
}

/** The node of an entry from the peer at `peerIp`, if it is one that we can and may contact. */
export function acceptNeighbor(
  entry: Neighbor,
  peerIp: string,
  families: readonly IpFamily[],
  settings: Settings,
): NodeInfo | undefined {
  const { ip: host, udpPort, tcpPort } = entry
  if (host === undefined || udpPort <= LAST_SYSTEM_PORT) return undefined
  if (!families.includes(ipFamily(host)) || !mayRelay(peerIp, host)) return undefined
  const publicKey = settings.allowsIp(host) ? kernels.parsePublicKey(entry.publicKey) : undefined
  if (publicKey === undefined) return undefined
  const id = keccak256(publicKey)
  return settings.acceptsNode(id, host) ? { id, publicKey, host, tcpPort, udpPort } : undefined
}
