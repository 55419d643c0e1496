import type { DatagramSocket } from '../io/datagram.js'
import type { SocketAddress } from '../io/ip.js'
import type { Message, MessageFault } from './messages.js'
import { encodePackets, type OutgoingPacket, type PacketFault } from './packet.js'

const DROP_CAUSES = [
  'oversized',
  'foreign',
  'malformed',
  'unknownType',
  'longRequestId',
  'undecryptable',
  'badHandshake',
  'unsolicited',
  'rateLimited',
  'denied',
] as const satisfies readonly DropCause[]

/** Why a datagram was dropped. */
export type DropCause =
  | PacketFault
  | MessageFault
  | 'undecryptable'
  | 'badHandshake'
  | 'unsolicited'
  | 'rateLimited'
  | 'denied'

/** A count for each type of message. */
export type MessageCounts = Record<Message['body']['type'], number>

/** Counts since the start. */
export interface Traffic {
  /** Datagrams. */
  sent: number
  received: number
  /** Messages, however often each was sent. */
  messagesSent: MessageCounts
  messagesReceived: MessageCounts
  /** Those that we began, and those of others that we accepted. */
  handshakes: number
  dropped: Record<DropCause, number>
}

function noMessages(): MessageCounts {
  return { ping: 0, pong: 0, findNode: 0, nodes: 0, talkRequest: 0, talkResponse: 0 }
}

// A sender in a tight loop is not left to fill the memory before the tick ends.
const MAX_WAITING = 256
const READY = Promise.resolve()

/** Seals the packets of one tick in one call, and sends them. */
export class Wire {
  readonly traffic: Traffic = {
    sent: 0,
    received: 0,
    messagesSent: noMessages(),
    messagesReceived: noMessages(),
    handshakes: 0,
    dropped: Object.fromEntries(DROP_CAUSES.map((cause) => [cause, 0])) as Traffic['dropped'],
  }
  readonly #socket: DatagramSocket
  #packets: OutgoingPacket[] = []
  #addresses: SocketAddress[] = []
  #isOpen = true

  constructor(socket: DatagramSocket) {
    this.#socket = socket
  }

  get isOpen(): boolean {
    return this.#isOpen
  }

  /** The packet must fit a datagram. */
  send(packet: OutgoingPacket, to: SocketAddress): void {
    if (!this.#isOpen) return
    this.#addresses.push(to)
    const waiting = this.#packets.push(packet)
    if (waiting === 1) void READY.then(this.flush)
    else if (waiting === MAX_WAITING) this.flush()
  }

  readonly flush = (): void => {
    if (this.#packets.length === 0) return
    const datagrams = encodePackets(this.#packets)
    const addresses = this.#addresses
    this.#packets = []
    this.#addresses = []
    this.traffic.sent += datagrams.length
    for (let i = 0; i < datagrams.length; i++) {
      this.#socket.send(datagrams[i] as Uint8Array, addresses[i] as SocketAddress)
    }
  }

  close(): Promise<void> {
    this.flush()
    this.#isOpen = false
    this.#socket.setReceiver(undefined)
    return this.#socket.close()
  }
}
