// The text of the TXT records of EIP-1459.
import { keccak256 } from '../crypto/keccak.js'
import { sign } from '../crypto/private-keys.js'
import { verifySignature } from '../crypto/public-keys.js'
import { recordBytes } from '../enr/decode.js'
import type { NodeRecord } from '../enr/record.js'
import { fromBase64Url } from '../io/base64url.js'
import { asBuffer, equalBytes } from '../kernels/bytes.js'
import { fromBase32, toBase32 } from './base32.js'
import { parseTreeUrl, type TreeLink } from './url.js'

/** What the signed entry at a tree's own domain says. */
export interface Root {
  readonly recordsLabel: string
  readonly linksLabel: string
  readonly seq: bigint
}

/** Any entry below the root. */
export type Entry<Record = NodeRecord> =
  | { readonly kind: 'branch'; readonly children: readonly string[] }
  | { readonly kind: 'link'; readonly link: TreeLink }
  | { readonly kind: 'record'; readonly record: Record }

/** Tells the root from the other TXT records of a domain. */
export const ROOT_PREFIX = 'enrtree-root:v1'
const BRANCH_PREFIX = 'enrtree-branch:'
const ROOT = /^(enrtree-root:v1 e=(\S+) l=(\S+) seq=(\d{1,20})) sig=(\S+)$/
// Bytes of a hash in a label: what we write, and the least that we accept, both as in geth.
const LABEL_SIZE = 16
const MIN_LABEL_SIZE = 12

function hashOf(text: string): Uint8Array {
  return keccak256(Buffer.from(text))
}

function checkLabel(label: string): string {
  const size = fromBase32(label)?.length ?? 0
  if (size < MIN_LABEL_SIZE || size > 32) throw new Error('it names a child that is not a hash')
  return label
}

/** The subdomain at which an entry stands. */
export function labelOf(text: string): string {
  return toBase32(hashOf(text).subarray(0, LABEL_SIZE))
}

/** Whether `label` is the start of the text's hash. */
export function matchesLabel(text: string, label: string): boolean {
  const start = fromBase32(label) as Uint8Array
  return equalBytes(start, hashOf(text).subarray(0, start.length))
}

/** The root's text, signed. */
export function formatRoot(
  { recordsLabel, linksLabel, seq }: Root,
  privateKey: Uint8Array,
): string {
  const content = `${ROOT_PREFIX} e=${recordsLabel} l=${linksLabel} seq=${seq}`
  return `${content} sig=${asBuffer(sign(hashOf(content), privateKey)).toString('base64url')}`
}

/** Throws, with the reason, unless it is well formed and signed by `publicKey`. */
export function parseRoot(text: string, publicKey: Uint8Array): Root {
  const [, content, records = '', links = '', seq = '', encoded = ''] = ROOT.exec(text) ?? []
  const signature = fromBase64Url(encoded)
  if (content === undefined || signature?.length !== 65) throw new Error('the root is malformed')
  if (!verifySignature(hashOf(content), signature.subarray(0, 64), publicKey)) {
    throw new Error("the root is not signed by the URL's key")
  }
  return { recordsLabel: checkLabel(records), linksLabel: checkLabel(links), seq: BigInt(seq) }
}

/** The text of a branch with these labels below it. */
export function formatBranch(children: readonly string[]): string {
  return BRANCH_PREFIX + children.join(',')
}

/** A record comes back as bytes, to be verified along with others. Throws with the reason. */
export function parseEntry(text: string): Entry<Uint8Array> {
  if (text.startsWith('enr:')) return { kind: 'record', record: recordBytes(text) }
  if (text.startsWith('enrtree://')) return { kind: 'link', link: parseTreeUrl(text) }
  if (!text.startsWith(BRANCH_PREFIX)) throw new Error('it is of no known kind')
  const list = text.slice(BRANCH_PREFIX.length)
  return { kind: 'branch', children: list === '' ? [] : list.split(',').map(checkLabel) }
}
