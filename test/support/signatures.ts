// Signatures for tests, with the `secp256k1` package as the judge of each.
import secp256k1 from 'secp256k1'
import type { KeyBatch, Secp256k1Kernels } from '../../src/kernels/secp256k1.js'
import type { Random } from './random.js'

/** n, of the group. */
export const ORDER = 0xfffffffffffffffffffffffffffffffebaaedce6af48a03bbfd25e8cd0364141n
/** p, of the field. */
export const PRIME: bigint = 2n ** 256n - 2n ** 32n - 977n
/** Multiplying a point by this cube root of 1 changes only its x. */
export const LAMBDA = 0x5363ad4cc05c30e0a5261c028812645a122e22ea20816678df02967c1b23bd72n

/** What recovery and verification take. The signature has 65 bytes and the key 33. */
export interface Entry {
  hash: Uint8Array
  signature: Uint8Array
  key: Uint8Array
}

/** 32 bytes, big-endian. */
export function word(value: bigint): Uint8Array {
  return new Uint8Array(Buffer.from(value.toString(16).padStart(64, '0'), 'hex'))
}

/** The inverse of `word`. */
export function numberOf(bytes: Uint8Array): bigint {
  return BigInt(`0x${Buffer.from(bytes).toString('hex')}`)
}

/** A valid signature by a new key. */
export function signedEntry(random: Random): Entry {
  const [privateKey, hash] = [random.bytes(32), random.bytes(32)]
  const { signature, recid } = secp256k1.ecdsaSign(hash, privateKey)
  const key = secp256k1.publicKeyCreate(privateKey)
  return { hash, signature: Uint8Array.of(...signature, recid), key }
}

/** Long runs of ones and zeros, which make long carries. */
function stripedWord(random: Random): Uint8Array {
  let value = 0n
  for (let i = random.below(8); i >= 0; i--) value ^= (1n << BigInt(random.below(258))) - 1n
  return word(BigInt.asUintN(256, value))
}

/** Half are valid signatures; the rest are damaged, or made of random or striped numbers. */
export function mixedEntry(random: Random): Entry {
  const kind = random.below(8)
  if (kind < 3) {
    const next = (): Uint8Array => (kind === 0 ? random.bytes(32) : stripedWord(random))
    const signature = Uint8Array.of(...next(), ...next(), random.below(kind === 2 ? 4 : 2))
    return { hash: next(), signature, key: Uint8Array.of(2 + random.below(2), ...next()) }
  }
  const entry = signedEntry(random)
  if (kind === 3) {
    const damaged = random.pick([entry.hash, entry.signature, entry.key])
    const at = random.below(damaged.length)
    damaged[at] = (damaged[at] as number) ^ (1 << random.below(8))
  }
  return entry
}

/** The entries as the batch functions take them. */
export function pack(entries: readonly Entry[]): {
  recovery: [Uint8Array, Uint8Array]
  verification: [Uint8Array, Uint8Array, Uint8Array]
} {
  const join = (part: (entry: Entry) => Uint8Array): Uint8Array => Buffer.concat(entries.map(part))
  const hashes = join(({ hash }) => hash)
  const short = join(({ signature }) => signature.subarray(0, 64))
  return {
    recovery: [hashes, join(({ signature }) => signature)],
    verification: [hashes, short, join(({ key }) => key)],
  }
}

/** Far quicker than `toEqual` on large batches. */
export function sameBatch(a: KeyBatch, b: KeyBatch): boolean {
  return Buffer.compare(a.valid, b.valid) === 0 && Buffer.compare(a.keys, b.keys) === 0
}

/**
 * Recovers and verifies the entries as a batch and one by one, and throws unless `kernels` and
 * `judge` agree on all of it. Returns the judge's results.
 */
export function compareKernels(
  kernels: Secp256k1Kernels,
  judge: Secp256k1Kernels,
  entries: readonly Entry[],
): { recovered: KeyBatch; verified: KeyBatch } {
  const { recovery, verification } = pack(entries)
  const recovered = judge.recoverPublicKeys(...recovery)
  const verified = judge.verifySignatures(...verification)
  const hold = (agrees: boolean, what: string): void => {
    if (!agrees) throw new Error(`${what} differs from libsecp256k1`)
  }
  hold(sameBatch(kernels.recoverPublicKeys(...recovery), recovered), 'batch recovery')
  hold(sameBatch(kernels.verifySignatures(...verification), verified), 'batch verification')
  for (const [i, { hash, signature, key }] of entries.entries()) {
    const found = kernels.recoverPublicKey(hash, signature)
    const expected = recovered.keys.subarray(i * 64, i * 64 + 64)
    const agrees = found ? Buffer.compare(found, expected) === 0 : recovered.valid[i] === 0
    hold(agrees, `recovery of entry ${i}`)
    const valid = kernels.verifySignature(hash, signature.subarray(0, 64), key)
    hold(Number(valid) === verified.valid[i], `verification of entry ${i}`)
  }
  return { recovered, verified }
}
