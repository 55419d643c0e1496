import type { Settings } from '../enr/dht/settings.js'
import { type Datagram, type DatagramSocket, SharedSocket } from '../io/datagram.js'
import type { SocketAddress } from '../io/ip.js'
import type { Message } from './messages.js'
import {
  authenticate,
  encodePacket,
  headerFault,
  isUnsplitNeighbors,
  type Packet,
  type PacketFault,
  readMessage,
} from './packet.js'

/** Why a datagram was dropped. */
export type DropCause =
  PacketFault | 'expired' | 'rateLimited' | 'denied' | 'unsolicited' | 'unproven'

/** Datagrams since the start. */
export interface Traffic {
  sent: number
  received: number
  /** Those that were not discv4, and went to `sharedSocket`. */
  passedOn: number
  dropped: Record<DropCause, number>
}

/** What stands above the wire. */
export interface PacketHandler {
  /** Whether an answer to our FindNode may be one packet above the size limit. */
  readonly takesUnsplitNeighbors?: boolean
  /** Asked before the costly recovery: false for a reply that nothing waits for. */
  wants(message: Message, from: SocketAddress): boolean
  /** Returns why the packet was dropped, if it was. */
  handle(packet: Packet, from: SocketAddress): DropCause | undefined
}

// Seconds, as in geth.
const PACKET_LIFETIME = 20

/** Turns messages into datagrams and back. Each check comes before any that costs more. */
export class Wire {
  readonly shared: SharedSocket
  readonly traffic: Traffic = {
    sent: 0,
    received: 0,
    passedOn: 0,
    dropped: {
      oversized: 0,
      truncated: 0,
      badHash: 0,
      badSignature: 0,
      unknownType: 0,
      malformed: 0,
      expired: 0,
      rateLimited: 0,
      denied: 0,
      unsolicited: 0,
      unproven: 0,
    },
  }
  readonly #socket: DatagramSocket
  readonly #settings: Settings
  readonly #handler: PacketHandler
  #isOpen = true

  constructor(socket: DatagramSocket, settings: Settings, handler: PacketHandler) {
    this.#socket = socket
    this.#settings = settings
    this.#handler = handler
    this.shared = new SharedSocket(socket)
    socket.setReceiver((batch) => this.#receive(batch))
  }

  /** The expiration of a message that is sent now. */
  expiration(): number {
    return Math.floor(this.#settings.clock.wallTime() / 1000) + PACKET_LIFETIME
  }

  seal(message: Message): Uint8Array {
    return encodePacket(message, this.#settings.privateKey)
  }

  send(packet: Uint8Array, to: SocketAddress): void {
    this.traffic.sent++
    this.#socket.send(packet, to)
  }

  close(): Promise<void> {
    this.#isOpen = false
    this.#socket.setReceiver(undefined)
    return this.#socket.close()
  }

  #screen(datagram: Datagram, now: number): Message | DropCause {
    const { data, ip, port } = datagram
    const fault = headerFault(data)
    if (fault !== undefined && !this.#excuses(fault, data)) return fault
    if (port === 0 || !this.#settings.allowsIp(ip)) return 'denied'
    if (this.#settings.limiter?.take(ip, port) === false) return 'rateLimited'
    const message = readMessage(data)
    if (message === 'malformed') return message
    if (message.type !== 'enrResponse' && message.expiration < now) return 'expired'
    return this.#handler.wants(message, datagram) ? message : 'unsolicited'
  }

  #excuses(fault: PacketFault, data: Uint8Array): boolean {
    return (
      fault === 'oversized' && !!this.#handler.takesUnsplitNeighbors && isUnsplitNeighbors(data)
    )
  }

  #receive(batch: readonly Datagram[]): void {
    const { traffic } = this
    const now = this.#settings.clock.wallTime() / 1000
    const results = authenticate<DropCause>(
      batch.map(({ data }) => data),
      batch.map((datagram) => this.#screen(datagram, now)),
    )
    const foreign: Datagram[] = []
    traffic.received += batch.length
    for (let i = 0; i < batch.length && this.#isOpen; i++) {
      const datagram = batch[i] as Datagram
      const result = results[i] as Packet | DropCause
      if ((result === 'badHash' || result === 'truncated') && this.shared.isReceiving) {
        foreign.push(datagram)
        continue
      }
      const cause = typeof result === 'string' ? result : this.#handler.handle(result, datagram)
      if (cause !== undefined) traffic.dropped[cause]++
    }
    traffic.passedOn += foreign.length
    if (foreign.length > 0) this.shared.deliver(foreign)
  }
}
