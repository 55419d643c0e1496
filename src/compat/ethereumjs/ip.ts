import { isIP, isIPv4 } from 'node:net'
import { ipFromBytes, ipToBytes as parseIp } from '../../io/ip.js'
import { asBuffer } from '../../kernels/bytes.js'

const MAPPED_PREFIX = [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0xff, 0xff]

/** Whether the text is an IPv4 address. */
export function isV4Format(ip: string): boolean {
  return isIPv4(ip)
}

/** Whether the text is an IPv6 address, or an IPv4 one. */
export function isV6Format(ip: string): boolean {
  return isIP(ip) !== 0
}

/** The text of an address of 4 or 16 bytes. Empty for any other length. */
export function ipToString(bytes: Uint8Array, offset = 0, length?: number): string {
  const address = asBuffer(bytes).subarray(offset, length === undefined ? length : offset + length)
  const text = ipFromBytes(address) ?? ''
  if (address.length !== 16 || !isIPv4(text)) return text
  return `::ffff:${[12, 14].map((at) => address.readUInt16BE(at).toString(16)).join(':')}`
}

/** Writes an address at `offset` of `bytes`, or of a new array, and returns that array. */
export function ipToBytes(ip: string, bytes?: Uint8Array, offset = 0): Uint8Array {
  const parsed = parseIp(ip)
  if (parsed === undefined) throw new Error(`Invalid ip format: ${ip}`)
  const address = parsed.length === 4 && !isIPv4(ip) ? [...MAPPED_PREFIX, ...parsed] : parsed
  const target = bytes ?? new Uint8Array(offset + address.length)
  target.set(address, offset)
  return target
}
