import { lookup } from 'node:dns/promises'
import { isIPv6 } from 'node:net'
import { EthwireError, messageOf } from '../kernels/errors.js'
import { canonicalIp, type IpFamily, ipFamily } from './ip.js'

/** Gives the IP addresses of a host name, the preferred one first. */
export type HostResolver = (name: string) => Promise<readonly string[]>

/** Resolves as other programs on this machine do, hosts file included. */
export async function systemHostResolver(name: string): Promise<string[]> {
  return (await lookup(name, { all: true })).map(({ address }) => address)
}

/**
 * The first address of a host name in one of `families`. An IP address stands for itself, and is
 * not looked up. Rejects with ERR_NO_ENDPOINT.
 */
export async function resolveIp(
  host: string,
  families: readonly IpFamily[] = [4, 6],
  resolver: HostResolver = systemHostResolver,
): Promise<string> {
  let addresses: readonly string[]
  try {
    addresses = canonicalIp(host) === undefined ? await resolver(host) : [host]
  } catch (cause) {
    const problem = `cannot resolve ${host}: ${messageOf(cause)}`
    throw new EthwireError('ERR_NO_ENDPOINT', problem, { cause })
  }
  const ip = addresses.map(canonicalIp).find((one) => one && families.includes(ipFamily(one)))
  if (ip !== undefined) return ip
  const problem = `${host} cannot be reached over IPv${families.join(' or IPv')}`
  throw new EthwireError('ERR_NO_ENDPOINT', problem)
}

/** `host:port`, with brackets around an IPv6 address. */
export function formatHostPort(host: string, port: number): string {
  return isIPv6(host) ? `[${host}]:${port}` : `${host}:${port}`
}

/** A dual-stack socket reports an IPv4 peer as ::ffff:a.b.c.d. Gives the IPv4 address back. */
export function unmapIp(address: string): string {
  return address.startsWith('::ffff:') && address.includes('.') ? address.slice(7) : address
}
