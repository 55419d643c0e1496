import type { IpFamily, SocketAddress } from './ip.js'

/** A datagram and where it came from. Its bytes belong to the receiver and never change. */
export interface Datagram extends SocketAddress {
  readonly data: Uint8Array
}

/** Takes the datagrams that arrived in one turn of the event loop, in order. */
export type DatagramReceiver = (batch: readonly Datagram[]) => void

/** What the discovery protocols need of a UDP port. Implement it to bring your own transport. */
export interface DatagramSocket {
  /** The families that it can send to. */
  readonly families: readonly IpFamily[]
  /** Where it is bound, if it is yet: at most one address for each family. */
  readonly addresses: readonly SocketAddress[]
  /** Never throws: a datagram that cannot be sent is lost. `data` must not change afterwards. */
  send(data: Uint8Array, to: SocketAddress): void
  /** Sets the one receiver. While there is none, datagrams are dropped. */
  setReceiver(receiver: DatagramReceiver | undefined): void
  /** May be called more than once. */
  close(): Promise<void>
}

/**
 * A second protocol's side of a port. It sends through the real socket, and receives what the first
 * protocol passes on. Closing it leaves the real socket open.
 */
export class SharedSocket implements DatagramSocket {
  readonly #socket: DatagramSocket
  #receiver: DatagramReceiver | undefined
  #closed = false

  constructor(socket: DatagramSocket) {
    this.#socket = socket
  }

  get families(): readonly IpFamily[] {
    return this.#socket.families
  }

  get addresses(): readonly SocketAddress[] {
    return this.#socket.addresses
  }

  /** Whether `deliver` would reach anyone. */
  get isReceiving(): boolean {
    return this.#receiver !== undefined && !this.#closed
  }

  deliver(batch: readonly Datagram[]): void {
    if (!this.#closed) this.#receiver?.(batch)
  }

  send(data: Uint8Array, to: SocketAddress): void {
    if (!this.#closed) this.#socket.send(data, to)
  }

  setReceiver(receiver: DatagramReceiver | undefined): void {
    this.#receiver = receiver
  }

  async close(): Promise<void> {
    this.#closed = true
  }
}
