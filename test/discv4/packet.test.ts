import * as ethereumjs from '@ethereumjs/devp2p'
import { describe, expect, test } from 'vitest'
import { keccak256, publicKeyOf } from '../../src/crypto/index.js'
import { decodePacket, decodePackets, encodePacket } from '../../src/discv4/index.js'
import { signRecord } from '../../src/enr/index.js'
import { concatBytes } from '../../src/kernels/bytes.js'
import { coded, outcome } from '../support/assertions.js'
import { Random } from '../support/random.js'
import { rawPacket } from './support.js'
import { key, vectors } from './vectors.js'

const publicKey = publicKeyOf(key)
const expiration = 1136239445
const v4 = { ip: '127.0.0.1', udpPort: 3322, tcpPort: 5544 }
const v6 = { ip: '2001:db8:85a3:8d3:1319:8a2e:370:7348', udpPort: 2222, tcpPort: 33338 }
const requestHash = keccak256(key)
const messages: any[] = [
  { type: 'ping', version: 4, from: v4, to: v6, expiration, enrSeq: 2n ** 64n - 1n },
  { type: 'pong', to: { ip: undefined, udpPort: 0, tcpPort: 0 }, requestHash, expiration },
  { type: 'findNode', target: publicKey, expiration },
  { type: 'neighbors', nodes: Array(12).fill({ ...v6, publicKey }), expiration },
  { type: 'enrRequest', expiration },
  { type: 'enrResponse', requestHash, record: signRecord({ seq: 1 }, key).raw },
]

describe("EIP-8's vectors", () => {
  test.each([
    ['ping', { version: 4, from: v4, to: { ip: '::1', udpPort: 2222, tcpPort: 3333 }, enrSeq: 1n }],
    ['ping555', { type: 'ping', version: 555, to: v6, enrSeq: undefined }],
    ['pong', { type: 'pong', to: v6, enrSeq: undefined }],
    ['findNode', { type: 'findNode', target: publicKey }],
    [
      'neighbors',
      {
        nodes: [
          { ip: '99.33.22.55', udpPort: 4444, tcpPort: 4445 },
          { ip: '1.2.3.4', udpPort: 1, tcpPort: 1 },
          { ip: '2001:db8:3c4d:15::abcd:ef12', udpPort: 3333, tcpPort: 3333 },
          { ip: v6.ip, udpPort: 999, tcpPort: 1000 },
        ],
      },
    ],
  ])('%s', (name, fields) => {
    expect(decodePacket(vectors[name])).toMatchObject({
      publicKey,
      id: keccak256(publicKey),
      message: { expiration, ...fields },
    })
  })
})

test.each(messages)('$type comes back as it was sent', (message) => {
  const bytes = encodePacket(message, key)
  expect(decodePacket(bytes)).toMatchObject({ message, publicKey, hash: bytes.subarray(0, 32) })
})

test('@ethereumjs/devp2p writes the same bytes, and its padded ports are read', () => {
  const peer = { address: v4.ip, udpPort: v4.udpPort, tcpPort: v4.tcpPort }
  const theirs = (to) =>
    ethereumjs.encode('ping', { version: 4, from: peer, to, timestamp: expiration }, key)
  const ours = encodePacket({ type: 'ping', version: 4, from: v4, to: v4, expiration }, key)
  expect(ours).toEqual(theirs(peer))
  expect(decodePacket(theirs({ ...peer, udpPort: 80, tcpPort: 0 })).message).toMatchObject({
    to: { udpPort: 80, tcpPort: 0 },
  })
})

test('a packet over 1,280 bytes is never made', () => {
  const nodes = Array(16).fill({ ...v4, publicKey })
  expect(() => encodePacket({ type: 'neighbors', nodes, expiration }, key)).toThrow('over 1280')
})

function rehashed(bytes) {
  return concatBytes([keccak256(bytes.subarray(32)), bytes.subarray(32)])
}

test.each([
  ['shorter than a header', vectors.ping.subarray(0, 97)],
  ['over 1280', rawPacket(key, 5, [expiration], new Uint8Array(1177))],
  ['hash is wrong', vectors.ping.with(0, 0)],
  ['signature is not valid', rehashed(vectors.ping.with(96, 4))],
  ['type is unknown', rawPacket(key, 9, [expiration])],
  ['type is unknown', rawPacket(key, 0, [expiration])],
  ['not those of its type', rawPacket(key, 3, [publicKey.subarray(1), expiration])],
  ['not those of its type', rawPacket(key, 5, [])],
])('names the fault: %s', (problem, bytes) => {
  expect(() => decodePacket(bytes)).toThrow(problem)
  expect(() => decodePacket(bytes)).toThrow(coded('ERR_INVALID_PACKET'))
})

test('1,280 bytes are accepted', () => {
  const bytes = rawPacket(key, 5, [expiration], new Uint8Array(1176))
  expect([bytes.length, decodePacket(bytes).message.type]).toEqual([1280, 'enrRequest'])
})

test('a batch gives what single calls do, and no changed packet keeps its signer', () => {
  const random = new Random('packets')
  const good = messages.map((message) => encodePacket(message, key))
  const batch = Array.from({ length: 600 }, (_, i) =>
    i % 3 === 0 ? random.pick(good) : rehashed(random.mutate(random.pick(good))),
  )
  for (const [i, result] of decodePackets(batch).entries()) {
    expect('code' in result ? result.code : result).toEqual(outcome(() => decodePacket(batch[i])))
    const isOriginal = good.some((bytes) => Buffer.compare(bytes, batch[i]) === 0)
    expect('publicKey' in result && Buffer.compare(result.publicKey, publicKey) === 0).toBe(
      isOriginal,
    )
  }
})
