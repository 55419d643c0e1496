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

/** An 8-byte id that starts with these bits, followed by zeros. */
export function idOf(bits: string): Uint8Array {
  const id = new Uint8Array(8)
  new DataView(id.buffer).setBigUint64(0, BigInt(`0b${bits.padEnd(64, '0')}`))
  return id
}

/** A contact that is named by the first bits of its id. */
export function contactOf(bits: string, fields = {}): any {
  return { id: idOf(bits), name: bits, ...fields }
}

/** The names that `contactOf` gave. */
export function names(contacts): string[] {
  return contacts.map(({ name }) => name)
}
