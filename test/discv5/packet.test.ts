import { createCipheriv } from 'node:crypto'
import { describe, expect, test } from 'vitest'
import {
  compressPublicKey,
  ecdh,
  keccak256,
  parsePublicKey,
  publicKeyOf,
  sign,
  verifySignature,
} from '../../src/crypto/index.js'
import { identityHash } from '../../src/discv5/handshake.js'
import {
  acceptHandshake,
  answerChallenge,
  decodeMessage,
  decodePackets,
  encodeHead,
  encodeMessage,
  encodePackets,
  MAX_TALK_RESPONSE_SIZE,
  maxTalkRequestSize,
} from '../../src/discv5/index.js'
import { decodeRecord, signRecord } from '../../src/enr/index.js'
import { fromHex, toHex } from '../../src/io/index.js'
import { concatBytes } from '../../src/kernels/bytes.js'
import { encode } from '../../src/rlp/index.js'
import { coded, outcome } from '../support/assertions.js'
import { atOffset } from '../support/backends.js'
import { Random } from '../support/random.js'
import * as vectors from './vectors.js'

function identity(key) {
  const privateKey = fromHex(key)
  const publicKey = publicKeyOf(privateKey)
  return { privateKey, publicKey, id: keccak256(publicKey) }
}

const a = identity('eef77acb6c6a6eebc5b363a475ac583ec7eccdb42b6481424c60f59aa326547f')
const b = identity('66fb62bfbd66b9177a138c1e5cddbe4f7c30c343e94e68df8769459cb1cde628')
const zeros = new Uint8Array(16)
const none = new Uint8Array()
const nonce = new Uint8Array(12).fill(0xff)
const ping = (enrSeq) => ({ requestId: fromHex('00000001'), body: { type: 'ping', enrSeq } }) as any
const whoareyou = (enrSeq) =>
  ({
    kind: 'whoareyou',
    nonce: fromHex('0102030405060708090a0b0c'),
    idNonce: fromHex('0102030405060708090a0b0c0d0e0f10'),
    enrSeq,
  }) as const
const challenge = encodeHead(whoareyou(0n), zeros)
const open = (datagram, key?) => decodePackets([datagram], b.id, [key])[0] as any
const seal = (head, message, key?) =>
  encodePackets([{ destinationId: b.id, head, message, key }])[0]

describe("the specification's vectors", () => {
  test('an ordinary packet', () => {
    const header = { kind: 'message', nonce, sourceId: a.id } as const
    expect(seal(encodeHead(header, zeros), encodeMessage(ping(2n)), zeros)).toEqual(vectors.ping)
    const packet = open(vectors.ping, zeros)
    expect(packet.header).toEqual(header)
    expect(decodeMessage(packet.message)).toEqual(ping(2n))
  })

  test('a challenge', () => {
    expect(toHex(challenge)).toBe(
      '000000000000000000000000000000006469736376350001010102030405060708090a0b0c00180102030405060708090a0b0c0d0e0f100000000000000000',
    )
    expect(seal(challenge, none)).toEqual(vectors.whoareyou)
    expect(open(vectors.whoareyou)).toEqual({ header: whoareyou(0n), head: challenge })
  })

  test.each([
    ['without', vectors.handshake, 1n, '4f9fac6de7567d1e3b1241dffe90f662'],
    ['with', vectors.handshakeWithRecord, 0n, '53b1c075f41876423154e157470c2f48'],
  ])('a handshake %s a record', (_, datagram, enrSeq, readKey) => {
    const challenge = encodeHead(whoareyou(enrSeq), zeros)
    const { header } = open(datagram)
    const keys = acceptHandshake({ challenge, ...b, localId: b.id, remote: a }, header)!
    expect(toHex(keys.read)).toBe(readKey)
    expect(decodeMessage(open(datagram, keys.read).message)).toEqual(ping(1n))

    const ephemeral = fromHex('0288ef00023598499cb6c940146d050d2b1fb914198c327f76aad590bead68b6')
    const answer = answerChallenge({ challenge, ...a, localId: a.id, remote: b }, ephemeral)
    expect(answer.keys).toEqual({ read: keys.write, write: keys.read })
    const record = enrSeq === 0n ? signRecord({ seq: 1, ip: '127.0.0.1' }, a.privateKey).raw : none
    const head = encodeHead({ kind: 'handshake', nonce, sourceId: a.id, ...answer, record }, zeros)
    expect(seal(head, encodeMessage(ping(1n)), answer.keys.write)).toEqual(datagram)
    if (enrSeq === 0n) expect(decodeRecord(header.record).id).toEqual(a.id)
  })

  const key = fromHex('fb757dc581730490a1d7a00deea65e9b1936924caaea8f44d476014856b68736')
  const point = fromHex('039961e4c2356d61bedb83052c115d311acb3a96f5777296dcf297351130266231')

  test('ECDH', () => {
    expect(toHex(ecdh(parsePublicKey(point), key))).toBe(
      '033b11a2a1f214567e1537ce5e509ffd9b21373247f2a3ff6841f4976f53165e7e',
    )
  })

  test('key derivation', () => {
    expect(toHex(compressPublicKey(b.publicKey))).toBe(
      '0317931e6e0840220642f230037d285d122bc59063221ef3226b1f403ddc69ca91',
    )
    const { keys } = answerChallenge({ challenge, ...a, localId: a.id, remote: b }, key)
    expect(toHex(keys.write)).toBe('dccc82d81bd610f4f76d3ebe97a40571')
    expect(toHex(keys.read)).toBe('ac74bb8773749920b0d3a8881c173ec5')
  })

  test('the identity signature', () => {
    const hash = identityHash(challenge, point, b.id)
    const signature = sign(hash, key).slice(0, 64)
    expect(toHex(signature)).toBe(
      '94852a1e2318c4e5e9d422c98eaf19d1d90d876b29cd06ca7cb7546d0fff7b484fe86c09a064fe72bdbef73ba8e9c34df0cd2b53e9d65528c2c7f336d5dfc6e6',
    )
    expect(verifySignature(hash, signature, publicKeyOf(key))).toBe(true)
  })

  // Its additional data is no packet's header, so it pins a cipher that ours is then compared with.
  test('AES-GCM', () => {
    const key = fromHex('9f2d77db7004bf8a1a85107ac686990b')
    const nonce = fromHex('27b5af763c446acd2749fe8e')
    const message = fromHex('01c20101')
    function encrypt(additional) {
      const gcm = createCipheriv('aes-128-gcm', key, nonce).setAAD(additional)
      return toHex(concatBytes([gcm.update(message), gcm.final(), gcm.getAuthTag()]))
    }
    const additional = fromHex('93a7400fa0d6a694ebc24d5cf570f65d04215b6ac00757875e3f3a5f42107903')
    expect(encrypt(additional)).toBe('a5d12a2d94b8ccb3ba55558229867dc13bfa3648')
    const head = encodeHead({ kind: 'message', nonce, sourceId: a.id })
    expect(toHex(seal(head, message, key).subarray(head.length))).toBe(encrypt(head))
  })
})

describe('packets', () => {
  test('a batch of any length comes back in order, and a bad datagram spoils no other', () => {
    const random = new Random('batch')
    const packets = Array.from({ length: 600 }, () => ({
      destinationId: b.id,
      head: encodeHead({ kind: 'message', nonce: random.bytes(12), sourceId: a.id }),
      message: random.bytes(1 + random.below(1193)),
      key: random.bytes(16),
    }))
    const datagrams = encodePackets(packets).map(atOffset)
    datagrams[3] = new Uint8Array(1281)
    datagrams[300] = random.bytes(200)
    const before = datagrams.map(toHex)
    const keys = packets.map(({ key }) => key)
    const opened: any[] = decodePackets(datagrams, b.id, keys)
    expect(datagrams.map(toHex)).toEqual(before)
    for (const datagram of datagrams) datagram.fill(0)
    const expected = packets.map(({ message }) => toHex(message))
    Object.assign(expected, { 3: 'oversized', 300: 'foreign' })
    expect(opened.map((one) => (one.message ? toHex(one.message) : one))).toEqual(expected)
  })

  test('no changed or cut packet gives a message', () => {
    for (let i = 0; i < vectors.ping.length; i++) {
      const changed = vectors.ping.slice()
      changed[i] ^= 1
      expect(open(changed, zeros).message).toBeUndefined()
      expect(open(vectors.ping.subarray(0, i), zeros).message).toBeUndefined()
    }
  })

  test('a header whose sizes or flag do not agree is malformed', () => {
    const proof = { signature: new Uint8Array(64), ephemeralKey: new Uint8Array(33), record: none }
    const handshake = encodeHead({ kind: 'handshake', nonce, sourceId: a.id, ...proof })
    const body = new Uint8Array(20)
    expect(open(seal(handshake, body)).header.kind).toBe('handshake')
    for (const [at, value] of [
      [24, 0],
      [24, 1],
      [24, 3],
      [71, 65],
    ]) {
      expect(open(seal(handshake.with(at, value), body))).toBe('malformed')
    }
    expect(open(seal(handshake, new Uint8Array(15)))).toBe('malformed')
    expect(open(seal(challenge, new Uint8Array(1)))).toBe('malformed')
  })

  test('the largest payloads fill a datagram exactly, and one more byte is refused', () => {
    const head = encodeHead({ kind: 'message', nonce, sourceId: a.id })
    const sizeOf = (body) =>
      outcome(() => seal(head, encodeMessage({ requestId: new Uint8Array(8), body }), zeros).length)
    expect(MAX_TALK_RESPONSE_SIZE).toBe(1177)
    for (const [extra, expected] of [1280, 'ERR_MESSAGE_TOO_LARGE'].entries()) {
      expect(sizeOf({ type: 'talkResponse', payload: new Uint8Array(1177 + extra) })).toBe(expected)
      for (const protocol of [none, fromHex('01'), fromHex('5000'), new Uint8Array(60)]) {
        const payload = new Uint8Array(maxTalkRequestSize(protocol) + extra)
        expect(sizeOf({ type: 'talkRequest', protocol, payload })).toBe(expected)
      }
    }
    expect(() => seal(head, new Uint8Array(1194), zeros)).toThrow(coded('ERR_MESSAGE_TOO_LARGE'))
  })
})

describe('messages', () => {
  const requestId = fromHex('0001')
  const raw = (type, fields) => concatBytes([Uint8Array.of(type), encode(fields)])

  test.each<any>([
    { type: 'ping', enrSeq: 2n ** 64n - 1n },
    { type: 'pong', enrSeq: 0n, seenAs: { ip: '20.0.0.1', port: 80 } },
    { type: 'pong', enrSeq: 2n ** 53n + 1n, seenAs: { ip: '2a00::1', port: 65_535 } },
    { type: 'findNode', distances: [256, 0, 1] },
    { type: 'nodes', total: 2, records: [signRecord({ seq: 1 }, a.privateKey).raw] },
    { type: 'talkRequest', protocol: none, payload: fromHex('00') },
    { type: 'talkResponse', payload: none },
  ])('$type comes back as it was written', (body) => {
    expect(decodeMessage(encodeMessage({ requestId, body }))).toEqual({ requestId, body })
  })

  test('a PONG with no usable address is still a PONG', () => {
    const { body } = decodeMessage(raw(2, [requestId, 1, none, 0]))
    expect(body).toEqual({ type: 'pong', enrSeq: 1n, seenAs: undefined })
  })

  test.each([
    ['no bytes', none],
    ['a topic message', raw(7, [requestId])],
    ['a long id', raw(1, [new Uint8Array(9), 1])],
    ['a missing field', raw(1, [requestId])],
    ['an extra field', raw(1, [requestId, 1, 1])],
    ['a seq over 64 bits', raw(1, [requestId, 2n ** 64n])],
    ['a list for a payload', raw(6, [requestId, []])],
  ])('refuses %s', (_, bytes) => {
    expect(() => decodeMessage(bytes)).toThrow(coded('ERR_INVALID_MESSAGE'))
  })
})
