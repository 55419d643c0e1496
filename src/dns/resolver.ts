import dns from 'node:dns'
import { invalidArgument } from '../kernels/errors.js'

/** Gives the TXT records of a name, each as its strings, in the shape of Node's `resolveTxt`. */
export type TxtResolver = (
  name: string,
  context: { readonly signal: AbortSignal },
) => Promise<readonly (readonly string[])[]>

// A lost datagram is sent again well within the client's own timeout.
const RETRIES = { timeout: 1500, tries: 3 }

function checkServers(servers: readonly string[]): void {
  try {
    // Node aborts the process for port 0, and wraps larger ports around.
    const ports = servers.map((server) =>
      Number(/^(?:\[.*\]|[^:]*):(\d+)$/.exec(server)?.[1] ?? 53),
    )
    if (ports.length === 0 || ports.some((port) => port < 1 || port > 65_535)) throw new Error()
    new dns.Resolver().setServers(servers)
  } catch {
    throw invalidArgument('a DNS server is an IP address with an optional port, such as [::1]:53')
  }
}

/** Asks these DNS servers (`IP` or `IP:PORT`), or by default the system's. */
export function createTxtResolver(servers?: readonly string[]): TxtResolver {
  const chosen = servers && [...servers]
  if (chosen !== undefined) checkServers(chosen)
  return (name, { signal }) => {
    // One for each query, because cancelling a resolver cancels all that it is doing.
    const resolver = new dns.promises.Resolver(RETRIES)
    resolver.setServers(chosen ?? dns.getServers())
    signal.addEventListener('abort', () => resolver.cancel())
    return resolver.resolveTxt(name)
  }
}
