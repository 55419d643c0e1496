import { describe, expect, test } from 'vitest'
import { compressPublicKey, publicKeyOf, sign } from '../../src/crypto/index.js'
import { atOffset, backends } from '../support/backends.js'
import { Random } from '../support/random.js'
import { numberOf, ORDER, word } from '../support/signatures.js'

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

  test('takes batches from views at an offset', () => {
    const twice = (bytes) => atOffset(Buffer.concat([bytes, bytes]))
    const batch = { keys: Uint8Array.of(...key, ...key), valid: Uint8Array.of(1, 1) }
    expect(kernels.recoverPublicKeys(twice(hash), twice(signature))).toEqual(batch)
    const verification = [hash, signature.subarray(0, 64), compressPublicKey(key)].map(twice)
    expect(kernels.verifySignatures(...verification)).toEqual(batch)
  })

  test('recovers from a high s but does not verify it', () => {
    const s = numberOf(signature.subarray(32, 64))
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
