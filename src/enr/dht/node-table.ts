import { mapKey } from '../../io/hex.js'
import { ipFamily } from '../../io/ip.js'
import { subnetOf } from '../../io/ip-class.js'
import { LruMap } from '../../io/lru-map.js'
import { sleep } from '../../io/sleep.js'
import { RoutingTable } from '../../kademlia/routing-table.js'
import type { Ping } from '../../kademlia/table-options.js'
import { asBuffer } from '../../kernels/bytes.js'
import { type NodeInfo, nodeFromRecord } from '../node-info.js'
import type { NodeRecord } from '../record.js'
import type { Settings } from './settings.js'

/** Kademlia's k: the size of a bucket, and how many nodes a lookup finds. */
export const BUCKET_SIZE = 16
// Upkeep leaves a node alone this long after it came to us: it is in the middle of its own
// requests, and a simple client takes the next packet for its answer.
const NEWCOMER_TIME = 1000
const MAX_NEWCOMERS = 64
// A Ping, a bond and a request for the record.
const TIMEOUTS_PER_CHECK = 4

/** Whether discovery reaches both at one place. */
export function sameEndpoint(a: NodeInfo, b: NodeInfo): boolean {
  return a.host === b.host && a.udpPort === b.udpPort
}

/** The node with its record, if that is newer. Its address stays the one that it has proved. */
export function withRecord(node: NodeInfo, record: NodeRecord | undefined): NodeInfo {
  if (record === undefined || (node.record && node.record.seq >= record.seq)) return node
  const tcpPort = nodeFromRecord(record, [ipFamily(node.host)])?.tcpPort ?? node.tcpPort
  return { ...node, tcpPort, record }
}

/** A routing table of nodes, which keeps what is known of each as more is heard. */
export class NodeTable {
  readonly table: RoutingTable<NodeInfo>
  readonly #settings: Settings
  readonly #arrivals = new LruMap<string, number>(MAX_NEWCOMERS)

  /** With no `check`, entries are never revalidated. */
  constructor(
    settings: Settings,
    check: Ping<NodeInfo> | undefined,
    revalidationInterval?: number,
  ) {
    const { local, clock, timeout, randomBytes } = settings
    this.#settings = settings
    this.table = new RoutingTable<NodeInfo>({
      localId: local.record.id,
      bucketSize: BUCKET_SIZE,
      ping:
        check &&
        (async (node, context) => {
          if (this.isNewcomer(node)) await sleep(clock, NEWCOMER_TIME, context.signal)
          return check(node, context)
        }),
      pingTimeout: NEWCOMER_TIME + TIMEOUTS_PER_CHECK * timeout,
      revalidationInterval,
      versionOf: ({ record }) => record?.seq ?? -1,
      sameEndpoint,
      subnetOf: ({ host }) => subnetOf(host),
      clock,
      random: () => asBuffer(randomBytes(4)).readUInt32LE() / 2 ** 32,
    })
  }

  nearest(target: Uint8Array, exclude: (node: NodeInfo) => boolean): NodeInfo[] {
    return this.table.nearest(target, { verified: true, exclude })
  }

  noteAlive(node: NodeInfo, isOwnWord: boolean): void {
    const result = this.table.add(this.withKnown(node, isOwnWord), { verified: true })
    if (result === 'added' && isOwnWord) {
      this.#arrivals.set(mapKey(node.id), this.#settings.clock.now())
    }
  }

  /** Silence at an address that someone else named says nothing about the entry. */
  noteFailure(node: NodeInfo): void {
    const known = this.table.get(node.id)
    if (known !== undefined && sameEndpoint(known, node)) this.table.recordFailure(node.id)
  }

  isNewcomer({ id }: NodeInfo): boolean {
    const arrivedAt = this.#arrivals.peek(mapKey(id))
    return arrivedAt !== undefined && this.#settings.clock.now() - arrivedAt < NEWCOMER_TIME
  }

  /** Adds what the table knows. A third party's word does not change a known TCP port. */
  withKnown(node: NodeInfo, isOwnWord = false): NodeInfo {
    const known = this.table.get(node.id)
    if (known === undefined) return node
    const isNews = isOwnWord ? node.tcpPort !== 0 : known.tcpPort === 0 && !known.record
    const keepsPort = sameEndpoint(known, node) && !isNews
    const tcpPort = keepsPort ? known.tcpPort : node.tcpPort
    const isUnchanged = sameEndpoint(known, node) && tcpPort === known.tcpPort
    return withRecord(isUnchanged ? known : { ...node, tcpPort, record: known.record }, node.record)
  }
}
