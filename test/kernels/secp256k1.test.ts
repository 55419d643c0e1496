import { describe, expect, test } from 'vitest'
import { compressPublicKey, publicKeyOf, sign } from '../../src/crypto/index.js'
import { fromHex } from '../../src/io/hex.js'
import { atOffset, backends, native, portable } from '../support/backends.js'
import { Random } from '../support/random.js'

const ORDER = 0xfffffffffffffffffffffffffffffffebaaedce6af48a03bbfd25e8cd0364141n
const word = (value) => fromHex(value.toString(16).padStart(64, '0'))

function signed(random) {
  const privateKey = random.bytes(32)
  const hash = random.bytes(32)
  return { hash, signature: sign(hash, privateKey), key: publicKeyOf(privateKey) }
}

describe.each(backends)('$name', ({ kernels }) => {
  const { hash, signature, key } = signed(new Random(1))

  test('recovers and verifies, from views at an offset', () => {
    expect(kernels.recoverPublicKey(atOffset(hash), atOffset(signature))).toEqual(key)
    for (const form of [key, compressPublicKey(key), Uint8Array.of(4, ...key)]) {
      expect(kernels.parsePublicKey(atOffset(form))).toEqual(key)
      expect(kernels.verifySignature(hash, signature.subarray(0, 64), atOffset(form))).toBe(true)
    }
  })

  test('recovers from a high s but does not verify it', () => {
    const s = BigInt(`0x${Buffer.from(signature.subarray(32, 64)).toString('hex')}`)
    const high = Uint8Array.of(...signature.subarray(0, 32), ...word(ORDER - s), signature[64] ^ 1)
    expect(kernels.recoverPublicKey(hash, high)).toEqual(key)
    expect(kernels.verifySignature(hash, high.subarray(0, 64), key)).toBe(false)
  })

  test.each([
    ['zeros', new Uint8Array(64)],
    ['04 and zeros', Uint8Array.of(4, ...new Uint8Array(64))],
    ['the hybrid form', Uint8Array.of(6 + (key[63] & 1), ...key)],
    ['an x with no point', Uint8Array.of(2, ...word(5n))],
    ['an x above the field', Uint8Array.of(2, ...new Uint8Array(32).fill(0xff))],
    ['a wrong length', key.subarray(1)],
    ['nothing', new Uint8Array(0)],
  ])('refuses %s as a public key', (_name, bytes) => {
    expect(kernels.parsePublicKey(bytes)).toBeUndefined()
    expect(kernels.verifySignature(hash, signature.subarray(0, 64), bytes)).toBe(false)
  })
})

test('the backends agree on batches in which some entries are damaged', () => {
  const random = new Random(2)
  const outcomes = new Set()
  for (let count = 0; count <= 17; count++) {
    const entries = Array.from({ length: count }, () => {
      const entry = signed(random)
      const key = compressPublicKey(entry.key)
      const damaged = random.pick([entry.hash, entry.signature, key, [], [], []])
      damaged[random.below(damaged.length)] ^= 1 << random.below(8)
      return { ...entry, key, short: entry.signature.subarray(0, 64) }
    })
    const packed = (field) => atOffset(Buffer.concat(entries.map((entry) => entry[field])))
    const recovery = [packed('hash'), packed('signature')]
    expect(native.recoverPublicKeys(...recovery)).toEqual(portable.recoverPublicKeys(...recovery))
    const verification = [packed('hash'), packed('short'), packed('key')]
    const verified = native.verifySignatures(...verification)
    expect(verified).toEqual(portable.verifySignatures(...verification))
    for (const flag of verified.valid) outcomes.add(flag)
  }
  expect(outcomes).toEqual(new Set([0, 1]))
})
