import { expect, test } from 'vitest'
import * as crypto from '../../src/crypto/index.js'
import { expectCodedErrors, mutateBytes } from '../support/mutate.js'
import { Random } from '../support/random.js'

const secret = new Random(1).bytes(32)
const key = crypto.publicKeyOf(secret)
const signature = crypto.sign(secret, secret)
const forms = [key, crypto.compressPublicKey(key), Uint8Array.of(4, ...key)]

test.each([
  ['parsePublicKey', forms, crypto.parsePublicKey],
  ['ecdh', [key], (point) => crypto.ecdh(point, secret)],
  ['recoverPublicKey', [signature], (bytes) => crypto.recoverPublicKey(secret, bytes)],
  ['verifySignature', [signature.slice(0, 64)], (rs) => crypto.verifySignature(secret, rs, key)],
])('%s takes mutated input or refuses it with a code', (_name, samples, read) => {
  expect(expectCodedErrors(samples, mutateBytes, read, 300)).toBeGreaterThan(50)
})
