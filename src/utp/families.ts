import type { LocalRecord } from '../enr/local-record.js'
import type { IpFamily } from '../io/ip.js'

/** The address families in which the local node is known to have a UDP endpoint. */
export function familiesOf({ record }: LocalRecord): readonly IpFamily[] {
  if (record.ip6 === undefined) return [4]
  return record.ip === undefined ? [6] : [4, 6]
}
