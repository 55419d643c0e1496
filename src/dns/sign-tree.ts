import { publicKeyOf } from '../crypto/private-keys.js'
import { parseRecord } from '../enr/decode.js'
import type { NodeRecord } from '../enr/record.js'
import { checkSeq } from '../enr/sign.js'
import { toHex } from '../io/hex.js'
import { EthwireError } from '../kernels/errors.js'
import { formatBranch, formatRoot, labelOf } from './entries.js'
import { formatTreeUrl, parseDomain, parseTreeUrl } from './url.js'

/** What a tree holds. */
export interface TreeContent {
  domain: string
  /** Must rise with each publication. */
  seq: bigint | number
  /** Of several records of one node, the newest is kept. */
  records: Iterable<NodeRecord | string>
  /** The URLs of other trees. */
  links?: Iterable<string> | undefined
}

/** A tree that is ready to publish. */
export interface SignedTree {
  readonly url: string
  /** The text of each TXT record, by its full name. The root is last, as it should be published. */
  readonly txt: ReadonlyMap<string, string>
}

// As in geth: a branch this wide still fits a DNS reply of 512 bytes.
const MAX_CHILDREN = 13

const PORT_KEYS = ['tcp', 'tcp6', 'udp', 'udp6', 'quic', 'quic6']

// As in geth: a strict client could not read what we would have vouched for.
function checkPorts(record: NodeRecord): void {
  for (const key of PORT_KEYS) {
    try {
      record.get(key)?.number(65_535)
    } catch (cause) {
      const problem = `the record of ${toHex(record.id)} has a "${key}" that is not a port`
      throw new EthwireError('ERR_INVALID_ENR', problem, { cause })
    }
  }
}

function newestInOrder(inputs: Iterable<NodeRecord | string>): string[] {
  const newest = new Map<string, NodeRecord>()
  for (const input of inputs) {
    const record = typeof input === 'string' ? parseRecord(input) : input
    checkPorts(record)
    const id = toHex(record.id)
    if (record.seq > (newest.get(id)?.seq ?? -1n)) newest.set(id, record)
  }
  return [...newest.keys()].sort().map((id) => String(newest.get(id)))
}

/**
 * Builds a tree and signs its root. The order of the records does not affect the result. Throws
 * ERR_INVALID_ENR for a record with a port that is not a canonical 16-bit integer.
 */
export function signTree(content: TreeContent, privateKey: Uint8Array): SignedTree {
  const domain = parseDomain(content.domain)
  const txt = new Map<string, string>()

  function place(text: string): string {
    const label = labelOf(text)
    txt.set(`${label}.${domain}`, text)
    return label
  }

  function join(labels: readonly string[]): string {
    if (labels.length === 1) return labels[0] as string
    if (labels.length <= MAX_CHILDREN) return place(formatBranch(labels))
    const groups: string[] = []
    for (let start = 0; start < labels.length; start += MAX_CHILDREN) {
      groups.push(join(labels.slice(start, start + MAX_CHILDREN)))
    }
    return join(groups)
  }

  const links = new Set(Array.from(content.links ?? [], (url) => formatTreeUrl(parseTreeUrl(url))))
  const root = {
    recordsLabel: join(newestInOrder(content.records).map(place)),
    linksLabel: join([...links].map(place)),
    seq: checkSeq(content.seq),
  }
  txt.set(domain, formatRoot(root, privateKey))
  return { url: formatTreeUrl({ domain, publicKey: publicKeyOf(privateKey) }), txt }
}
