import { keccak256 } from '../crypto/keccak.js'
import { fromHex, toHex } from '../io/hex.js'
import { checkBytes } from '../kernels/checks.js'
import { invalidArgument } from '../kernels/errors.js'

/** An Ethereum address: 20 bytes, or 0x and 40 hex digits. */
export type AddressLike = string | Uint8Array

const ADDRESS_SIZE = 20

/** A node id and an address are cut from the same hash of the public key. */
export function addressOf(nodeId: Uint8Array): Uint8Array {
  return nodeId.subarray(-ADDRESS_SIZE)
}

/** 0x and lower-case hex. */
export function formatAddress(address: Uint8Array): string {
  return `0x${toHex(address)}`
}

/** Throws for anything but an address, and for mixed case that is not the checksum of EIP-55. */
export function parseAddress(input: AddressLike): Uint8Array {
  if (typeof input !== 'string') {
    checkBytes(input, 'an address', ADDRESS_SIZE)
    return new Uint8Array(input)
  }
  const digits = /^0x([0-9a-f]{40})$/i.exec(input)?.[1]
  if (digits === undefined) throw invalidArgument('an address must be 0x and 40 hex digits')
  const lower = digits.toLowerCase()
  const hash = toHex(keccak256(Buffer.from(lower)))
  const checksummed = lower.replace(/./g, (digit, i) =>
    hash.charAt(i) >= '8' ? digit.toUpperCase() : digit,
  )
  if (![lower, digits.toUpperCase(), checksummed].includes(digits)) {
    throw invalidArgument(`the address ${input} has a wrong checksum`)
  }
  return fromHex(digits)
}
