import { EventEmitter } from 'eventemitter3'
import { toHex } from '../../io/hex.js'
import { subnetOf } from '../../io/ip-class.js'
import { logDistance } from '../../kademlia/distance.js'
import { RoutingTable } from '../../kademlia/routing-table.js'
import type { PeerInfo } from './types.js'
import { zfill } from './util.js'

interface Entry {
  readonly id: Uint8Array
  readonly peer: PeerInfo
}

const ID_SIZE = 64
// How many of a full bucket's oldest entries the 'ping' event names.
const PING_COUNT = 3

function tableId(id: Uint8Array): Uint8Array {
  return zfill(id, ID_SIZE, false).subarray(0, ID_SIZE)
}

/**
 * A routing table of 16 nodes at each distance, which is that of the keys themselves, not of their
 * hashes. It emits 'added', 'removed' and, for a node that finds its bucket full, 'ping'.
 */
export class KBucket {
  events: EventEmitter = new EventEmitter()
  /** Each node under each of its keys. */
  protected _peers: Map<string, PeerInfo> = new Map()
  /** @internal Whether a public subnet gets only its share of the table. */
  _limitsSubnets = false
  readonly #table: RoutingTable<Entry>

  constructor(localNodeId: Uint8Array) {
    this.#table = new RoutingTable<Entry>({
      localId: tableId(localNodeId),
      maxReplacements: 0,
      subnetOf: ({ peer }) => (this._limitsSubnets ? subnetOf(peer.address ?? '') : undefined),
    })
  }

  /** What a node can be found by: its id in hex, and `address:tcpPort`. */
  static getKeys(obj: Uint8Array | string | PeerInfo): string[] {
    if (typeof obj === 'string') return [obj]
    const { id, address, tcpPort }: PeerInfo = obj instanceof Uint8Array ? { id: obj } : obj
    const byId = id instanceof Uint8Array ? [toHex(id)] : []
    const hasEndpoint = address !== undefined && typeof tcpPort === 'number'
    return hasEndpoint ? [...byId, `${address}:${tcpPort}`] : byId
  }

  /** Does nothing if a node with this id or endpoint is known. */
  add(peer: PeerInfo): void {
    if (this.get(peer) !== null) return
    if (!(peer.id instanceof Uint8Array)) throw new Error('Contact must have an id')
    const id = tableId(peer.id)
    const result = this.#table.add({ id, peer })
    if (result === 'added') {
      for (const key of KBucket.getKeys(peer)) this._peers.set(key, peer)
      this.events.emit('added', peer)
    } else if (result === 'bucket-full') {
      const bucket = this.#table.bucket(logDistance(this.#table.localId, id))
      const oldest = bucket.slice(0, PING_COUNT).map((entry) => entry.peer)
      this.events.emit('ping', oldest, peer)
    }
  }

  get(obj: Uint8Array | string | PeerInfo): PeerInfo | null {
    const key = KBucket.getKeys(obj).find((candidate) => this._peers.has(candidate))
    return key === undefined ? null : (this._peers.get(key) as PeerInfo)
  }

  /** In the order in which they were added. */
  getAll(): PeerInfo[] {
    return [...new Set(this._peers.values())]
  }

  /** The 16 nearest to `id`, nearest first. */
  closest(id: Uint8Array): PeerInfo[] {
    if (!(id instanceof Uint8Array)) throw new TypeError('id must be a Uint8Array')
    return this.#table.nearest(tableId(id)).map(({ peer }) => peer)
  }

  remove(obj: Uint8Array | string | PeerInfo): void {
    const peer = this.get(obj)
    if (peer === null) return
    this.#table.remove(tableId(peer.id as Uint8Array))
    // Not by its present keys: the program may have changed the object since it was added.
    for (const [key, known] of this._peers) if (known === peer) this._peers.delete(key)
    this.events.emit('removed', peer)
  }
}
