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

/** Hears of each message as it is counted. */
export type MessageWatcher = (
  counter: 'messagesSent' | 'messagesReceived',
  type: keyof MessageCounts,
) => void

/** A socket may also take the id that a datagram is masked for, to get at its header. */
export interface WireSocket extends DatagramSocket {
  send(data: Uint8Array, to: SocketAddress, destinationId?: Uint8Array): void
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
  readonly #socket: WireSocket
  readonly #watcher: MessageWatcher | undefined
  #packets: OutgoingPacket[] = []
  #addresses: SocketAddress[] = []
  #isOpen = true

  constructor(socket: WireSocket, watcher: MessageWatcher | undefined) {
    this.#watcher = watcher
    this.#socket = socket
  }

  get isOpen(): boolean {
    return this.#isOpen
  }

  count(counter: 'messagesSent' | 'messagesReceived', type: keyof MessageCounts): void {
    this.traffic[counter][type]++
    this.#watcher?.(counter, type)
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
    const packets = this.#packets
    const addresses = this.#addresses
    this.#packets = []
    this.#addresses = []
    const datagrams = encodePackets(packets)
    this.traffic.sent += datagrams.length
    for (let i = 0; i < datagrams.length; i++) {
      this.#socket.send(
        datagrams[i] as Uint8Array,
        addresses[i] as SocketAddress,
        packets[i]?.destinationId,
      )
    }
  }

  close(): Promise<void> {
    this.flush()
    this.#isOpen = false
    this.#socket.setReceiver(undefined)
    return this.#socket.close()
  }
}
