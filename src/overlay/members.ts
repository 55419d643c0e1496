import type { Discv5 } from '../discv5/discv5.js'
import { isAtRecordAddress, udpNodeOf, VerifiedRecords } from '../discv5/records.js'
import { withRecord } from '../enr/dht/node-table.js'
import { type NodeInfo, type NodeLike, toNodeInfo } from '../enr/node-info.js'
import type { NodeRecord } from '../enr/record.js'
import { mapKey } from '../io/hex.js'
import { formatHostPort, resolveIp } from '../io/host.js'
import { canonicalIp } from '../io/ip.js'
import { mayRelay, subnetOf } from '../io/ip-class.js'
import { LruMap } from '../io/lru-map.js'
import { RoutingTable } from '../kademlia/routing-table.js'
import type { Ping } from '../kademlia/table-options.js'
import { equalBytes } from '../kernels/bytes.js'
import { EthwireError } from '../kernels/errors.js'
import { familiesOf } from '../utp/families.js'
import type { Settings } from './settings.js'
import { untilClosed } from './until-closed.js'

/** A node of an overlay. */
export interface Member {
  /** Its place in the overlay, which `keyOf` gives. */
  readonly id: Uint8Array
  readonly node: NodeInfo
}

// As in discv5: a peer must not be able to aim our packets at a system service.
const LAST_SYSTEM_PORT = 1024
// A node that makes requests with an unfit record is asked for a newer one this often at most.
const RECHECK_PAUSE = 10_000
const MAX_RECHECKS = 1024

/** Where a node is, for messages. */
export function nameOf({ host, udpPort }: NodeInfo): string {
  return formatHostPort(host, udpPort)
}

/** Whether two are at one IP address and UDP port. */
export function isSameEndpoint(a: NodeInfo, b: NodeInfo): boolean {
  return a.host === b.host && a.udpPort === b.udpPort
}

/** The seq of a member's record, which orders its versions. */
export function versionOf({ node }: Member): bigint {
  return node.record?.seq ?? -1n
}

/** The routing table of an overlay, and the rules for who may take part. */
export class Members {
  readonly table: RoutingTable<Member>
  readonly localKey: Uint8Array
  readonly #discv5: Discv5
  readonly #settings: Settings
  readonly #closed: AbortSignal
  readonly #records = new VerifiedRecords()
  readonly #rechecks = new LruMap<string, { at: number; fetched: Promise<NodeRecord | undefined> }>(
    MAX_RECHECKS,
  )

  /** With no `ping`, entries are never revalidated. */
  constructor(
    discv5: Discv5,
    settings: Settings,
    closed: AbortSignal,
    ping: Ping<Member> | undefined,
  ) {
    this.#closed = closed
    this.#discv5 = discv5
    this.#settings = settings
    this.localKey = settings.keyOf(discv5.local.record.id)
    this.table = new RoutingTable<Member>({
      localId: this.localKey,
      ping,
      // A handshake, the record, and the PING itself.
      pingTimeout: 3 * settings.timeout,
      versionOf,
      sameEndpoint: (a, b) => isSameEndpoint(a.node, b.node),
      subnetOf: ({ node }) => subnetOf(node.host),
      clock: settings.clock,
      random: settings.random,
    })
  }

  memberOf(node: NodeInfo): Member {
    return { id: this.#settings.keyOf(node.id), node }
  }

  /** A node that the user names, with an IP address and a fit record. Rejects if it may not take part. */
  async resolve(input: NodeLike, signal: AbortSignal | undefined): Promise<NodeInfo> {
    const { acceptsKey, acceptsRecord, keyOf } = this.#settings
    const families = familiesOf(this.#discv5.local)
    let node = this.#withKnown(toNodeInfo(input, families))
    if (!acceptsKey(keyOf(node.id))) {
      throw new EthwireError('ERR_DENIED', `the node at ${nameOf(node)} may not take part`)
    }
    if (canonicalIp(node.host) === undefined) {
      node = { ...node, host: await resolveIp(node.host, families) }
    }
    if (acceptsRecord(node.record)) return node
    node = withRecord(node, await this.fetchRecord(node, signal))
    if (acceptsRecord(node.record)) return node
    const problem = `the record of the node at ${nameOf(node)} shows that it is of another network`
    throw new EthwireError('ERR_INCOMPATIBLE', problem)
  }

  /** The sender of a request, if it may take part. The record of its session may be out of date. */
  admit(from: NodeInfo): NodeInfo | undefined | Promise<NodeInfo | undefined> {
    const { acceptsKey, acceptsRecord, keyOf, clock } = this.#settings
    if (!acceptsKey(keyOf(from.id))) return undefined
    const node = this.#withKnown(from)
    if (acceptsRecord(node.record)) return node
    const key = mapKey(node.id)
    let recheck = this.#rechecks.get(key)
    if (recheck === undefined || clock.now() >= recheck.at + RECHECK_PAUSE) {
      recheck = {
        at: clock.now(),
        fetched: this.fetchRecord(node, undefined).catch(() => undefined),
      }
      this.#rechecks.set(key, recheck)
    }
    return recheck.fetched.then((record) => {
      const current = withRecord(node, record)
      return acceptsRecord(current.record) ? current : undefined
    })
  }

  fetchRecord(node: NodeInfo, signal: AbortSignal | undefined): Promise<NodeRecord> {
    const { timeout } = this.#settings
    return untilClosed(this.#closed, signal, (either) =>
      this.#discv5.requestRecord(node, { signal: either, timeout }),
    )
  }

  /** A node has answered. Only one that others could reach by its record enters the table. */
  noteAlive(node: NodeInfo): void {
    const current = this.#withKnown(node)
    if (isAtRecordAddress(current)) this.table.add(this.memberOf(current), { verified: true })
  }

  /** Silence at an address that someone else named says nothing about the entry. */
  noteFailure(node: NodeInfo): void {
    const known = this.table.get(this.#settings.keyOf(node.id))
    if (known !== undefined && isSameEndpoint(known.node, node)) this.table.recordFailure(known.id)
  }

  /** Follows an entry to its new record, or drops it if that is unfit. */
  noteRecord(record: NodeRecord, from: NodeInfo): void {
    const known = this.table.get(this.#settings.keyOf(record.id))
    if (known === undefined || record.seq <= versionOf(known)) return
    const member = this.#accept(record, from)
    if (member === undefined) this.table.remove(known.id)
    else this.table.add(member)
  }

  /** The members among the records that `from` has sent. Bad records are left out. */
  read(encodings: readonly Uint8Array[], from: NodeInfo): Member[] {
    const members = new Map<string, Member>()
    for (const record of this.#records.decode(encodings)) {
      const member = record && this.#accept(record, from)
      if (member !== undefined) members.set(mapKey(member.id), member)
    }
    return [...members.values()]
  }

  /** Whether an entry may be named to `asker`. */
  isFor(asker: NodeInfo, { id, node }: Member): boolean {
    if (equalBytes(node.id, asker.id) || !mayRelay(asker.host, node.host)) return false
    return this.#settings.acceptsKey(id)
  }

  #accept(record: NodeRecord, from: NodeInfo): Member | undefined {
    const { acceptsKey, acceptsRecord } = this.#settings
    const node = udpNodeOf(record, familiesOf(this.#discv5.local))
    if (node === undefined || node.udpPort <= LAST_SYSTEM_PORT) return undefined
    const member = this.memberOf(node)
    if (!mayRelay(from.host, node.host) || equalBytes(member.id, this.localKey)) return undefined
    return acceptsKey(member.id) && acceptsRecord(record) ? member : undefined
  }

  #withKnown(node: NodeInfo): NodeInfo {
    return withRecord(node, this.table.get(this.#settings.keyOf(node.id))?.node.record)
  }
}
