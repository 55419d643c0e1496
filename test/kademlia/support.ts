import type { Random } from '../support/random.js'

/** The oracle's arithmetic, which shares nothing with the product's. */
export function toNumber(id: Uint8Array): bigint {
  return BigInt(`0x${Buffer.from(id).toString('hex')}`)
}

/** The contacts by distance to `target`, nearest first. */
export function bruteForce<C extends { id: Uint8Array }>(contacts: C[], target: Uint8Array): C[] {
  const origin = toNumber(target)
  return contacts
    .map((contact) => ({ contact, distance: toNumber(contact.id) ^ origin }))
    .sort((a, b) => Number(a.distance - b.distance))
    .map(({ contact }) => contact)
}

/** A random id that shares exactly `bits` leading bits with `base`. */
export function sharing(random: Random, base: Uint8Array, bits: number): Uint8Array {
  const free = BigInt(8 * base.length - bits - 1)
  const noise = toNumber(random.bytes(base.length)) % (1n << free)
  const id = toNumber(base) ^ (1n << free) ^ noise
  return new Uint8Array(Buffer.from(id.toString(16).padStart(2 * base.length, '0'), 'hex'))
}
