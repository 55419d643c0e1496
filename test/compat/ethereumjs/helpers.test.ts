import { expect, it } from 'vitest'
import { publicKeyOf } from '../../../src/crypto/index.js'
import { compressPublicKey } from '../../../src/crypto/public-keys.js'
import { fromHex } from '../../../src/io/hex.js'
import { HOST, hashOf, keyOf, original, ours, same, samePairs, tried } from './support.js'

const id = publicKeyOf(keyOf(1))
const bytes = Uint8Array.of(1, 2, 3)

same('keys, padding and logs', (lib) => [
  [lib.genPrivateKey().length, lib.genPrivateKey().constructor.name, lib.devp2pDebug.namespace],
  [lib.id2pk(id), lib.pk2id(lib.id2pk(id)), lib.pk2id(compressPublicKey(id))],
  [lib.zfill(bytes, 5), lib.zfill(bytes, 5, false), lib.zfill(bytes, 2)],
  [lib.xor(bytes, [7, 7]), lib.xor(Buffer.from(bytes), id)],
  [true, false].map((verbose) => [
    lib.formatLogId('0123456789', verbose),
    [60, 61].map((size) => lib.formatLogData('x'.repeat(size), verbose)),
  ]),
  ['c20102ffff', '8301020304'].map((hex) => lib.unstrictDecode(fromHex(hex))),
])

same('assertEq', (lib) => {
  const logged = []
  const pairs = [
    [bytes, bytes.slice()],
    [bytes, id],
    [1, 1],
    [1, 2],
    [[bytes], null],
  ]
  const errors = [undefined, 'NAME'].flatMap((name) =>
    pairs.map(([a, b]) =>
      tried(() => lib.assertEq(a, b, 'no', (...all) => logged.push(all), name)),
    ),
  )
  return [errors, logged, errors[1].getMetadata(), { ...errors[1].toObject(), stack: '' }]
})

same('Deferred', async (lib) => {
  const [kept, broken] = [lib.createDeferred(), new lib.Deferred()]
  kept.resolve(1)
  broken.reject(2)
  return Promise.allSettled([kept.promise, broken.promise])
})

same('IP addresses', (lib) => {
  const texts = [
    HOST,
    '::1',
    '::',
    '1::',
    '1:2:3:4:5:6:7:8',
    'fe80::a:b',
    '::ffff:127.0.0.1',
    'x y',
  ]
  const parsed = texts.map((text) => tried(() => lib.ipToBytes(text)))
  return [
    parsed,
    parsed.slice(0, -1).map((address) => lib.ipToString(address)),
    texts.map((text) => [lib.isV4Format(text), lib.isV6Format(text)]),
    [lib.ipToBytes(HOST, new Uint8Array(8), 2), lib.ipToBytes(HOST, undefined, 2)],
    [lib.ipToString(id, 3, 4), lib.ipToString(id, 60), lib.ipToString(bytes)],
  ]
})

same('discovery packets, byte for byte', (lib) => {
  const from = { address: HOST, udpPort: 30_303, tcpPort: null }
  const to = { address: '::1', udpPort: 1025, tcpPort: 65_535 }
  const messages = {
    ping: { version: 4, from, to },
    pong: { to, hash: hashOf(1) },
    findneighbours: { id },
    neighbours: { peers: [from, to].map((endpoint) => ({ ...endpoint, id })) },
  }
  const packets = Object.entries(messages).map(([name, data]) =>
    lib.encode(name, { ...data, timestamp: 1_800_000_000 }, keyOf(1)),
  )
  const { timestamp } = lib.decode(lib.encode('pong', messages.pong, keyOf(1))).data
  return [
    packets,
    packets.map((packet) => lib.decode(packet)),
    Math.round((timestamp - Date.now() / 1000) / 30),
    tried(() => lib.encode('hello', {}, keyOf(1))),
    tried(() => lib.encode('pong', { to: { address: 'x y' } }, keyOf(1))),
    [packets[0].with(40, 0), bytes].map((packet) => tried(() => lib.decode(packet))),
  ]
})

same('MAC', ({ MAC }) => {
  const mac = new MAC(keyOf(1))
  const steps = [
    ['update', 'text'],
    ['updateHeader', id.subarray(0, 16)],
    ['updateBody', id],
  ]
  return steps.map(([step, data]) => [mac[step](data), mac.digest()])
})

function sessions(libA, libB) {
  const other = publicKeyOf(keyOf(2))
  return [new libA.ECIES(keyOf(1), id, other), new libB.ECIES(keyOf(2), other, null)]
}

function frames(from, to) {
  return [0, 1, 16, 1000].map((size) => {
    const [header, body] = [
      from.createBlockHeader(size),
      from.createBody(new Uint8Array(size).fill(5)),
    ]
    return [header.length, body.length, to.parseHeader(header), to.parseBody(body)]
  })
}

samePairs('ECIES shakes hands by EIP-8, and frames', (libA, libB) => {
  const [a, b] = sessions(libA, libB)
  const early = [b.createAuthEIP8(), b.createAckEIP8(), a.createBlockHeader(1), a.createBody(id)]
  const secret = b._decryptMessage(a._encryptMessage(id, bytes), bytes)
  // The original wants to be told the format, though the method's name says it.
  b._gotEIP8Auth = a._gotEIP8Ack = true
  const auth = a.createAuthEIP8()
  const short = tried(() => b.parseAuthEIP8(auth.subarray(0, -1))).message.split(':')[0]
  b.parseAuthEIP8(auth)
  a.parseAckEIP8(b.createAckEIP8())
  return [
    [early, secret, short, b._remotePublicKey, frames(a, b), frames(b, a)],
    tried(() => a.parseBody(id)),
    tried(() => a.parseHeader(hashOf(1))).message.split(':')[0],
  ]
})

samePairs('ECIES shakes hands in the format before EIP-8', (libA, libB) => {
  let [a, b] = sessions(libA, libB)
  let auth = a.createAuthNonEIP8()
  // The original leaves out the leading zeros of a signature, and so spoils one auth in a hundred.
  while (libA === original && auth.length < 307) {
    ;[a, b] = sessions(libA, libB)
    auth = a.createAuthNonEIP8()
  }
  b.parseAuthPlain(auth)
  const ack = b.createAckOld()
  a.parseAckPlain(ack)
  return [auth.length, ack.length, frames(a, b), frames(b, a)]
})

it('ECIES refuses a message for another key', () => {
  const [a] = sessions(ours, ours)
  expect(() => a.parseAuthEIP8(a.createAuthEIP8())).toThrow(/another key/)
})
