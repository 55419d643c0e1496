import type { Datagram, DatagramReceiver, DatagramSocket } from '../../src/io/datagram.js'
import { type IpFamily, ipFamily, type SocketAddress } from '../../src/io/ip.js'
import { ManualClock } from './manual-clock.js'
import { Random } from './random.js'

export interface NetworkOptions {
  seed?: number | string
  /** The least and most ms one way. Each pair of hosts keeps one value. Default 10 to 10. */
  latency?: readonly [min: number, max: number]
  /** Up to this many more ms for each datagram, which lets them overtake each other. */
  jitter?: number
  /** The share of datagrams that are lost. */
  loss?: number
}

/** A datagram on its way. */
export interface Transit {
  data: Uint8Array
  from: SocketAddress
  to: SocketAddress
}

function keyOf({ ip, port }: SocketAddress): string {
  return `${ip} ${port}`
}

export class MemorySocket implements DatagramSocket {
  readonly addresses: readonly SocketAddress[]
  readonly families: readonly IpFamily[]
  readonly #network: MemoryNetwork
  // By the time of arrival: what arrives together is one batch.
  readonly #arriving = new Map<number, Datagram[]>()
  #receiver: DatagramReceiver | undefined
  isClosed = false

  constructor(network: MemoryNetwork, addresses: readonly SocketAddress[]) {
    this.#network = network
    this.addresses = addresses
    this.families = addresses.map(({ ip }) => ipFamily(ip))
  }

  send(data: Uint8Array, to: SocketAddress): void {
    const from = this.addresses[this.families.indexOf(ipFamily(to.ip))]
    if (from !== undefined && !this.isClosed) this.#network.carry({ data, from, to })
  }

  setReceiver(receiver: DatagramReceiver | undefined): void {
    this.#receiver = receiver
  }

  async close(): Promise<void> {
    this.isClosed = true
  }

  arrive(datagram: Datagram, delay: number): void {
    const { clock } = this.#network
    const due = clock.now() + delay
    if (this.#arriving.get(due)?.push(datagram)) return
    const batch = [datagram]
    this.#arriving.set(due, batch)
    clock.setTimer(delay, () => {
      this.#arriving.delete(due)
      if (!this.isClosed) this.#receiver?.(batch)
    })
  }
}

/**
 * Datagram sockets with no system under them, on a virtual clock. The same seed gives the same
 * delays and losses. Any address may be used: nothing leaves the process.
 */
export class MemoryNetwork {
  readonly clock: ManualClock = new ManualClock()
  readonly random: Random
  readonly #latency: readonly [number, number]
  readonly #jitter: number
  readonly #sockets = new Map<string, MemorySocket>()
  readonly #delays = new Map<string, number>()
  #sides = new Map<string, number>()
  #hosts = 0
  loss: number
  /** How many datagrams have been sent, whether or not they arrived. */
  sent = 0
  /** Sees every datagram that is sent. It may change it, as a NAT does, or return false to drop it. */
  intercept: ((transit: Transit) => unknown) | undefined

  constructor({ seed = 0, latency = [10, 10], jitter = 0, loss = 0 }: NetworkOptions = {}) {
    this.random = new Random(seed)
    this.#latency = latency
    this.#jitter = jitter
    this.loss = loss
  }

  /** A socket at one address or one of each family; by default a public one in a /24 of its own. */
  bind(host: string | readonly string[] = this.#nextHost(), port = 30303): MemorySocket {
    const socket = new MemorySocket(
      this,
      [host].flat().map((ip) => ({ ip, port })),
    )
    for (const key of socket.addresses.map(keyOf)) {
      if (this.#sockets.get(key)?.isClosed === false) throw new Error(`${key} is taken`)
      this.#sockets.set(key, socket)
    }
    return socket
  }

  /** Cuts each group of addresses off from the rest. With no groups, it heals the network. */
  partition(...groups: readonly (readonly string[])[]): void {
    this.#sides = new Map(groups.flatMap((ips, side) => ips.map((ip) => [ip, side] as const)))
  }

  carry(transit: Transit): void {
    this.sent++
    if (this.intercept?.(transit) === false || this.random.fraction() < this.loss) return
    const { data, from, to } = transit
    if (this.#sides.get(from.ip) !== this.#sides.get(to.ip)) return
    const delay = this.#delayBetween(from.ip, to.ip) + this.random.below(this.#jitter + 1)
    this.#sockets.get(keyOf(to))?.arrive({ data: new Uint8Array(data), ...from }, delay)
  }

  #nextHost(): string {
    const host = this.#hosts++
    return `${20 + (host >> 16)}.${(host >> 8) & 255}.${host & 255}.1`
  }

  #delayBetween(a: string, b: string): number {
    const pair = a < b ? `${a} ${b}` : `${b} ${a}`
    const [min, max] = this.#latency
    const delay = this.#delays.get(pair) ?? min + this.random.below(max - min + 1)
    this.#delays.set(pair, delay)
    return delay
  }
}
