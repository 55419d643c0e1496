import { createECDH } from 'node:crypto'
import { expect, test } from 'vitest'
import * as crypto from '../../src/crypto/index.js'
import { publicRandom } from '../../src/crypto/random.js'
import { coded, expectBytes } from '../support/assertions.js'
import { atOffset } from '../support/backends.js'
import { Random } from '../support/random.js'

test("public keys and shared secrets equal OpenSSL's", () => {
  const random = new Random(1)
  for (let i = 0; i < 10; i++) {
    const [ours, theirs] = [random.bytes(32), random.bytes(32)]
    const openssl = createECDH('secp256k1')
    openssl.setPrivateKey(theirs)
    const theirKey = crypto.publicKeyOf(theirs)
    expectBytes(theirKey, openssl.getPublicKey().subarray(1))
    expectBytes(crypto.compressPublicKey(theirKey), openssl.getPublicKey(null, 'compressed'))
    const secret = openssl.computeSecret(Uint8Array.of(4, ...crypto.publicKeyOf(ours)))
    expectBytes(crypto.ecdh(theirKey, ours).subarray(1), secret)
  }
})

test('secret keys, hashes and points can be views at an offset', () => {
  const random = new Random(3)
  const [key, hash] = [random.bytes(32), random.bytes(32)]
  const point = crypto.publicKeyOf(key)
  expectBytes(crypto.publicKeyOf(atOffset(key)), point)
  expectBytes(crypto.sign(atOffset(hash), atOffset(key)), crypto.sign(hash, key))
  expectBytes(crypto.ecdh(atOffset(point), atOffset(key)), crypto.ecdh(point, key))
  expectBytes(crypto.compressPublicKey(atOffset(point)), crypto.compressPublicKey(point))
})

test('a signature by a new key recovers to that key', () => {
  const key = crypto.generatePrivateKey()
  const hash = crypto.createKeccak256().update(key).digest()
  expect(crypto.recoverPublicKey(hash, crypto.sign(hash, key))).toEqual(crypto.publicKeyOf(key))
  expect(crypto.generatePrivateKey()).not.toEqual(key)
})

test('invalid keys get their own codes', () => {
  for (const key of [new Uint8Array(32), new Uint8Array(32).fill(0xff)]) {
    const point = crypto.publicKeyOf(new Uint8Array(32).fill(1))
    for (const use of [
      () => crypto.publicKeyOf(key),
      () => crypto.sign(key, key),
      () => crypto.ecdh(point, key),
    ]) {
      expect(use).toThrow(coded('ERR_INVALID_PRIVATE_KEY'))
    }
  }
  const offCurve = new Uint8Array(64)
  expect(() => crypto.parsePublicKey(offCurve)).toThrow(coded('ERR_INVALID_PUBLIC_KEY'))
  expect(() => crypto.ecdh(offCurve, crypto.generatePrivateKey())).toThrow(
    coded('ERR_INVALID_PUBLIC_KEY'),
  )
})

test('a batch of hashes is the same for views of one buffer and for separate arrays', () => {
  const random = new Random(2)
  const views = random.split(random.bytes(5000), 400).reverse()
  const expected = Buffer.concat(views.map(crypto.keccak256))
  expectBytes(crypto.keccak256Batch(views), expected)
  expectBytes(crypto.keccak256Batch(views.map((bytes) => bytes.slice())), expected)
  expect(crypto.keccak256Batch([])).toHaveLength(0)
  for (const wrong of [undefined, 5, ['ab']]) {
    expect(() => crypto.keccak256Batch(wrong)).toThrow(coded('ERR_INVALID_ARGUMENT'))
  }
})

test.each([32, 4096, 5000])('%i random bytes are random to their end', (size) => {
  expect(publicRandom(size).subarray(-16)).not.toEqual(publicRandom(size).subarray(-16))
})
