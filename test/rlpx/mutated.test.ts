import { expect, test } from 'vitest'
import { publicKeyOf } from '../../src/crypto/index.js'
import { fromHex, toHex } from '../../src/io/hex.js'
import { encode } from '../../src/rlp/index.js'
import { decodeDisconnect } from '../../src/rlpx/disconnect.js'
import { eciesEncrypt } from '../../src/rlpx/ecies.js'
import { decodeHello } from '../../src/rlpx/hello.js'
import { readAck, readAuth } from '../../src/rlpx/key-exchange.js'
import { collect } from '../support/connected.js'
import { expectCodedErrors, mutateBytes, mutateRlp } from '../support/mutate.js'
import { Random } from '../support/random.js'
import { beforeHello, testProtocol } from '../support/raw-peer.js'
import * as eip8 from './eip8-vectors.js'

const key = eip8.staticKeyB
const publicKey = publicKeyOf(key)

test('Hello', () => {
  expect(expectCodedErrors([eip8.hello], mutateRlp, decodeHello)).toBeGreaterThan(50)
})

test('Disconnect always gives a reason', () => {
  const samples = ['c104', '04', '0204c104', '010004'].map((hex) => fromHex(hex))
  const read = (bytes) => expect(decodeDisconnect(bytes)).toSatisfy(Number.isSafeInteger)
  expect(expectCodedErrors(samples, mutateBytes, read)).toBe(0)
})

test('auth and ack, damaged on the way', () => {
  expect(expectCodedErrors([eip8.auth2], mutateBytes, (bytes) => readAuth(bytes, key))).toBe(500)
  const read = (bytes) => readAck(bytes, eip8.staticKeyA)
  expect(expectCodedErrors([eip8.ack2], mutateBytes, read)).toBe(500)
})

test.each([
  [
    'auth',
    readAuth,
    [Uint8Array.of(...publicKey.subarray(0, 32), ...eip8.nonceA, 0), publicKey, eip8.nonceA, 4],
  ],
  ['ack', readAck, [publicKey, eip8.nonceB, 4]],
])('%s with odd fields, properly encrypted', (_name, read, fields) => {
  const prefix = Uint8Array.of(1, 0)
  const open = (plain) =>
    read(Uint8Array.of(...prefix, ...eciesEncrypt(publicKey, plain, prefix)), key)
  expect(expectCodedErrors([encode(fields)], mutateRlp, open)).toBeGreaterThan(100)
})

test('a connection whose frames are mutated ends once, with a coded error or none', async () => {
  const random = new Random('frames')
  const codes = new Set()
  for (let i = 0; i < 200; i++) {
    const { raw, pending, clock } = await beforeHello()
    const frames = [raw.hello(), '020100c0', '100308c20102', '110100c0', '010204c104']
    const at = random.below(frames.length)
    raw.send(...frames.with(at, toHex(mutateBytes(random, fromHex(frames[at])))))
    raw.stream.end()
    const error = await pending.hello().then(
      async (peer) => {
        await collect(peer.use(testProtocol))
        return (await peer.closed).error
      },
      (thrown) => thrown,
    )
    await pending.disconnect()
    expect(clock.pending).toBe(0)
    codes.add(error?.code)
  }
  expect([...codes].sort()).toEqual([
    'ERR_BAD_MESSAGE',
    'ERR_RLPX_IDENTITY',
    'ERR_RLPX_MESSAGE_ID',
    'ERR_SNAPPY_CORRUPT',
    undefined,
  ])
})
