import { keccak256 } from '../crypto/keccak.js'
import { parsePublicKey } from '../crypto/public-keys.js'
import { canonicalIp, type IpFamily, ipFamily } from '../io/ip.js'
import { classifyIp, REACH } from '../io/ip-class.js'
import { checkInteger } from '../kernels/checks.js'
import { EthwireError, invalidArgument } from '../kernels/errors.js'
import { parseRecord } from './decode.js'
import { type Enode, parseEnode } from './enode.js'
import { NodeRecord } from './record.js'

/** A node, as every source of nodes gives it and every protocol takes it. */
export interface NodeInfo extends Enode {
  /** The keccak-256 hash of `publicKey`. */
  readonly id: Uint8Array
  /** The newest record known. The node may have been found at another address than it names. */
  readonly record?: NodeRecord | undefined
}

/** An enode URL or a record, as text or parsed, or a node. */
export type NodeLike = string | NodeRecord | Enode | NodeInfo

const BOTH_FAMILIES: readonly IpFamily[] = [4, 6]

/** An address with no port is the last resort, however far it reaches. */
function rank(node: NodeInfo): number {
  return (node.tcpPort + node.udpPort > 0 ? 4 : 0) + REACH[classifyIp(node.host)]
}

/**
 * The node at the record's address, or undefined if it has none in `families`. Of two addresses
 * it takes the one that more of the world can reach, and IPv4 if they are alike.
 */
export function nodeFromRecord(
  record: NodeRecord,
  families: readonly IpFamily[] = BOTH_FAMILIES,
): NodeInfo | undefined {
  const { id, publicKey } = record
  const at = (host: string | undefined, tcpPort = 0, udpPort = 0): NodeInfo | undefined =>
    host !== undefined && families.includes(ipFamily(host))
      ? { id, publicKey, host, tcpPort, udpPort, record }
      : undefined
  const first = at(record.ip, record.tcp, record.udp)
  const second = at(record.ip6, record.tcp6, record.udp6)
  return first === undefined || (second !== undefined && rank(second) > rank(first))
    ? second
    : first
}

function parseText(text: string): NodeRecord | Enode {
  if (/^\s*enr:/.test(text)) return parseRecord(text)
  if (/^\s*enode:/i.test(text)) return parseEnode(text)
  throw new EthwireError('ERR_INVALID_ENODE', 'a node is written as enode://... or enr:...')
}

/**
 * Checks and copies any way of naming a node. Throws ERR_INVALID_ENODE or ERR_INVALID_ENR for bad
 * text, and ERR_NO_ENDPOINT for a record with no address in `families`.
 */
export function toNodeInfo(
  input: NodeLike,
  families: readonly IpFamily[] = BOTH_FAMILIES,
): NodeInfo {
  const source = typeof input === 'string' ? parseText(input) : input
  if (source instanceof NodeRecord) {
    const node = nodeFromRecord(source, families)
    if (node !== undefined) return node
    const wanted = families.length === 1 ? `IPv${families[0]}` : 'IP'
    throw new EthwireError('ERR_NO_ENDPOINT', `the node's record has no ${wanted} address`)
  }
  if (typeof source?.host !== 'string') {
    throw invalidArgument('a node must be an enode URL, a record, or an object with a host')
  }
  const publicKey = parsePublicKey(source.publicKey)
  return {
    id: keccak256(publicKey),
    publicKey,
    host: canonicalIp(source.host) ?? source.host,
    tcpPort: checkInteger(source.tcpPort, 'tcpPort', 0, 65_535),
    udpPort: checkInteger(source.udpPort, 'udpPort', 0, 65_535),
    record: (source as NodeInfo).record,
  }
}

/** Whether the node takes RLPx connections. Bootnodes often serve discovery alone. */
export function isDialable(node: Enode): boolean {
  return node.tcpPort !== 0
}
