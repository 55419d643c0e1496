// What ethwire does and the original does not.
import { once } from 'node:events'
import { connect as tcp } from 'node:net'
import { describe, expect, it, onTestFinished, vi } from 'vitest'
import { publicKeyOf } from '../../../src/crypto/index.js'
import { createDiscv4, decodePacket, encodePacket } from '../../../src/discv4/index.js'
import { RawCapability } from '../../support/ethereumjs-rlpx.js'
import { hasIpv6Loopback } from '../../support/loopback.js'
import { runScript } from '../../support/processes.js'
import { Random } from '../../support/random.js'
import { RawPeer } from '../../support/raw-peer.js'
import {
  boundSocket,
  connect,
  HOST,
  Journal,
  keyOf,
  mainnetAt,
  original,
  ours,
  startDpt,
  startRlpx,
} from './support.js'

const pair = async (libB = ours) => [await startRlpx(ours, 1), await startRlpx(libB, 2)]

describe('RLPx', () => {
  it.each([
    ['ours', ours],
    ['the original', original],
  ])('gets every reason across to %s, and from it to us', async (_name, lib) => {
    const [a, b] = await pair(lib)
    let round = 0
    for (const side of [0, 1]) {
      for (const reason of [0, 1, 2, 16]) {
        ;(await connect(a, b))[side].peer.disconnect(reason)
        round++
        const seen = await Promise.all([a, b].map((n) => n.journal.until('peer:removed', round)))
        expect(seen[1 - side].slice(1)).toEqual([reason, false])
      }
    }
  })

  it('keeps exactly one connection when two nodes dial each other at once', async () => {
    const nodes = await pair()
    for (let round = 0; round < 200; round++) {
      const [a, b] = round % 2 ? nodes : nodes.toReversed()
      await Promise.all([a.rlpx.connect(b.info), b.rlpx.connect(a.info)])
      const sockets = (node) =>
        new Promise<number>((resolve) => node.rlpx._server.getConnections((_, n) => resolve(n)))
      const ends = () => nodes.flatMap(({ rlpx }) => rlpx.getPeers())
      const settled = async () => {
        expect((await sockets(a)) + (await sockets(b))).toBe(1)
        expect(ends().map((peer) => peer._closed)).toEqual([false, false])
      }
      await vi.waitFor(settled, { interval: 1, timeout: 10_000 })
      const [near, far] = ends()
      expect(near._socket.localPort).toBe(far._socket.remotePort)
      near.disconnect()
      await Promise.all(ends().map((peer) => once(peer.events, 'close')))
    }
    for (const { rlpx, journal } of nodes) {
      expect(journal.all('peer:removed').length).toBe(journal.all('peer:added').length)
      expect([rlpx._getOpenSlots(), journal.all('peer:error')]).toEqual([10, []])
    }
  }, 120_000)

  it('keeps a peer when a second connection comes with its key', async () => {
    const [a, b] = await pair()
    const twin = await startRlpx(ours, 1)
    const [, far] = await connect(a, b)
    await twin.rlpx.connect(b.info)
    expect((await twin.journal.until('peer:removed')).slice(1)).toEqual([5, false])
    expect([b.rlpx.getPeers(), b.journal.all('peer:removed')]).toEqual([[far.peer], []])
  })

  it('holds maxPeers against connections that arrive together', async () => {
    const full = await startRlpx(ours, 9, { maxPeers: 2 })
    const others = await Promise.all([1, 2, 3, 4].map((n) => startRlpx(ours, n)))
    const refusals = new Journal()
    for (const { rlpx } of others) refusals.record(rlpx.events, 'peer:removed')
    await Promise.all(others.map(({ rlpx }) => rlpx.connect(full.info)))
    await refusals.until('peer:removed', 2)
    expect(full.journal.all('peer:added')).toHaveLength(2)
  })

  it('closes the oldest silent sockets, and still takes a real peer', async () => {
    const [a, b] = await pair()
    const journal = new Journal()
    for (let i = 0; i < 200; i++) {
      const socket = tcp(b.info.tcpPort, HOST).on('error', () => {})
      journal.record(socket.resume(), 'close')
      await once(socket, 'connect')
    }
    await connect(a, b)
    await journal.until('close', 200 - 74)
    b.rlpx.destroy()
    await journal.until('close', 200)
    expect(b.journal.all('peer:added')).toHaveLength(1)
  })

  it('carries a burst of 64 MiB that is sent in one tick', async () => {
    const [a, b] = await pair()
    const [near, far] = await connect(a, b)
    const payload = new Random(1).bytes(128 << 10)
    const journal = new Journal()
    far.protocol.events.removeAllListeners().on('message', (_code, [index, bytes]) => {
      journal.note(
        'got',
        index.reduce((n, byte) => 256 * n + byte, 0),
        Buffer.compare(bytes, payload),
      )
    })
    clearTimeout(near.protocol._statusTimeoutId)
    clearTimeout(far.protocol._statusTimeoutId)
    for (let i = 0; i < 512; i++) near.protocol.sendMessage(2, [i, payload])
    await journal.until('got', 512)
    expect(journal.all('got')).toEqual(Array.from({ length: 512 }, (_, i) => [i, 0]))
  })

  it('throws for a message that could not be read, and keeps the connection', async () => {
    const capabilities = [{ name: 'raw', version: 1, length: 2, constructor: RawCapability }]
    const [a, b] = await Promise.all([1, 2].map((n) => startRlpx(ours, n, { capabilities })))
    const [{ peer, protocol }] = await connect(a, b)
    expect(() => protocol.send(2, new Uint8Array(1))).toThrow('Code out of range')
    expect(() => peer._sendMessage(16, Uint8Array.of(0xc1, 1))).toThrow(/snappy/)
    expect(peer._closed).toBe(false)
  })

  it('speaks p2p/4 without compression, and drops a peer whose RLP is bad', async () => {
    const node = await startRlpx(ours, 1)
    const raw = new RawPeer(tcp(node.info.tcpPort, HOST))
    await raw.initiate(node.info.id)
    raw.send(raw.hello({ version: 4, capabilities: ['eth/68'] }), '12c105')
    const [peer] = await node.journal.until('peer:added')
    expect(await node.journal.until('message')).toEqual([2, [Uint8Array.of(5)]])
    peer.getProtocols()[0].sendMessage(2, [6])
    raw.send('12c205')
    expect(await raw.readAll()).toEqual(['12c106', '01c110'])
    expect((await node.journal.until('peer:error'))[1].code).toBe('ERR_RLP_MALFORMED')
  })

  it('refuses a bad option or key at once', async () => {
    const options = { common: mainnetAt(), capabilities: [], clientId: new Uint8Array(3000) }
    expect(() => new ours.RLPx(keyOf(1), options)).toThrow(/Hello/)
    const [a, b] = await pair()
    await expect(a.rlpx.connect({ ...b.info, id: new Uint8Array(64) })).rejects.toThrow(/point/)
    await expect(a.rlpx.connect({ ...b.info, tcpPort: -1 })).rejects.toThrow(/[Pp]ort/)
    expect(a.rlpx._getOpenSlots()).toBe(10)
  })
})

describe('DPT', () => {
  /** A node that sends only what the test tells it to. */
  async function scripted(to) {
    const socket = await boundSocket()
    onTestFinished(() => void socket.close())
    const journal = new Journal()
    socket.on('message', (bytes) => {
      const packet = decodePacket(bytes)
      journal.note(packet.message.type, packet)
    })
    const expiration = Math.floor(Date.now() / 1000) + 600
    const sendBytes = (bytes) => socket.send(bytes, to.endpoint.udpPort, HOST)
    const send = (message) => sendBytes(encodePacket({ expiration, ...message }, keyOf(7)))
    const claim = { ip: '127.9.9.9', udpPort: 9, tcpPort: 77 }
    const ping = () => send({ type: 'ping', version: 4, from: claim, to: claim })
    const pong = ({ hash }) => send({ type: 'pong', to: claim, requestHash: hash })
    return { journal, send, sendBytes, ping, pong, udpPort: socket.address().port }
  }

  it('answers FindNode, and takes a node in, only at an address that it has proved', async () => {
    const node = await startDpt(ours, 1)
    const { journal, send, sendBytes, ping, pong, udpPort } = await scripted(node)
    sendBytes(new Uint8Array(200))
    send({ type: 'findNode', target: new Uint8Array(64) })
    ping()
    const [returnPing] = await journal.until('ping')
    ping()
    await journal.until('pong', 2)
    expect([journal.all('neighbors'), node.journal.entries]).toEqual([[], []])
    pong(returnPing)
    await journal.until('neighbors')
    node.dpt._server.events.once('peers', (peers) => journal.note('told', peers))
    expect(await journal.until('told')).toEqual([[{ address: HOST, udpPort, tcpPort: 77 }]])
  })

  it('takes a long answer only when it has asked, and only up to 1,600 bytes', async () => {
    const node = await startDpt(ours, 1, { shouldFindNeighbours: false })
    const { journal, sendBytes, ping, pong, udpPort } = await scripted(node)
    const answer = (count, address, firstPort) => {
      const peers = Array.from({ length: count }, (_, i) => ({
        id: publicKeyOf(keyOf(10 + i)),
        address,
        udpPort: firstPort + i,
        tcpPort: 3000,
      }))
      sendBytes(original.encode('neighbours', { peers }, keyOf(7)))
    }
    node.dpt._server.events.on('peers', (peers) => peers.length > 1 && journal.note('told', peers))
    answer(16, HOST, 2000)
    ping()
    pong((await journal.until('ping'))[0])
    node.dpt._server.findneighbours(
      { id: publicKeyOf(keyOf(7)), address: HOST, udpPort },
      node.dpt.id,
    )
    await journal.until('findNode')
    answer(19, HOST, 3000)
    // The longest entries there are.
    answer(16, '::ffff:7f00:1', 4000)
    const [told] = await journal.until('told')
    expect(told.map((peer) => peer.udpPort)).toEqual(Array.from({ length: 16 }, (_, i) => 4000 + i))
  })

  it('serves its record, and its nearest nodes by hash, to a discv4 node', async () => {
    const node = await startDpt(ours, 1)
    const ids = Array.from({ length: 24 }, (_, i) => publicKeyOf(keyOf(10 + i)))
    for (const [i, id] of ids.entries()) {
      node.dpt._kbucket.add({ id, address: HOST, udpPort: 2000 + i, tcpPort: 2000 + i })
    }
    const options = { privateKey: keyOf(2), host: HOST, maintain: false, timeout: 20_000 }
    await using asker = await createDiscv4(options)
    const { udpPort, tcpPort } = node.endpoint
    const named = { publicKey: node.dpt.id, host: HOST, udpPort, tcpPort }
    const found = await asker.findNode(named, ids[3])
    expect([found.length, found[0].publicKey]).toEqual([16, ids[3]])
    const distances = found.map(({ id }) => ours.xor(id, found[0].id))
    expect(distances).toEqual(distances.toSorted(Buffer.compare))
    expect(await asker.requestRecord(named)).toMatchObject({ ip: HOST, udp: udpPort, tcp: tcpPort })
  })

  it('gives the place of a silent node to a new one, and otherwise bans the new one', async () => {
    const { dpt, journal } = await startDpt(ours, 1)
    const random = new Random(2)
    const far = (tcpPort) => ({
      id: random.bytes(64).with(0, dpt.id[0] ^ 0x80),
      address: HOST,
      tcpPort,
    })
    const peers = Array.from({ length: 18 }, (_, i) => far(i + 1))
    dpt._server.ping = async (peer) => peer
    for (const peer of peers.slice(0, 17)) dpt._kbucket.add(peer)
    await vi.waitFor(() => expect(dpt._banlist.has(peers[16])).toBe(true), 10_000)
    dpt._server.ping = async (peer) => (peer === peers[1] ? Promise.reject(new Error()) : peer)
    dpt._kbucket.add(peers[17])
    expect(await journal.until('peer:added', 17)).toEqual([peers[17]])
    expect(journal.all('peer:removed')).toEqual([[peers[1]]])
  })

  it("reports what the program's code throws for a packet, and goes on", async () => {
    const node = await startDpt(ours, 1)
    const { journal, ping, pong } = await scripted(node)
    const error = new Error('mine')
    node.dpt.getPeer = () => {
      throw error
    }
    ping()
    pong((await journal.until('ping'))[0])
    expect(await node.journal.until('error')).toEqual([error])
    ping()
    await journal.until('pong', 2)
  })

  it('reaches this machine at 0.0.0.0', async () => {
    const [a, b] = [await startDpt(ours, 1), await startDpt(original, 2)]
    const peer = await a.dpt.addPeer({ ...b.endpoint, address: '0.0.0.0' })
    expect(peer).toEqual({ ...b.endpoint, address: '0.0.0.0', id: b.dpt.id })
  })

  it.runIf(hasIpv6Loopback).each([
    ['::1', '::1'],
    ['::ffff:127.0.0.1', HOST],
  ])('works on an IPv6 socket bound to %s', async (host, address) => {
    const sockets = [await boundSocket('udp6', host), await boundSocket('udp6', host)]
    const [a, b] = await Promise.all(
      sockets.map((socket, i) => startDpt(ours, i + 1, { createSocket: () => socket })),
    )
    for (const { socket } of [a, b]) socket.close()
    await a.dpt.addPeer({ address, udpPort: sockets[1].address().port })
    const [peer] = await b.journal.until('peer:added')
    expect(peer).toMatchObject({ id: a.dpt.id, address, tcpPort: 30_001 })
  })
})

it('a ban ends at its time', () => {
  vi.useFakeTimers()
  onTestFinished(() => void vi.useRealTimers())
  const list = new ours.BanList()
  list.add('brief', 1000)
  list.add('lasting')
  vi.advanceTimersByTime(999)
  expect(list.has('brief')).toBe(true)
  vi.advanceTimersByTime(1)
  expect([list.has('brief'), list.has('lasting')]).toEqual([false, true])
})

it('destroy leaves nothing running, whatever was under way', async () => {
  const { status, stdout, stderr } = await runScript(`
    import { createSocket } from 'node:dgram'
    import { once } from 'node:events'
    import { createServer } from 'node:net'
    import { DPT, ETH, genPrivateKey, RLPx } from 'ethwire'
    const address = '${HOST}'
    const silentTcp = createServer((socket) => socket.unref()).listen(0, address).unref()
    const silentUdp = createSocket('udp4').bind(0, address).unref()
    await Promise.all([once(silentTcp, 'listening'), once(silentUdp, 'listening')])
    const timeout = 600_000
    const udpPort = silentUdp.address().port
    const dpt = new DPT(genPrivateKey(), { timeout, dnsAddr: address })
    const start = () => new RLPx(genPrivateKey(), { timeout, capabilities: [ETH.eth63] })
    const [a, b] = [start(), start()]
    dpt.bind(0, address)
    b.listen(0, address)
    await once(b.events, 'listening')
    a.connect({ id: b.id, address, tcpPort: b._server.address().port })
    await once(a.events, 'peer:added')
    const tcpPort = silentTcp.address().port
    await a.connect({ id: dpt.id, address, tcpPort })
    const open = [b.connect({ id: dpt.id, address, tcpPort }), dpt.addPeer({ address, udpPort })]
    for (let i = 0; i < 20; i++) dpt.bootstrap({ address, udpPort })
    dpt._addPeerBatch(Array(500).fill({ address, udpPort }))
    for (const each of [a, b, dpt]) each.destroy()
    for (const { reason } of await Promise.allSettled(open)) console.log(reason.message)
  `)
  expect([status, stderr, stdout]).toEqual([0, '', 'Server already destroyed\n'.repeat(2)])
})
