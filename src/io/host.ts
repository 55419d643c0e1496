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
 * The addresses of a host name in `families`, at least one. An IP address stands for itself, and is
 * not looked up. Rejects with ERR_NO_ENDPOINT.
 */
export async function resolveIps(
  host: string,
  families: readonly IpFamily[] = [4, 6],
  resolver: HostResolver = systemHostResolver,
): Promise<string[]> {
  let addresses: readonly string[]
  try {
    addresses = canonicalIp(host) === undefined ? await resolver(host) : [host]
  } catch (cause) {
    const problem = `cannot resolve ${host}: ${messageOf(cause)}`
    throw new EthwireError('ERR_NO_ENDPOINT', problem, { cause })
  }
  const ips = addresses.flatMap((address) => canonicalIp(address) ?? [])
  const reachable = ips.filter((ip) => families.includes(ipFamily(ip)))
  if (reachable.length > 0) return reachable
  const problem = `${host} cannot be reached over IPv${families.join(' or IPv')}`
  throw new EthwireError('ERR_NO_ENDPOINT', problem)
}

/** The first of `resolveIps`. */
export async function resolveIp(...args: Parameters<typeof resolveIps>): Promise<string> {
  return (await resolveIps(...args))[0] as string
}

/** `host:port`, with brackets around an IPv6 address. */
export function formatHostPort(host: string, port: number): string {
  return isIPv6(host) ? `[${host}]:${port}` : `${host}:${port}`
}

/** A dual-stack socket reports an IPv4 peer as ::ffff:a.b.c.d. Gives the IPv4 address back. */
export function unmapIp(address: string): string {
  return address.startsWith('::ffff:') && address.includes('.') ? address.slice(7) : address
}
