import { describe, expect, test } from 'vitest'
import { createKeccak256, publicKeyOf } from '../../src/crypto/index.js'
import { fromHex, toHex } from '../../src/io/hex.js'
import { EMPTY } from '../../src/kernels/bytes.js'
import { encode } from '../../src/rlp/index.js'
import { eciesDecrypt, eciesEncrypt } from '../../src/rlpx/ecies.js'
import { decodeHello } from '../../src/rlpx/hello.js'
import { deriveSecrets, readAck, readAuth } from '../../src/rlpx/key-exchange.js'
import { coded } from '../support/assertions.js'
import * as eip8 from './eip8-vectors.js'

describe('the vectors of EIP-8', () => {
  test.each([eip8.auth2, eip8.auth3])('auth %$', (message) => {
    expect(readAuth(message, eip8.staticKeyB)).toEqual({
      publicKey: publicKeyOf(eip8.staticKeyA),
      ephemeralPublicKey: publicKeyOf(eip8.ephemeralKeyA),
      nonce: eip8.nonceA,
    })
  })

  test.each([eip8.ack2, eip8.ack3])('ack %$', (message) => {
    expect(readAck(message, eip8.staticKeyA)).toEqual({
      ephemeralPublicKey: publicKeyOf(eip8.ephemeralKeyB),
      nonce: eip8.nonceB,
    })
  })

  test('the messages of the old format decrypt to their fields', () => {
    const auth = eciesDecrypt(eip8.staticKeyB, eip8.auth1, EMPTY)
    expect([...auth.subarray(97)]).toEqual([...publicKeyOf(eip8.staticKeyA), ...eip8.nonceA, 0])
    const ack = eciesDecrypt(eip8.staticKeyA, eip8.ack1, EMPTY)
    expect([...ack]).toEqual([...publicKeyOf(eip8.ephemeralKeyB), ...eip8.nonceB, 0])
  })

  test('both sides derive the secrets', () => {
    const { auth2, ack2 } = eip8
    const ephemeralA = { privateKey: eip8.ephemeralKeyA, nonce: eip8.nonceA }
    const ephemeralB = { privateKey: eip8.ephemeralKeyB, nonce: eip8.nonceB }
    const a = deriveSecrets(true, ephemeralA, readAck(ack2, eip8.staticKeyA), auth2, ack2)
    const b = deriveSecrets(false, ephemeralB, readAuth(auth2, eip8.staticKeyB), ack2, auth2)
    expect(toHex(b.aes)).toBe('80e8632c05fed6fc2a13b0f8d31a3cf645366239170ea067065aba8e28bac487')
    expect(toHex(b.mac)).toBe('2ea74ec5dae199227dff1af715362700e989d889d7a493cb0639691efb8e5f98')
    expect(toHex(createKeccak256().update(b.ingressSeed).update(Buffer.from('foo')).digest())).toBe(
      '0c7ec6340062cc46f5e9f1e3cf86f8c8c403c5a0964f5df0ebd34a75ddc86db5',
    )
    expect(a).toEqual({ ...b, egressSeed: b.ingressSeed, ingressSeed: b.egressSeed })
  })

  test('Hello with extra fields', () => {
    expect(decodeHello(eip8.hello)).toEqual({
      version: 0x37,
      clientId: 'kneth/v0.91/plan9',
      capabilities: [
        { name: 'eth', version: 61 },
        { name: 'mork', version: 22 },
      ],
      listenPort: 9999,
      publicKey: publicKeyOf(eip8.staticKeyA),
    })
  })
})

test.each([
  ['00', 0],
  ['0050', 80],
  ['011170', 0],
])("Hello's port %s reads as %i", (hex, listenPort) => {
  const hello = encode([5, EMPTY, [], fromHex(hex), new Uint8Array(64)])
  expect(decodeHello(hello).listenPort).toBe(listenPort)
})

describe('ECIES', () => {
  const key = eip8.staticKeyA
  const ciphertext = eciesEncrypt(publicKeyOf(key), Uint8Array.of(1, 2), Uint8Array.of(9))

  test('refuses every shorter ciphertext', () => {
    expect(eciesDecrypt(key, ciphertext, Uint8Array.of(9))).toEqual(Uint8Array.of(1, 2))
    for (let size = 0; size <= 114; size++) {
      expect(() => eciesDecrypt(key, ciphertext.subarray(0, size), Uint8Array.of(9))).toThrow(
        coded('ERR_ECIES'),
      )
    }
  })

  test('refuses other authenticated data, and a key that is not on the curve', () => {
    expect(() => eciesDecrypt(key, ciphertext, EMPTY)).toThrow(coded('ERR_ECIES'))
    expect(() => eciesDecrypt(key, ciphertext.slice().fill(0, 1, 65), EMPTY)).toThrow(
      coded('ERR_INVALID_PUBLIC_KEY'),
    )
  })
})
