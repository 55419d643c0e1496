import { bindUdp, type UdpSocket } from '../io/udp.js'
import type { EthwireError } from '../kernels/errors.js'
import { type Listener, type ListenOptions, listen } from '../rlpx/listener.js'

export interface Ports {
  readonly listener: Listener | undefined
  readonly udp: UdpSocket | undefined
}

/** The free TCP port that the system picks may be taken for UDP. */
const BIND_ATTEMPTS = 8

/** The addresses that binding `host` stands for: `::` takes in IPv4 as well. */
export function boundAddresses(host: string): string[] {
  return host === '::' ? ['0.0.0.0', host] : [host]
}

/** Binds TCP, UDP or both to one port. If either fails, neither stays bound. */
export async function bindPorts(
  host: string,
  port: number,
  tcp: ListenOptions | undefined,
  withUdp: boolean,
): Promise<Ports> {
  for (let attempt = 1; ; attempt++) {
    const listener = tcp && (await listen({ ...tcp, host, port }))
    try {
      const place = { host: boundAddresses(host), port: listener?.port ?? port }
      return { listener, udp: withUdp ? await bindUdp(place) : undefined }
    } catch (error) {
      await listener?.close()
      const mayRetry = port === 0 && (error as EthwireError).code === 'ERR_BIND'
      if (!mayRetry || attempt === BIND_ATTEMPTS) throw error
    }
  }
}
