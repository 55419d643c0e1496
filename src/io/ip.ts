import { isIPv4, isIPv6 } from 'node:net'
import { invalidArgument } from '../kernels/errors.js'

/** IPv4 or IPv6. */
export type IpFamily = 4 | 6

/** An IP address in canonical form, and a port. */
export interface SocketAddress {
  readonly ip: string
  readonly port: number
}

const MAPPED_PREFIX = [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0xff, 0xff]
const DOT = 0x2e
const ZERO = 0x30

function isMapped(bytes: Uint8Array): boolean {
  return bytes.length === 16 && MAPPED_PREFIX.every((byte, i) => bytes[i] === byte)
}

function ipv4Bytes(text: string): Uint8Array {
  const bytes = new Uint8Array(4)
  for (let i = 0, part = 0; i < text.length; i++) {
    const code = text.charCodeAt(i)
    if (code === DOT) part++
    else bytes[part] = (bytes[part] as number) * 10 + code - ZERO
  }
  return bytes
}

function groupBytes(groups: string): number[] {
  if (groups === '') return []
  return groups.split(':').flatMap((group) => {
    if (group.includes('.')) return [...ipv4Bytes(group)]
    const value = Number.parseInt(group, 16)
    return [value >> 8, value & 0xff]
  })
}

/**
 * The 4 or 16 bytes of an IP address, or undefined for any other text. An IPv4-mapped address
 * gives 4 bytes, and a zone such as %eth0 is left out.
 */
export function ipToBytes(text: string): Uint8Array | undefined {
  if (isIPv4(text)) return ipv4Bytes(text)
  if (!isIPv6(text)) return undefined
  const [head = '', tail = ''] = text.replace(/%.*/, '').split('::')
  const bytes = new Uint8Array(16)
  const last = groupBytes(tail)
  bytes.set(groupBytes(head))
  bytes.set(last, 16 - last.length)
  return isMapped(bytes) ? bytes.slice(12) : bytes
}

function formatIpv6(bytes: Uint8Array): string {
  const groups: string[] = []
  let run = 0
  let longest = 1
  let longestEnd = 0
  for (let i = 0; i < 16; i += 2) {
    const value = ((bytes[i] as number) << 8) | (bytes[i + 1] as number)
    groups.push(value.toString(16))
    run = value === 0 ? run + 1 : 0
    if (run > longest) {
      longest = run
      longestEnd = groups.length
    }
  }
  if (longestEnd === 0) return groups.join(':')
  return `${groups.slice(0, longestEnd - longest).join(':')}::${groups.slice(longestEnd).join(':')}`
}

/**
 * The canonical text (RFC 5952) of 4 or 16 bytes, or undefined for any other length. An
 * IPv4-mapped address comes out as IPv4.
 */
export function ipFromBytes(bytes: Uint8Array): string | undefined {
  if (bytes.length === 4) return `${bytes[0]}.${bytes[1]}.${bytes[2]}.${bytes[3]}`
  if (bytes.length !== 16) return undefined
  return isMapped(bytes) ? ipFromBytes(bytes.subarray(12)) : formatIpv6(bytes)
}

/** The one spelling under which addresses are compared, or undefined if `text` is not an address. */
export function canonicalIp(text: string): string | undefined {
  if (isIPv4(text)) return text
  const bytes = ipToBytes(text)
  return bytes && ipFromBytes(bytes)
}

/** `canonicalIp` for an argument, which must be an address. */
export function checkIp(text: string, name: string): string {
  const ip = canonicalIp(text)
  if (ip === undefined) throw invalidArgument(`${name} must be an IP address, unlike "${text}"`)
  return ip
}

/** The family of an address in canonical form. */
export function ipFamily(ip: string): IpFamily {
  return ip.includes(':') ? 6 : 4
}

/** Stands for all that one machine can send from: an IPv4 address, or the /64 of an IPv6 one. */
export function senderOf(ip: string): string {
  return ipFamily(ip) === 4 ? ip : (ipToBytes(ip)?.subarray(0, 8).join(':') ?? ip)
}
