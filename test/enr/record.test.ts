import { ENR, SignableENR } from '@chainsafe/enr'
import { expect, test } from 'vitest'
import { compressPublicKey, keccak256, publicKeyOf, sign } from '../../src/crypto/index.js'
import {
  decodeRecord,
  decodeRecords,
  formatEnode,
  NodeRecord,
  nodeFromRecord,
  parseRecord,
  signRecord,
  toNodeInfo,
} from '../../src/enr/index.js'
import { fromHex, toHex } from '../../src/io/index.js'
import { encode, encoded } from '../../src/rlp/index.js'
import { coded, outcome } from '../support/assertions.js'
import { atOffset } from '../support/backends.js'
import { Random } from '../support/random.js'

// The example of EIP-778.
const KEY = fromHex('b71c71a67e1177ad4e901695e1b4b9ee17ae16c6668d313eac2f96dbcda3f291')
const TEXT =
  'enr:-IS4QHCYrYZbAKWCBRlAy5zzaDZXJBGkcnh4MHcBFZntXNFrdvJjX04jRzjzCBOonrkTfj499SZuOh8R33Ls8RRcy5wBgmlkgnY0gmlwhH8AAAGJc2VjcDI1NmsxoQPKY0yuDUmstAHYpMa2_oxVtw0RW_QAdpzBQA8yWM0xOIN1ZHCCdl8'

const text = (value) => new Uint8Array(Buffer.from(value))
const identity = [text('id'), text('v4'), text('secp256k1'), compressPublicKey(publicKeyOf(KEY))]
const signed = (items) => encode([sign(keccak256(encode(items)), KEY).subarray(0, 64), ...items])
const reread = (content) => decodeRecord(signRecord({ seq: 1, ...content }, KEY).raw)

test("reads and rebuilds the specification's example", () => {
  const record = parseRecord(TEXT)
  expect(toHex(record.id)).toBe('a448f24c6d18e575453db13171562b71999873db5b286df957af199ec94617f7')
  expect(record).toMatchObject({ seq: 1n, ip: '127.0.0.1', udp: 30303, tcp: undefined })
  expect(record.keys()).toEqual(['id', 'ip', 'secp256k1', 'udp'])
  expect(signRecord({ seq: 1, ip: '127.0.0.1', udp: 30303 }, KEY).toString()).toBe(TEXT)
  expect(parseRecord(` ${TEXT}=\n`).toString()).toBe(TEXT)
})

test.each([
  [0n, '80'],
  [5n, '05'],
  [256n, '820100'],
  [2n ** 53n + 1n, '8720000000000001'],
  [2n ** 64n - 1n, '88ffffffffffffffff'],
])('seq %s is written minimally and read exactly', (seq, hex) => {
  const record = reread({ seq })
  expect(record.seq).toBe(seq)
  expect(toHex(record.raw.subarray(68))).toMatch(new RegExp(`^${hex}826964`))
})

test.each([-1, 0.5, 2 ** 53, 2n ** 64n])('refuses to sign seq %s', (seq) => {
  expect(() => signRecord({ seq }, KEY)).toThrow(coded('ERR_INVALID_ARGUMENT'))
})

test.each([
  ['50', 80],
  ['0050', 80],
  ['', undefined],
  ['0000', undefined],
  ['011170', undefined],
])('the port bytes "%s" mean %s', (hex, port) => {
  const record = reread({ ip: '127.0.0.1', entries: { udp: fromHex(hex) } })
  expect([record.udp, record.tcp]).toEqual([port, undefined])
  expect(nodeFromRecord(record)).toMatchObject({ udpPort: port ?? 0, tcpPort: 0 })
})

test('getters give undefined for values of the wrong shape', () => {
  const record = reread({ entries: { ip: new Uint8Array(16), ip6: [1], tcp: [], udp6: [[]] } })
  expect([record.ip, record.ip6, record.tcp, record.udp6]).toEqual(Array(4).fill(undefined))
})

test('lists, wrapped lists and unknown keys are kept byte for byte', () => {
  const forkId = [[fromHex('fc64ec04'), 1_150_000]]
  const entries = { eth: forkId, snap: [], wrapped: encode(forkId), '\xff': fromHex('0001') }
  const record = reread({ entries })
  expect(toHex(record.get('eth')!.raw)).toBe('cac984fc64ec0483118c30')
  expect(toHex(record.get('wrapped')!.raw)).toBe('8bcac984fc64ec0483118c30')
  expect(toHex(record.get('snap')!.raw)).toBe('c0')
  expect(signRecord({ seq: 1, entries: record.entries() }, KEY).raw).toEqual(record.raw)
})

test('IPv6 falls back to the plain ports, and IPv4 never to the IPv6 ones', () => {
  const v6 = reread({ ip6: '2a00::1', udp: 2000, tcp: 2001 })
  expect(nodeFromRecord(v6)).toMatchObject({ host: '2a00::1', udpPort: 2000, tcpPort: 2001 })
  expect(nodeFromRecord(v6, [4])).toBeUndefined()
  expect(() => toNodeInfo(v6, [4])).toThrow(coded('ERR_NO_ENDPOINT'))
  expect(nodeFromRecord(reread({ ip: '20.0.0.1', udp6: 2000 }))!.udpPort).toBe(0)
})

test('of two addresses, the one with ports and more reach is chosen', () => {
  const host = (content) => nodeFromRecord(reread({ ip6: '2a00::1', ...content }))!.host
  expect(host({ ip: '20.0.0.1', udp: 2000 })).toBe('20.0.0.1')
  expect(host({ ip: '10.0.0.1', udp: 2000 })).toBe('2a00::1')
  expect(host({ ip: '20.0.0.1', udp6: 2000 })).toBe('2a00::1')
})

test('every way of naming a node gives the same node', () => {
  const { record, ...node } = toNodeInfo(TEXT)
  for (const input of [record!, formatEnode(node), { ...node, host: '::ffff:127.0.0.1' }]) {
    expect(toNodeInfo(input)).toMatchObject(node)
  }
  expect(() => toNodeInfo('127.0.0.1:30303')).toThrow('enode://... or enr:...')
})

test('300 bytes are accepted and 301 are not', () => {
  const padded = (size) => [1, ...identity, text('z'), new Uint8Array(size)]
  expect(decodeRecord(signed(padded(177))).raw.length).toBe(300)
  expect(() => decodeRecord(signed(padded(178)))).toThrow('over 300 bytes')
  expect(() => reread({ entries: { z: new Uint8Array(178) } })).toThrow(coded('ERR_ENR_TOO_LARGE'))
})

test.each([
  ['not sorted', [1, ...identity, text('a'), 1]],
  ['repeated', [1, ...identity, text('z'), 1, text('z'), 1]],
  ['no value', [1, ...identity, text('z')]],
  ['not "v4"', [1, ...identity.with(1, text('v5'))]],
  ['not "v4"', [1, ...identity.slice(2)]],
  ['no secp256k1 key', [1, ...identity.slice(0, 2)]],
  ['33 bytes', [1, ...identity.with(3, publicKeyOf(KEY))]],
  ['leading zero', [encoded(fromHex('820001')), ...identity]],
  ['at most 8 bytes', [2n ** 64n, ...identity]],
  ['does not match', [1, ...identity.with(3, new Uint8Array(33).fill(2))]],
])('refuses a signed record: %s', (problem, items) => {
  expect(() => decodeRecord(signed(items))).toThrow(problem)
})

test.each([TEXT.slice(4), TEXT.replace('_', '/'), `${TEXT}AA`, `${TEXT}A`, 'enr:'])(
  'refuses text %#',
  (bad) => expect(() => parseRecord(bad)).toThrow(coded('ERR_INVALID_ENR')),
)

test('the twin of a signature, with a high s, is refused as in geth', () => {
  const order = 0xfffffffffffffffffffffffffffffffebaaedce6af48a03bbfd25e8cd0364141n
  const { raw, signature } = parseRecord(TEXT)
  const twin = raw.slice()
  twin.set(fromHex((order - BigInt(`0x${toHex(signature.subarray(32))}`)).toString(16)), 36)
  expect(() => decodeRecord(twin)).toThrow('the signature does not match')
})

test('no mutation of a record is accepted', () => {
  const random = new Random('records')
  const { raw } = parseRecord(TEXT)
  for (let i = 0; i < 2000; i++) {
    expect(outcome(() => decodeRecord(random.mutate(raw)))).toBe('ERR_INVALID_ENR')
  }
})

test('in a batch only the bad records are lost', () => {
  const random = new Random('batch')
  const records = Array.from({ length: 300 }, (_, seq) =>
    signRecord({ seq, entries: { z: random.bytes(seq % 170) } }, random.bytes(32)),
  )
  const results = decodeRecords(records.map(({ raw }, i) => (i % 7 ? raw : random.mutate(raw))))
  for (const [i, result] of results.entries()) {
    if (i % 7) expect(result).toEqual(records[i])
    else expect(result).not.toBeInstanceOf(NodeRecord)
  }
})

test('the input is copied', () => {
  const input = atOffset(parseRecord(TEXT).raw)
  const record = decodeRecord(input)
  input.fill(0)
  expect(record.toString()).toBe(TEXT)
})

test('@chainsafe/enr reads our records, and we read its', () => {
  const ours = signRecord({ seq: 9, ip: '127.0.0.1', tcp: 4000, ip6: '::1', udp6: 4001 }, KEY)
  const read = ENR.decodeTxt(ours.toString())
  expect(read).toMatchObject({ nodeId: toHex(ours.id), seq: 9n, tcp: 4000, ip6: '::1', udp6: 4001 })
  const theirs = SignableENR.createV4(KEY)
  theirs.ip = '127.0.0.1'
  theirs.udp = 80
  expect(parseRecord(theirs.encodeTxt())).toMatchObject({ ip: '127.0.0.1', udp: 80, id: ours.id })
})
