import { createSocket, type RemoteInfo, type Socket } from 'node:dgram'
import { asPlainBytes } from '../kernels/bytes.js'
import { checkInteger } from '../kernels/checks.js'
import { EthwireError, invalidArgument, messageOf } from '../kernels/errors.js'
import type { Datagram, DatagramReceiver, DatagramSocket } from './datagram.js'
import { doNothing } from './do-nothing.js'
import { formatHostPort } from './host.js'
import { canonicalIp, checkIp, type IpFamily, ipFamily, type SocketAddress } from './ip.js'

/** Where to bind. */
export interface UdpOptions {
  /** An IP address, or one of each family to serve both on one port. Default 0.0.0.0. */
  host?: string | readonly string[] | undefined
  /** Default 0: any free port. */
  port?: number | undefined
}

/** `node:dgram` sockets by family. */
export type DgramSockets = Partial<Record<IpFamily, Socket>>

// Node reads 32 datagrams from a socket in one turn; this bounds a socket that reads more.
const MAX_BATCH = 256
// Datagrams queue only while the kernel's own buffer is full. More than this are lost.
const MAX_QUEUED_SENDS = 1024
// Holds the replies that arrive while the event loop is stalled. The system may grant less.
const RECEIVE_BUFFER_SIZE = 4 << 20
// The port that was free for one family may be taken for the other.
const BIND_ATTEMPTS = 8

function closeSocket(socket: Socket): Promise<void> {
  return new Promise((resolve) => {
    try {
      socket.close(resolve)
    } catch {
      resolve()
    }
  })
}

/** A `DatagramSocket` over `node:dgram`. `bindUdp` makes one; the constructor takes your own. */
export class UdpSocket implements DatagramSocket {
  readonly families: readonly IpFamily[]
  readonly #sockets: DgramSockets
  #receiver: DatagramReceiver | undefined
  #batch: Datagram[] = []
  #closing: Promise<void> | undefined

  /** `close` closes them. Node binds one that is still unbound at its first send, to any free port. */
  constructor(sockets: DgramSockets) {
    this.families = ([4, 6] as const).filter((family) => sockets[family] !== undefined)
    this.#sockets = Object.fromEntries(this.families.map((family) => [family, sockets[family]]))
    for (const socket of Object.values(this.#sockets)) {
      socket.on('message', (data, from) => this.#collect(data, from))
      // An error on a bound socket concerns one datagram, such as one that ICMP reported lost.
      socket.on('error', doNothing)
    }
  }

  get addresses(): readonly SocketAddress[] {
    return Object.values(this.#sockets).flatMap((socket) => {
      try {
        const { address, port } = socket.address()
        return port === 0 ? [] : [{ ip: checkIp(address, 'address'), port }]
      } catch {
        return []
      }
    })
  }

  send(data: Uint8Array, { ip, port }: SocketAddress): void {
    const socket = this.#sockets[ipFamily(ip)]
    try {
      // A user's stand-in for a socket may have no queue to ask about.
      if (socket === undefined || socket.getSendQueueCount?.() >= MAX_QUEUED_SENDS) return
      socket.send(data, 0, data.length, port, ip)
    } catch {
      // The socket is closed, or the port is 0.
    }
  }

  setReceiver(receiver: DatagramReceiver | undefined): void {
    this.#receiver = receiver
  }

  close(): Promise<void> {
    this.#closing ??= Promise.all(Object.values(this.#sockets).map(closeSocket)).then(doNothing)
    return this.#closing
  }

  #collect(data: Uint8Array, { address, port }: RemoteInfo): void {
    const ip = ipFamily(address) === 4 ? address : (canonicalIp(address) ?? address)
    const size = this.#batch.push({ data: asPlainBytes(data), ip, port })
    // An immediate runs as soon as this turn's reads are done, so nothing waits for company.
    if (size === 1) setImmediate(this.#flush)
    else if (size === MAX_BATCH) this.#flush()
  }

  readonly #flush = (): void => {
    const batch = this.#batch
    this.#batch = []
    if (batch.length > 0 && this.#closing === undefined) this.#receiver?.(batch)
  }
}

function bindOne(ip: string, port: number): Promise<Socket> {
  const family = ipFamily(ip)
  const socket = createSocket({
    type: `udp${family}`,
    ipv6Only: family === 6,
    // Every destination is an address already. Node's own lookup would cost each send a tick.
    lookup: (address, _options, callback) => callback(null, address, family),
  })
  return new Promise((resolve, reject) => {
    socket.once('error', (error) => void closeSocket(socket).then(() => reject(error)))
    socket.bind({ address: ip, port, exclusive: true }, () => {
      socket.removeAllListeners('error')
      try {
        socket.setRecvBufferSize(RECEIVE_BUFFER_SIZE)
      } catch {
        // Some systems refuse a size above their limit instead of capping it.
      }
      resolve(socket)
    })
  })
}

async function bindAll(ips: string[], port: number, attempts: number): Promise<DgramSockets> {
  const sockets: DgramSockets = {}
  let chosen = port
  for (const ip of ips) {
    try {
      const socket = await bindOne(ip, chosen)
      sockets[ipFamily(ip)] = socket
      chosen = socket.address().port
    } catch (cause) {
      await Promise.all(Object.values(sockets).map(closeSocket))
      const isTaken = (cause as NodeJS.ErrnoException).code === 'EADDRINUSE'
      if (isTaken && chosen !== port && attempts > 1) return bindAll(ips, port, attempts - 1)
      const problem = `cannot listen on UDP ${formatHostPort(ip, chosen)}: ${messageOf(cause)}`
      throw new EthwireError('ERR_BIND', problem, { cause })
    }
  }
  return sockets
}

/** Binds a UDP port. Rejects with ERR_BIND, whose `cause` is the system's error. */
export async function bindUdp({ host = '0.0.0.0', port = 0 }: UdpOptions = {}): Promise<UdpSocket> {
  checkInteger(port, 'port', 0, 65_535)
  const ips = [host].flat().map((text) => checkIp(text, 'host'))
  if (ips.length === 0 || new Set(ips.map(ipFamily)).size !== ips.length) {
    throw invalidArgument('host must be one address, or one of each family')
  }
  return new UdpSocket(await bindAll(ips, port, BIND_ATTEMPTS))
}
