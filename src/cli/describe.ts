import { formatEnode } from '../enr/enode.js'
import { type NodeInfo, nodeFromRecord } from '../enr/node-info.js'
import type { NodeRecord } from '../enr/record.js'
import { toHex } from '../io/hex.js'
import { type OutputOptions, printResult } from './output.js'

type Fact = string | number | bigint | Uint8Array | undefined

/** One aligned line for each fact that has a value. */
export function factLines(facts: Iterable<readonly [string, Fact]>): string[] {
  return [...facts]
    .filter(([, value]) => value !== undefined)
    .map(([name, value]) => {
      return `${name.padEnd(10)} ${value instanceof Uint8Array ? toHex(value) : value}`
    })
}

/** Prints facts, as a line each or as one JSON object. */
export function printFacts(options: OutputOptions, facts: Record<string, Fact>): void {
  printResult(options, facts, ...factLines(Object.entries(facts)))
}

/** How a node appears in JSON. */
export function nodeFacts(node: NodeInfo): Record<string, Fact> {
  return { enode: formatEnode(node), enr: node.record?.toString(), nodeId: node.id }
}

/** Prints a record's fields, and the RLP of each value that has no field of its own. */
export function printRecord(options: OutputOptions, record: NodeRecord): void {
  const node = nodeFromRecord(record)
  const { id: nodeId, publicKey, seq, ip, tcp, udp, ip6 } = record
  const ports6 = ip6 === undefined ? {} : { tcp6: record.tcp6, udp6: record.udp6 }
  const endpoint: Record<string, Fact> = { ip, tcp, udp, ip6, ...ports6 }
  const facts = { enr: String(record), enode: node && formatEnode(node), nodeId, publicKey, seq }
  const entries = record.entries().map(([key, { raw }]) => [key, raw] as const)
  const isShown = (key: string): boolean =>
    key === 'id' || key === 'secp256k1' || (Object.hasOwn(endpoint, key) && !!endpoint[key])
  printResult(
    options,
    { ...facts, ...endpoint, entries: Object.fromEntries(entries) },
    ...factLines(Object.entries({ ...facts, ...endpoint })),
    ...factLines(entries.filter(([key]) => !isShown(key)).map(([key, raw]) => [`"${key}"`, raw])),
  )
}
