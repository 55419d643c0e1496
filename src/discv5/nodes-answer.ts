import type { NodeInfo } from '../enr/node-info.js'
import type { NodeRecord } from '../enr/record.js'
import { mayRelay } from '../io/ip-class.js'
import type { RoutingTable } from '../kademlia/routing-table.js'
import { equalBytes } from '../kernels/bytes.js'
import type { Nodes } from './messages.js'
import { MAX_MESSAGE_SIZE } from './packet.js'
import { isAtRecordAddress } from './records.js'

/** The log distance between ids whose first bits differ. */
export const MAX_DISTANCE = 256
// As the specification advises.
const MAX_RECORDS = 16
// The type, two list headers, the request id and the total take 17 bytes at most.
const ROOM_FOR_RECORDS = MAX_MESSAGE_SIZE - 17

/** The records that answer a FINDNODE: those of nodes that have answered us, where they say. */
export function recordsAt(
  distances: readonly number[],
  asker: NodeInfo,
  table: RoutingTable<NodeInfo>,
  own: NodeRecord,
): NodeRecord[] {
  const records: NodeRecord[] = []
  for (const distance of new Set(distances)) {
    if (distance === 0) records.push(own)
    const bucket = distance > MAX_DISTANCE ? [] : table.bucket(distance, { verified: true })
    // The bucket's most recently seen come last, and are the likeliest to be alive.
    for (const node of bucket.reverse()) {
      if (records.length === MAX_RECORDS) break
      if (equalBytes(node.id, asker.id) || !mayRelay(asker.host, node.host)) continue
      if (isAtRecordAddress(node)) records.push(node.record as NodeRecord)
    }
    if (records.length === MAX_RECORDS) break
  }
  return records
}

/** Fills as few messages as keep the order. No records still make one message. */
export function packNodes(records: readonly NodeRecord[]): Nodes[] {
  const groups: Uint8Array[][] = [[]]
  let room = ROOM_FOR_RECORDS
  for (const { raw } of records) {
    if (raw.length > room) {
      groups.push([])
      room = ROOM_FOR_RECORDS
    }
    groups.at(-1)?.push(raw)
    room -= raw.length
  }
  return groups.map((group) => ({ type: 'nodes', total: groups.length, records: group }))
}

/**
 * The `count` distances at which a node has its nearest to a target that is `distance` from it, the
 * most useful first. Its nearer buckets are as near to the target as it is, and its farther are not.
 */
export function distancesAround(distance: number, count: number): number[] {
  // The target itself has its neighbours in whichever of its buckets are the nearest in use.
  if (distance === 0) return Array.from({ length: count }, (_, i) => MAX_DISTANCE - count + 1 + i)
  const above = Math.min(MAX_DISTANCE - distance, count >> 1)
  const lower = Array.from({ length: Math.min(count - above, distance) }, (_, i) => distance - i)
  const higher = Array.from({ length: above }, (_, i) => distance + 1 + i)
  // In a small network, the farthest bucket may be the only one that has anybody.
  if (above > 1) higher[above - 1] = MAX_DISTANCE
  return [...lower, ...higher]
}
