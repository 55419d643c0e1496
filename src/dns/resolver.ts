import dns from 'node:dns'
import { isIPv4, isIPv6 } from 'node:net'
import { unlessAborted } from '../io/sleep.js'
import { onAbort, throwIfAborted } from '../io/wait.js'
import { invalidArgument } from '../kernels/errors.js'

/** Gives the TXT records of a name, each as its strings, in the shape of Node's `resolveTxt`. */
export type TxtResolver = (
  name: string,
  context: { readonly signal: AbortSignal },
) => Promise<readonly (readonly string[])[]>

// A lost datagram is sent again well within the client's own timeout.
const RETRIES = { timeout: 1500, tries: 3 }

// Node aborts the process for port 0, wraps larger ports around, and reads a malformed one as 53.
function isServer(text: string): boolean {
  const [, ipv4 = '', ipv6 = '', port = '53'] =
    /^(?:([^:[]*)|\[(.*)\])(?::(\d+))?$/.exec(text) ?? []
  const isAddress = isIPv4(ipv4) || isIPv6(ipv6) || isIPv6(text)
  return isAddress && Number(port) >= 1 && Number(port) <= 65_535
}

/** Asks these DNS servers (`IP` or `IP:PORT`), or by default the system's. */
export function createTxtResolver(servers?: readonly string[]): TxtResolver {
  const chosen = servers && [...servers]
  if (chosen !== undefined && (chosen.length === 0 || !chosen.every(isServer))) {
    throw invalidArgument('a DNS server is an IP address with an optional port, such as [::1]:53')
  }
  return async (name, { signal }) => {
    throwIfAborted(signal)
    // One for each query, because cancelling a resolver cancels all that it is doing.
    const resolver = new dns.promises.Resolver(RETRIES)
    resolver.setServers(chosen ?? dns.getServers())
    const stopListening = onAbort(signal, () => resolver.cancel())
    try {
      return await unlessAborted(resolver.resolveTxt(name), signal)
    } finally {
      stopListening()
    }
  }
}
