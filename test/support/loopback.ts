import { networkInterfaces } from 'node:os'

/** Some containers have no IPv6, not even on loopback. */
export const hasIpv6Loopback: boolean = Object.values(networkInterfaces())
  .flat()
  .some((entry) => entry?.address === '::1')
