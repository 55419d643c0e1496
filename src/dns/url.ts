import { compressPublicKey, parsePublicKey } from '../crypto/public-keys.js'
import { EthwireError } from '../kernels/errors.js'
import { fromBase32, toBase32 } from './base32.js'

/** Where a tree is, and who signs it. */
export interface TreeLink {
  /** In lower case, with no dot at its end. */
  readonly domain: string
  /** 64 bytes. */
  readonly publicKey: Uint8Array
}

const LABEL = /^[\w-]{1,63}$/
// A name has at most 253 characters, and an entry's label takes 27 of them.
const MAX_DOMAIN_SIZE = 226

function invalid(problem: string, cause?: unknown): EthwireError {
  return new EthwireError('ERR_INVALID_ENRTREE', `invalid tree URL: ${problem}`, { cause })
}

/** The one spelling of a tree's domain. Throws ERR_INVALID_ENRTREE. */
export function parseDomain(text: string): string {
  const domain = text.toLowerCase().replace(/\.$/, '')
  if (domain.length <= MAX_DOMAIN_SIZE && domain.split('.').every((label) => LABEL.test(label))) {
    return domain
  }
  throw invalid('the domain is not a DNS name')
}

/** Reads `enrtree://KEY@DOMAIN`, in either case. Throws ERR_INVALID_ENRTREE. */
export function parseTreeUrl(url: string): TreeLink {
  const [, key, domain] = /^enrtree:\/\/([^@]*)@(.*?)\/?$/i.exec(String(url).trim()) ?? []
  if (key === undefined || domain === undefined) throw invalid('it is not enrtree://KEY@DOMAIN')
  const compressed = fromBase32(key.toUpperCase())
  if (compressed?.length !== 33) throw invalid('the key is not 33 bytes of base32')
  let publicKey: Uint8Array
  try {
    publicKey = parsePublicKey(compressed)
  } catch (cause) {
    throw invalid('the key is not a point of secp256k1', cause)
  }
  return { domain: parseDomain(domain), publicKey }
}

/** The tree's URL. */
export function formatTreeUrl({ domain, publicKey }: TreeLink): string {
  return `enrtree://${toBase32(compressPublicKey(publicKey))}@${domain}`
}
