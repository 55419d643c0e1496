import { expect, test } from 'vitest'
import {
  acceptHandshake,
  decodeMessage,
  decodePackets,
  encodeHead,
  encodeMessage,
  encodePackets,
} from '../../src/discv5/index.js'
import { concatBytes } from '../../src/kernels/bytes.js'
import { expectCodedErrors, mutateBytes, mutateRlp } from '../support/mutate.js'
import { Random } from '../support/random.js'
import { someRecords } from '../support/records.js'
import { bytes } from './support.js'

const records = someRecords(2)

test.each<any>([
  { type: 'ping', enrSeq: 5n },
  { type: 'pong', enrSeq: 5n, seenAs: { ip: '2a00::1', port: 9000 } },
  { type: 'findNode', distances: [256, 255, 0] },
  { type: 'nodes', total: 2, records: records.map(({ raw }) => raw) },
  { type: 'talkRequest', protocol: bytes('utp'), payload: bytes('hello') },
  { type: 'talkResponse', payload: bytes('hello') },
])('a changed $type is read or refused', (body) => {
  const sample = encodeMessage({ requestId: bytes('id'), body })
  const mutate = (random, message) =>
    concatBytes([message.subarray(0, 1), mutateRlp(random, message.subarray(1))])
  expect(expectCodedErrors([sample], mutate, decodeMessage)).toBeGreaterThan(50)
})

test('a changed header gives a packet or a fault, and never keys', () => {
  const random = new Random('headers')
  const [{ id: localId }, remote] = records
  const [nonce, sourceId, idNonce] = [random.bytes(12), remote.id, random.bytes(16)]
  const ephemeralKey = remote.get('secp256k1')!.bytes()
  const proof = { signature: remote.signature, ephemeralKey, record: remote.raw }
  const challenge = encodeHead({ kind: 'whoareyou', nonce, idNonce, enrSeq: 1n }, idNonce)
  const datagrams = encodePackets(
    [
      encodeHead({ kind: 'message', nonce, sourceId }, idNonce),
      encodeHead({ kind: 'handshake', nonce, sourceId, ...proof }, idNonce),
      challenge,
    ].map((head) => {
      const message = random.bytes(head === challenge ? 0 : 20)
      return { destinationId: localId, head, message }
    }),
  )
  const context = { challenge, privateKey: random.bytes(32), localId, remote }
  const seen = new Set()
  const read = (datagram) => {
    const [packet]: any = decodePackets([datagram], localId, [idNonce])
    const keys = packet.header?.kind === 'handshake' && acceptHandshake(context, packet.header)
    seen.add(keys || packet.message || (packet.header?.kind ?? packet))
  }
  expect(expectCodedErrors(datagrams, mutateBytes, read, 3000)).toBe(0)
  expect(seen).toEqual(new Set(['message', 'handshake', 'whoareyou', 'foreign', 'malformed']))
})
