import type { Multiaddr } from '@multiformats/multiaddr'
import { frameHead } from '../../discv5/header.js'
import { decodePackets, encodePackets, type Packet } from '../../discv5/packet.js'
import type { WireSocket } from '../../discv5/wire.js'
import type { Datagram, DatagramReceiver, DatagramSocket } from '../../io/datagram.js'
import { doNothing } from '../../io/do-nothing.js'
import { toHex } from '../../io/hex.js'
import { type IpFamily, ipFamily, type SocketAddress } from '../../io/ip.js'
import { bindUdp } from '../../io/udp.js'
import { Layout } from '../../kernels/discv5.js'
import { fromMultiaddr, toMultiaddr } from './convert.js'
import type { IPacket, ITransportService } from './types.js'

/** A socket for each family. Unlike ours, they may have different ports. */
class BoundSockets implements DatagramSocket {
  readonly families: readonly IpFamily[]
  readonly addresses: readonly SocketAddress[]
  readonly #sockets: readonly DatagramSocket[]
  readonly #admits: ((datagram: Datagram) => boolean) | undefined

  constructor(sockets: readonly DatagramSocket[], admits?: (datagram: Datagram) => boolean) {
    this.families = sockets.flatMap(({ families }) => families)
    this.addresses = sockets.flatMap(({ addresses }) => addresses)
    this.#sockets = sockets
    this.#admits = admits
  }

  send(data: Uint8Array, to: SocketAddress): void {
    this.#sockets[this.families.indexOf(ipFamily(to.ip))]?.send(data, to)
  }

  setReceiver(receiver: DatagramReceiver | undefined): void {
    const admits = this.#admits
    const filtered: DatagramReceiver | undefined =
      receiver && admits ? (batch): void => receiver(batch.filter(admits)) : receiver
    for (const socket of this.#sockets) socket.setReceiver(filtered)
  }

  async close(): Promise<void> {
    await Promise.all(this.#sockets.map((socket) => socket.close()))
  }
}

/** Binds each address, or none. Datagrams that `admits` refuses are dropped unread. */
export async function bindAll(
  addresses: readonly Multiaddr[],
  admits?: (datagram: Datagram) => boolean,
): Promise<DatagramSocket> {
  const sockets: DatagramSocket[] = []
  try {
    for (const { ip, port } of addresses.map(fromMultiaddr)) {
      sockets.push(await bindUdp({ host: ip, port }))
    }
  } catch (error) {
    await new BoundSockets(sockets).close()
    throw error
  }
  return new BoundSockets(sockets, admits)
}

/** A user's transport as a socket. It deals in packets that are not masked, and we in datagrams. */
export class TransportSocket implements WireSocket {
  readonly families: readonly IpFamily[]
  readonly addresses: readonly SocketAddress[] = []
  readonly #transport: ITransportService
  readonly #localId: Uint8Array
  #receiver: DatagramReceiver | undefined

  /** The transport must have been started. `close` stops it. */
  constructor(transport: ITransportService, localId: Uint8Array) {
    this.families = ([4, 6] as const).filter((family) => transport.ipMode[`ip${family}`])
    this.#transport = transport
    this.#localId = localId
    transport.on('packet', this.#take)
  }

  send(data: Uint8Array, to: SocketAddress, destinationId = this.#localId): void {
    const { head, header } = decodePackets([data], destinationId)[0] as Packet
    const authdata = head.subarray(Layout.authDataAt)
    const flag = head[Layout.flagAt] as number
    const fixed = { protocolId: 'discv5', version: 1, flag, nonce: header.nonce }
    void this.#hand(to, destinationId, {
      maskingIv: head.subarray(0, Layout.headerAt),
      header: { ...fixed, authdataSize: authdata.length, authdata },
      message: data.subarray(head.length),
      messageAd: head,
    }).catch(doNothing)
  }

  setReceiver(receiver: DatagramReceiver | undefined): void {
    this.#receiver = receiver
  }

  close(): Promise<void> {
    this.#transport.off('packet', this.#take)
    return this.#transport.stop()
  }

  /** Whether the transport throws or rejects, the packet is lost, as a datagram may be. */
  async #hand(to: SocketAddress, id: Uint8Array, packet: IPacket): Promise<void> {
    await this.#transport.send(toMultiaddr(to), toHex(id), packet)
  }

  readonly #take = (source: Multiaddr, packet: IPacket): void => {
    const datagram = this.#mask(source, packet)
    if (datagram !== undefined) this.#receiver?.([datagram])
  }

  #mask(source: Multiaddr, { header, maskingIv, message }: IPacket): Datagram | undefined {
    try {
      const head = frameHead(header.flag, header.nonce, header.authdata, maskingIv)
      const [data] = encodePackets([{ destinationId: this.#localId, head, message }])
      return { data: data as Uint8Array, ...fromMultiaddr(source) }
    } catch {
      // No datagram could have held it.
      return undefined
    }
  }
}
