import { publicKeyOf } from '../crypto/private-keys.js'
import { parseRecord } from '../enr/decode.js'
import type { NodeRecord } from '../enr/record.js'
import { checkSeq } from '../enr/sign.js'
import { toHex } from '../io/hex.js'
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

function newestInOrder(inputs: Iterable<NodeRecord | string>): string[] {
  const newest = new Map<string, NodeRecord>()
  for (const input of inputs) {
    const record = typeof input === 'string' ? parseRecord(input) : input
    const id = toHex(record.id)
    if (record.seq > (newest.get(id)?.seq ?? -1n)) newest.set(id, record)
  }
  return [...newest.keys()].sort().map((id) => String(newest.get(id)))
}

/** Builds a tree and signs its root. The order of the records does not affect the result. */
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
