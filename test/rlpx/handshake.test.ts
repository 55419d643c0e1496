import { describe, expect, test } from 'vitest'
import { generatePrivateKey, publicKeyOf, sign } from '../../src/crypto/index.js'
import { fromHex, toHex } from '../../src/io/hex.js'
import { encode } from '../../src/rlp/index.js'
import { eciesEncrypt } from '../../src/rlpx/ecies.js'
import { accept, DisconnectReason, defineProtocol, initiate } from '../../src/rlpx/index.js'
import { authToken } from '../../src/rlpx/key-exchange.js'
import { coded } from '../support/assertions.js'
import { connected } from '../support/connected.js'
import { ManualClock } from '../support/manual-clock.js'
import { pipe } from '../support/pipe.js'
import { afterHello, beforeHello, RawPeer, testProtocol } from '../support/raw-peer.js'
import * as eip8 from './eip8-vectors.js'

const privateKey = eip8.staticKeyB
const publicKey = publicKeyOf(privateKey)
const protocols = [testProtocol]

function listening(options = {}) {
  const [ours, theirs] = pipe()
  const clock = new ManualClock()
  return { ours, theirs, clock, accepted: accept(ours, { privateKey, clock, ...options }) }
}

function auth({ padding = 100, claimed = publicKeyOf(eip8.staticKeyA), signature } = {}) {
  signature ??= sign(authToken(eip8.staticKeyA, publicKey, eip8.nonceA), eip8.ephemeralKeyA)
  const body = Buffer.concat([encode([signature, claimed, eip8.nonceA, 4]), Buffer.alloc(padding)])
  const prefix = Buffer.alloc(2)
  prefix.writeUInt16BE(body.length + 113)
  return Buffer.concat([prefix, eciesEncrypt(publicKey, body, prefix)])
}

describe('the key exchange', () => {
  test('works one byte at a time, in both directions', async () => {
    const streams = pipe()
    for (const stream of streams) stream.cut = (bytes) => [...bytes].map((b) => Uint8Array.of(b))
    const { dialler, listener } = await connected({ protocols }, { protocols }, streams)
    dialler.use(testProtocol).send('a', Uint8Array.of(7))
    expect((await listener.use(testProtocol).receive()).data).toEqual(Uint8Array.of(7))
    expect([dialler.inbound, listener.inbound]).toEqual([false, true])
  })

  test('keeps Hello and a message that arrive in one chunk with the ack', async () => {
    const [ours, theirs] = pipe()
    const raw = new RawPeer(theirs)
    const clock = new ManualClock()
    const pending = initiate(ours, raw.publicKey, { privateKey, protocols, clock })
    theirs.write(Buffer.concat([await raw.answer(), raw.frames(raw.hello(), '11010007')]))
    const peer = await (await pending).hello()
    expect(await peer.use(testProtocol).receive()).toMatchObject({ type: 'b', data: { 0: 7 } })
  })

  // 800 gives a size prefix of 04xx, which is how a message of the old format begins.
  test.each([0, 100, 300, 800])('accepts %i bytes of padding', async (padding) => {
    const { theirs, accepted } = listening()
    theirs.write(auth({ padding }))
    expect((await accepted).publicKey).toEqual(publicKeyOf(eip8.staticKeyA))
  })

  test.each([
    ['a size of 1', fromHex('0001'), 'no handshake message is 1 bytes'],
    ['a size above 2,048', fromHex('0801'), 'no handshake message is 2049 bytes'],
    ['plain text', Buffer.from('GET / HTTP/1.1\r\n\r\n'), 'no handshake message'],
    ['an ECIES key off the curve', auth().fill(0, 3, 67), 'not a point'],
    ['a node key off the curve', auth({ claimed: new Uint8Array(64) }), 'not a point'],
    ['a signature of zeros', auth({ signature: new Uint8Array(65) }), 'signature is invalid'],
    ['a message for another key', eip8.ack2, 'another key'],
  ])('refuses %s and closes', async (_name, bytes, problem) => {
    const { ours, theirs, accepted, clock } = listening()
    theirs.write(bytes)
    await expect(accepted).rejects.toEqual(coded('ERR_RLPX_HANDSHAKE'))
    await expect(accepted).rejects.toThrow(problem)
    expect([ours.destroyed, clock.pending]).toEqual([true, 0])
  })

  test('gives up on a dripping peer at the deadline', async () => {
    const { ours, theirs, accepted, clock } = listening({ handshakeTimeout: 5000 })
    const failure = accepted.catch((error) => error)
    for (const byte of eip8.auth2.subarray(0, 5)) {
      expect(ours.destroyed).toBe(false)
      theirs.write(Uint8Array.of(byte))
      await clock.advance(1000)
    }
    expect(await failure).toEqual(coded('ERR_HANDSHAKE_TIMEOUT'))
    expect(ours.destroyed).toBe(true)
  })

  test('can be aborted', async () => {
    const controller = new AbortController()
    const { ours, accepted, clock } = listening({ signal: controller.signal })
    controller.abort('enough')
    await expect(accepted).rejects.toMatchObject({ code: 'ERR_ABORTED', cause: 'enough' })
    expect([ours.destroyed, clock.pending]).toEqual([true, 0])
  })

  test('fails at once on a stream that is already closed', async () => {
    const [ours] = pipe()
    await expect(accept(ours.destroy(), { privateKey })).rejects.toEqual(coded('ERR_CONNECTION'))
  })
})

describe('Hello', () => {
  test.each([
    [5, 5, '020100c0', '030100c0'],
    [5, 6, '020100c0', '030100c0'],
    [5, 4, '02c0', '03c0'],
    [4, 5, '02c0', '03c0'],
  ])('versions %i and %i set the compression of the very next frame', async (...row) => {
    const [p2pVersion, version, ping, pong] = row
    const { raw, pending } = await beforeHello({ p2pVersion, clientId: 'x' })
    raw.send(raw.hello({ version }), ping)
    await pending.hello()
    expect(await raw.read()).toMatch(new RegExp(`^80f8..0${p2pVersion}78c7c6847465737401`))
    expect(await raw.read()).toBe(pong)
  })

  test('unknown capabilities and extra fields are passed over', async () => {
    const hello = { capabilities: ['zzz/1', 'test/1', 'test/99'], extra: [1, [2]] }
    const { peer, raw } = await afterHello({}, hello)
    expect(peer.shared).toEqual([{ name: 'test', version: 1 }])
    expect(peer.hello.capabilities).toHaveLength(3)
    expect(peer.publicKey).toEqual(raw.publicKey)
  })

  const snap = defineProtocol({ name: 'snap', version: 1, messages: {}, requires: 'test' })
  test.each([
    ['another key', (raw) => raw.hello({ publicKey }), 'ERR_RLPX_IDENTITY', '010204c109'],
    [
      'nothing shared',
      (raw) => raw.hello({ capabilities: ['test/2'] }),
      'ERR_USELESS_PEER',
      '010204c103',
    ],
    [
      'an orphan protocol',
      (raw) => raw.hello({ capabilities: ['snap/1'] }),
      'ERR_USELESS_PEER',
      '010204c103',
    ],
    ['too few fields', () => '80c105', 'ERR_BAD_MESSAGE', '01c102'],
    ['a Ping first', () => '02c0', 'ERR_RLPX_MESSAGE_ID', '01c102'],
    [
      'over 2,048 bytes',
      (raw) => raw.hello({ extra: [new Uint8Array(2048)] }),
      'ERR_MESSAGE_TOO_LARGE',
      '01c102',
    ],
  ])('%s is refused with a Disconnect', async (_name, frame, code, disconnect) => {
    const { raw, pending } = await beforeHello({ protocols: [testProtocol, snap] })
    raw.send(frame(raw))
    await expect(pending.hello()).rejects.toEqual(coded(code))
    expect(await raw.readAll()).toEqual([disconnect])
  })

  test('a connection to our own key is refused', async () => {
    const [a, b] = pipe()
    const options = { privateKey, clock: new ManualClock() }
    const sides = await Promise.all([initiate(a, publicKey, options), accept(b, options)])
    const results = await Promise.allSettled(sides.map((side) => side.hello()))
    expect(results.map(({ reason }) => reason.code)).toEqual(Array(2).fill('ERR_RLPX_IDENTITY'))
  })

  test.each([
    ['Hello', {}],
    ['admit', { admit: () => new Promise(() => {}) }],
    [
      "a protocol's handshake",
      {
        protocols: [
          defineProtocol({
            name: 'test',
            version: 1,
            messages: {},
            handshake: () => new Promise(() => {}),
          }),
        ],
      },
    ],
  ])('the deadline covers %s', async (stage, options) => {
    const { raw, pending, clock, stream } = await beforeHello(options)
    if (stage !== 'Hello') raw.send(raw.hello())
    const failure = pending.hello().catch((error) => error)
    await clock.advance(9999)
    expect(stream.destroyed).toBe(false)
    await clock.advance(1)
    expect(await failure).toEqual(coded('ERR_HANDSHAKE_TIMEOUT'))
    expect([stream.destroyed, clock.pending]).toEqual([true, 0])
  })

  test('admit turns a peer away with its reason', async () => {
    const seen = []
    const admit = async (peer) => {
      seen.push(peer.hello.clientId)
      return DisconnectReason.tooManyPeers
    }
    const { raw, pending } = await beforeHello({ admit })
    raw.send(raw.hello())
    await expect(pending.hello()).rejects.toThrow('we disconnected: too many peers')
    expect([seen, await raw.readAll()]).toEqual([['raw'], ['010204c104']])
  })

  test('a connection can be turned away before Hello', async () => {
    const { raw, pending } = await beforeHello()
    pending.disconnect(DisconnectReason.alreadyConnected)
    expect(await raw.readAll()).toEqual(['01c105'])
  })
})

test.each([
  [{ privateKey: toHex(generatePrivateKey()) }, 'privateKey must be a Uint8Array'],
  [{ pingInterval: 0 }, 'pingInterval must be'],
  [{ protocols: [testProtocol, testProtocol] }, 'test/1 is given twice'],
  [{ protocols: [{ name: 'eth' }] }, 'must come from defineProtocol'],
  [{ clientId: 'x'.repeat(2048) }, 'make Hello longer'],
])('a wrong option is named (%#)', async (options, problem) => {
  await expect(accept(pipe()[0], { privateKey, ...options })).rejects.toThrow(problem)
})
