import type { Clock } from '../io/clock.js'
import { toHex } from '../io/hex.js'
import { DisconnectReason } from '../rlpx/disconnect.js'
import type { Peer } from '../rlpx/peer.js'
import type { PeerLimits } from './options.js'

/** Two nodes that dial each other within this time are taken to have done so at once. */
const SIMULTANEOUS = 5000

/** A connection's claim on a place, from its Hello until it ends. */
export interface Seat {
  readonly peer: Peer
  readonly key: string
  readonly since: number
  /** Trusted peers take no place. */
  readonly counted: boolean
  /** Resolves when every handshake is done, or with false if the connection ends first. */
  readonly ready: Promise<boolean>
  readonly settle: (ready: boolean) => void
}

/** The places for peers: at most one for each node, and no more than the limits allow. */
export class Roster {
  readonly trusted = new Set<string>()
  readonly #seats = new Map<string, Seat>()
  readonly #taken = { inbound: 0, outbound: 0 }
  readonly #localKey: string
  readonly #limits: PeerLimits
  readonly #clock: Clock

  constructor(localKey: string, limits: PeerLimits, clock: Clock) {
    this.#localKey = localKey
    this.#limits = limits
    this.#clock = clock
  }

  /** How many more peers we may choose ourselves. */
  get freeOutbound(): number {
    const { maxPeers, maxInbound } = this.#limits
    return maxPeers - maxInbound - this.#taken.outbound
  }

  get isFull(): boolean {
    return this.#taken.inbound + this.#taken.outbound >= this.#limits.maxPeers
  }

  /** The seat of a node whose connection has not ended. */
  get(key: string): Seat | undefined {
    const seat = this.#seats.get(key)
    return seat?.peer.end === undefined ? seat : undefined
  }

  seats(): Seat[] {
    return [...this.#seats.values()]
  }

  /** Gives the peer a seat, or returns the reason to turn it away. */
  claim(peer: Peer): number | undefined {
    const key = toHex(peer.id)
    const rival = this.#seats.get(key)
    const counted = !this.trusted.has(key)
    if (rival !== undefined && rival.peer.end === undefined && !this.#outranks(peer, rival)) {
      return DisconnectReason.alreadyConnected
    }
    // The rival goes even if there is then no room: the other side is dropping it too.
    if (rival !== undefined) {
      this.#vacate(rival)
      rival.peer.disconnect(DisconnectReason.alreadyConnected)
    }
    const inboundFull = peer.inbound && this.#taken.inbound >= this.#limits.maxInbound
    if (counted && (this.isFull || inboundFull)) return DisconnectReason.tooManyPeers

    let settle = (_ready: boolean): void => {}
    const ready = new Promise<boolean>((resolve) => {
      settle = resolve
    })
    const seat = { peer, key, since: this.#clock.now(), counted, ready, settle }
    this.#seats.set(key, seat)
    this.#count(seat, 1)
    peer.closed.then(() => this.#vacate(seat))
    return undefined
  }

  // Both nodes must keep the same one of two crossing connections: the one the lower id dialled.
  #outranks(peer: Peer, rival: Seat): boolean {
    const crossing =
      peer.inbound !== rival.peer.inbound && this.#clock.now() - rival.since < SIMULTANEOUS
    return crossing && peer.inbound === rival.key < this.#localKey
  }

  // By connection, not by node: the end of an old connection must not unseat a new one.
  #vacate(seat: Seat): void {
    if (this.#seats.get(seat.key) !== seat) return
    this.#seats.delete(seat.key)
    this.#count(seat, -1)
    seat.settle(false)
  }

  #count({ peer, counted }: Seat, change: number): void {
    if (counted) this.#taken[peer.inbound ? 'inbound' : 'outbound'] += change
  }
}
