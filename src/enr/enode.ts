import { isIPv4, isIPv6 } from 'node:net'
import { parsePublicKey } from '../crypto/public-keys.js'
import { fromHex, toHex } from '../io/hex.js'
import { formatHostPort } from '../io/host.js'
import { EthwireError } from '../kernels/errors.js'

/** Who a node is and where to reach it. A port of 0 means that it does not listen there. */
export interface Enode {
  /** 64 bytes. */
  readonly publicKey: Uint8Array
  /** An IP address, without brackets, or a host name. */
  readonly host: string
  readonly tcpPort: number
  readonly udpPort: number
}

const HOST_NAME = /^(?:[a-z0-9_][a-z0-9_-]{0,62}\.)*[a-z0-9_][a-z0-9_-]{0,62}\.?$/
// A resolver would read these as an IPv4 address in an old notation: 010.0.0.1 as 8.0.0.1.
const ENDS_IN_NUMBER = /(?:^|\.)(?:\d+|0x[0-9a-f]*)\.?$/

function invalid(problem: string, cause?: unknown): EthwireError {
  return new EthwireError('ERR_INVALID_ENODE', `invalid enode URL: ${problem}`, { cause })
}

function parseKey(text: string): Uint8Array {
  const digits = text.replace(/^0x/, '')
  if (/[^0-9a-f]/.test(digits)) throw invalid('the public key is not hex')
  if (digits.length !== 128) {
    throw invalid(`the public key has ${digits.length} hex digits, not 128`)
  }
  try {
    return parsePublicKey(fromHex(digits))
  } catch (cause) {
    throw invalid('the public key is not a point of secp256k1', cause)
  }
}

function parseHost(text: string): string {
  const bracketed = /^\[(.*)\]$/.exec(text)?.[1]
  if (bracketed !== undefined && isIPv6(bracketed)) return bracketed
  if (isIPv6(text)) throw invalid('an IPv6 address needs [brackets]')
  if (isIPv4(text)) return text
  if (text.length <= 254 && HOST_NAME.test(text) && !ENDS_IN_NUMBER.test(text)) return text
  throw invalid('the host is neither an IP address nor a host name')
}

function parsePort(text: string, name: string): number {
  if (!/^\d{1,5}$/.test(text) || Number(text) > 65_535) {
    throw invalid(`${name} is not a number from 0 to 65535`)
  }
  return Number(text)
}

/** Reads `enode://KEY@HOST:PORT[?discport=PORT]`, in either case. Throws ERR_INVALID_ENODE. */
export function parseEnode(url: string): Enode {
  const text = String(url).trim().toLowerCase()
  if (!text.startsWith('enode://')) throw invalid('it does not start with enode://')
  const [, key, address, query] = /^enode:\/\/([^@]*)@([^?]*?)\/?(?:\?(.*))?$/s.exec(text) ?? []
  if (key === undefined || address === undefined) throw invalid('@host:port is missing')
  const publicKey = parseKey(key)
  const colon = address.lastIndexOf(':')
  if (colon <= address.lastIndexOf(']')) throw invalid('the port is missing')
  const tcpPort = parsePort(address.slice(colon + 1), 'the port')
  const discport = new URLSearchParams(query).get('discport')
  return {
    publicKey,
    host: parseHost(address.slice(0, colon)),
    tcpPort,
    udpPort: discport === null ? tcpPort : parsePort(discport, 'discport'),
  }
}

/** The node's enode URL. */
export function formatEnode(node: Enode): string {
  const query = node.udpPort === node.tcpPort ? '' : `?discport=${node.udpPort}`
  return `enode://${toHex(node.publicKey)}@${formatHostPort(node.host, node.tcpPort)}${query}`
}
