import { decodeRecords } from '../enr/decode.js'
import { type NodeInfo, nodeFromRecord } from '../enr/node-info.js'
import { NodeRecord } from '../enr/record.js'
import { mapKey } from '../io/hex.js'
import { type IpFamily, ipFamily } from '../io/ip.js'
import { LruMap } from '../io/lru-map.js'

// About 6 MB when full.
const MAX_RECORDS = 4096

/** Verifies records, and remembers the good ones by their bytes so that each is verified once. */
export class VerifiedRecords {
  readonly #records = new LruMap<string, NodeRecord>(MAX_RECORDS)
  /** How many records were not in the cache, and so were decoded and checked. */
  verified = 0

  /** Those that are new are verified in one batch. Undefined stands for a bad record. */
  decode(encodings: readonly Uint8Array[]): (NodeRecord | undefined)[] {
    const keys = encodings.map(mapKey)
    const records = keys.map((key) => this.#records.get(key))
    const unknown = encodings.filter((_, i) => records[i] === undefined)
    if (unknown.length === 0) return records
    this.verified += unknown.length
    const decoded = decodeRecords(unknown).values()
    return records.map((known, i) => {
      if (known !== undefined) return known
      const record = decoded.next().value
      if (!(record instanceof NodeRecord)) return undefined
      this.#records.set(keys[i] as string, record)
      return record
    })
  }
}

/** The node at the UDP endpoint that its record names in one of `families`, if there is one. */
export function udpNodeOf(record: NodeRecord, families: readonly IpFamily[]): NodeInfo | undefined {
  const best = nodeFromRecord(record, families)
  if (best?.udpPort !== 0) return best
  return families.map((family) => nodeFromRecord(record, [family])).find((node) => node?.udpPort)
}

/** Whether the node's record names the endpoint that it is at, so that others could reach it too. */
export function isAtRecordAddress({ record, host, udpPort }: NodeInfo): boolean {
  const named = record && nodeFromRecord(record, [ipFamily(host)])
  return named?.host === host && named.udpPort === udpPort
}
