import { isIPv6 } from 'node:net'

/** `host:port`, with brackets around an IPv6 address. */
export function formatHostPort(host: string, port: number): string {
  return isIPv6(host) ? `[${host}]:${port}` : `${host}:${port}`
}

/** A dual-stack socket reports an IPv4 peer as ::ffff:a.b.c.d. Gives the IPv4 address back. */
export function unmapIp(address: string): string {
  return address.startsWith('::ffff:') && address.includes('.') ? address.slice(7) : address
}
