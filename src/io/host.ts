import { lookup } from 'node:dns/promises'
import { isIPv6 } from 'node:net'

/** Gives the IP addresses of a host name, the preferred one first. */
export type HostResolver = (name: string) => Promise<readonly string[]>

/** Resolves as other programs on this machine do, hosts file included. */
export async function systemHostResolver(name: string): Promise<string[]> {
  return (await lookup(name, { all: true })).map(({ address }) => address)
}

/** `host:port`, with brackets around an IPv6 address. */
export function formatHostPort(host: string, port: number): string {
  return isIPv6(host) ? `[${host}]:${port}` : `${host}:${port}`
}

/** A dual-stack socket reports an IPv4 peer as ::ffff:a.b.c.d. Gives the IPv4 address back. */
export function unmapIp(address: string): string {
  return address.startsWith('::ffff:') && address.includes('.') ? address.slice(7) : address
}
