import { CidrList } from './cidr-list.js'
import { ipToBytes } from './ip.js'

/** Who can reach an address. No node lives at a `special` one: multicast, documentation and such. */
export type IpClass = 'special' | 'loopback' | 'lan' | 'public'

const LOOPBACK = new CidrList('127.0.0.0/8 ::1')
const LAN = new CidrList(`
  10.0.0.0/8 100.64.0.0/10 169.254.0.0/16 172.16.0.0/12 192.168.0.0/16
  fc00::/7 fe80::/10`)
// From IANA's registries of special-purpose addresses.
const SPECIAL = new CidrList(`
  0.0.0.0/8 192.0.0.0/24 192.0.2.0/24 192.31.196.0/24 192.52.193.0/24 192.88.99.0/24
  192.175.48.0/24 198.18.0.0/15 198.51.100.0/24 203.0.113.0/24 224.0.0.0/3
  2001::/23 2001:db8::/32 2002::/16 3fff::/20`)
const GLOBAL_UNICAST = new CidrList('0.0.0.0/0 2000::/3')

/** Higher for an address that more of the world can reach. */
export const REACH: Readonly<Record<IpClass, number>> = {
  special: 0,
  loopback: 1,
  lan: 2,
  public: 3,
}

/** Text that is not an IP address is `special`. */
export function classifyIp(ip: string): IpClass {
  const bytes = ipToBytes(ip)
  if (bytes === undefined) return 'special'
  if (LOOPBACK.has(bytes)) return 'loopback'
  if (LAN.has(bytes)) return 'lan'
  return GLOBAL_UNICAST.has(bytes) && !SPECIAL.has(bytes) ? 'public' : 'special'
}

/**
 * Whether `ip` means the same to us and to the peer at `peerIp`, so that one may tell the other of
 * it. This keeps a peer on the internet from steering our packets into our own network.
 */
export function mayRelay(peerIp: string, ip: string): boolean {
  const kind = classifyIp(ip)
  if (kind === 'public' || kind === 'special') return kind === 'public'
  const peerKind = classifyIp(peerIp)
  return peerKind === 'loopback' || peerKind === kind
}

/** The /24 or /48 of a public address, for limits on one operator. Other addresses have none. */
export function subnetOf(ip: string): string | undefined {
  if (classifyIp(ip) !== 'public') return undefined
  const bytes = ipToBytes(ip) as Uint8Array
  return bytes.subarray(0, bytes.length === 4 ? 3 : 6).join('.')
}
