import type { DatagramSocket } from '../../io/datagram.js'
import { resolveIp } from '../../io/host.js'
import type { IpFamily, SocketAddress } from '../../io/ip.js'
import { unlessAborted } from '../../io/sleep.js'
import { bindUdp, type UdpOptions } from '../../io/udp.js'
import { EthwireError } from '../../kernels/errors.js'
import type { NodeInfo } from '../node-info.js'
import type { Settings } from './settings.js'

type Located = Pick<NodeInfo, 'host' | 'udpPort'>

/** As in geth: a peer must not be able to aim our packets at a system service. */
export const LAST_SYSTEM_PORT = 1024

/** Where a node's packets come from and go to. */
export function addressOf(node: Located): SocketAddress {
  return { ip: node.host, port: node.udpPort }
}

/** Throws ERR_DENIED for the local node, and for one that the options rule out. */
export function checkAllowed(settings: Settings, host: string, id: Uint8Array | undefined): void {
  if (!settings.allowsIp(host) || (id && !settings.acceptsNode(id, host))) {
    throw new EthwireError('ERR_DENIED', `the node at ${host} is ourselves, or is not allowed`)
  }
}

/** Gives nodes that the user names an IP address that our socket reaches. */
export class HostLookup {
  readonly #families: readonly IpFamily[]
  readonly #settings: Settings
  readonly #closed: AbortSignal

  /** The reason of `closed` is what calls then reject with. */
  constructor(families: readonly IpFamily[], settings: Settings, closed: AbortSignal) {
    this.#families = families
    this.#settings = settings
    this.#closed = closed
  }

  async withIp<Node extends Located>(node: Node, signal: AbortSignal | undefined): Promise<Node> {
    if (node.udpPort === 0) throw new EthwireError('ERR_NO_ENDPOINT', 'the node has no UDP port')
    this.#closed.throwIfAborted()
    const resolving = resolveIp(node.host, this.#families, this.#settings.resolveHost)
    try {
      return { ...node, host: await unlessAborted(unlessAborted(resolving, this.#closed), signal) }
    } finally {
      this.#closed.throwIfAborted()
    }
  }
}

/** Binds a UDP port and starts something on it. If that throws, the port is let go. */
export async function startOnUdp<Started>(
  options: UdpOptions,
  start: (socket: DatagramSocket) => Started,
): Promise<Started> {
  const socket = await bindUdp(options)
  try {
    return start(socket)
  } catch (error) {
    await socket.close()
    throw error
  }
}
