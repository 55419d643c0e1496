import { EthwireError } from '../kernels/errors.js'
import { ipFamily, ipToBytes } from './ip.js'

interface Network {
  readonly bytes: Uint8Array
  readonly bits: number
}

const MAPPED_BITS = 96

function parseNetwork(text: string): Network {
  const [, address = '', length] = /^([^/]*)(?:\/(\d{1,3}))?$/.exec(text) ?? []
  const bytes = ipToBytes(address)
  if (bytes !== undefined) {
    const dropped = bytes.length === 4 && ipFamily(address) === 6 ? MAPPED_BITS : 0
    const bits = length === undefined ? 8 * bytes.length : Number(length) - dropped
    if (bits >= 0 && bits <= 8 * bytes.length) return { bytes, bits }
  }
  const problem = `"${text}" is neither an IP address nor a network such as 10.0.0.0/8`
  throw new EthwireError('ERR_INVALID_CIDR', problem)
}

function holds({ bytes, bits }: Network, address: Uint8Array): boolean {
  if (address.length !== bytes.length) return false
  for (let i = 0, left = bits; left > 0; i++, left -= 8) {
    const difference = (address[i] as number) ^ (bytes[i] as number)
    if (difference >> Math.max(0, 8 - left) !== 0) return false
  }
  return true
}

/** A set of IPv4 and IPv6 networks. An IPv4-mapped address counts as IPv4. */
export class CidrList {
  readonly #networks: Network[]

  /**
   * Takes networks such as `10.0.0.0/8` and single addresses, as a list or separated by commas.
   * Throws ERR_INVALID_CIDR.
   */
  constructor(networks: string | Iterable<string>) {
    this.#networks = (typeof networks === 'string' ? [networks] : [...networks])
      .flatMap((text) => text.split(/[\s,]+/))
      .filter((text) => text !== '')
      .map(parseNetwork)
  }

  /** How many networks it holds. */
  get size(): number {
    return this.#networks.length
  }

  /** Takes an address as text, or as 4 or 16 bytes. False for anything that is not an IP address. */
  has(ip: string | Uint8Array): boolean {
    const address = typeof ip === 'string' ? ipToBytes(ip) : ip
    return address !== undefined && this.#networks.some((network) => holds(network, address))
  }
}
