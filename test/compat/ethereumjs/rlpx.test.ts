// Each scenario runs on @ethereumjs/devp2p and on ethwire, and the outcomes are compared.
import { once } from 'node:events'
import { createServer, connect as tcp } from 'node:net'
import { describe, onTestFinished } from 'vitest'
import { RawCapability } from '../../support/ethereumjs-rlpx.js'
import {
  connect,
  HOST,
  Journal,
  keyOf,
  mainnetAt,
  same,
  samePairs,
  startRlpx,
  status,
  tried,
} from './support.js'

const text = (value: string) => new TextEncoder().encode(value)
const raw = (name: string, length: number) => ({
  name,
  version: 1,
  length,
  constructor: RawCapability,
})
const bothRemoved = (...nodes) => Promise.all(nodes.map((n) => n.journal.until('peer:removed')))

describe('RLPx', () => {
  same('has the same defaults and fields', async (lib) => {
    const { rlpx } = await startRlpx(lib, 1)
    const fields = ['id', 'clientId', '_privateKey', '_timeout', '_maxPeers', '_listenPort', '_dpt']
    return [fields.map((name) => rlpx[name]), rlpx._getOpenSlots(), rlpx._getOpenQueueSlots()]
  })

  samePairs('connects, describes the peer and disconnects', async (libA, libB) => {
    const offer = ({ ETH, SNAP }) => [SNAP.snap, ETH.eth66, ETH.eth68, ETH.eth67]
    const a = await startRlpx(libA, 1, { capabilities: offer(libA), listenPort: 1234 })
    const b = await startRlpx(libB, 2, { capabilities: offer(libB), clientId: text('bé') })
    const ends = await connect(a, b)
    const facts = ends.map(({ peer }) => ({
      own: [peer.id, peer.clientId, peer.common.chainId(), peer._closed, peer._connected],
      hello: [peer.getHelloMessage(), peer._hello === peer.getHelloMessage()],
      socket: [peer._socket.remoteAddress, peer._socket.server !== undefined],
      protocols: peer.getProtocols().map((each) => [each.constructor.name, each.getVersion()]),
      ids: [16, 32, 33, 40, 41].map((id) => peer._getProtocol(id)?.offset),
      names: [peer.getMsgPrefix(2), peer.getDisconnectPrefix(16)],
    }))
    const listed = [a.rlpx.getPeers(), b.rlpx.getPeers(), a.rlpx._getOpenSlots()]
    const closes = new Journal()
    closes.record(ends[0].peer.events, 'close')
    ends[0].peer.disconnect(3)
    ends[0].peer.disconnect(2)
    await bothRemoved(a, b)
    const after = ends.map(({ peer }) => [peer._closed, peer._disconnectReason, peer._disconnectWe])
    return [facts, listed, after, closes.entries, a.journal.entries, b.journal.entries]
  })

  samePairs('tells its peers when it is destroyed', async (libA, libB) => {
    const [a, b] = [await startRlpx(libA, 1), await startRlpx(libB, 2)]
    await connect(a, b)
    a.rlpx.destroy()
    await bothRemoved(a, b)
    const refusals = [tried(() => a.rlpx.destroy()), tried(() => a.rlpx.listen(0, HOST))]
    const dial = await a.rlpx.connect(b.info).catch((error) => error)
    return [a.journal.entries, b.journal.entries, refusals, dial, b.rlpx.getPeers()]
  })

  samePairs('reports a socket that closes with no Disconnect', async (libA, libB) => {
    const [a, b] = [await startRlpx(libA, 1), await startRlpx(libB, 2)]
    const [near] = await connect(a, b)
    near.peer._socket.end()
    return bothRemoved(a, b)
  })

  samePairs('turns a peer away when it is full', async (libA, libB) => {
    const [first, second] = [await startRlpx(libA, 1), await startRlpx(libA, 2)]
    const full = await startRlpx(libB, 3, { maxPeers: 1 })
    await connect(first, full)
    await second.rlpx.connect(full.info)
    await second.journal.until('peer:removed')
    const dial = await full.rlpx.connect(second.info).catch((error) => error)
    const queued = 20 - second.rlpx._getOpenQueueSlots()
    return [second.journal.entries, full.journal.entries, dial, queued]
  })

  samePairs('refuses a client by remoteClientIdFilter', async (libA, libB) => {
    const a = await startRlpx(libA, 1, { clientId: text('Geth/PIRL') })
    const b = await startRlpx(libB, 2, { remoteClientIdFilter: ['other', 'Pirl'] })
    await a.rlpx.connect(b.info)
    await a.journal.until('peer:removed')
    return [a.journal.entries, b.journal.entries]
  })

  samePairs('says nothing of a peer that shares no capability', async (libA, libB) => {
    const a = await startRlpx(libA, 1, { capabilities: [libA.ETH.eth66] })
    const b = await startRlpx(libB, 2)
    await a.rlpx.connect(b.info)
    await once([...a.rlpx._peers.values()][0], 'close')
    return [a.journal.entries, b.journal.entries, a.rlpx._getOpenSlots()]
  })

  same('offers a capability that is added after it has started', async (lib) => {
    const [a, b] = [await startRlpx(lib, 1), await startRlpx(lib, 2)]
    a.rlpx._capabilities.push(lib.SNAP.snap)
    return (await connect(a, b))[1].peer.getHelloMessage()
  })

  same('refuses or skips dials that cannot be made', async (lib) => {
    const [a, b, gone] = [await startRlpx(lib, 1), await startRlpx(lib, 2), await startRlpx(lib, 3)]
    await connect(a, b)
    const targets = [b.info, { ...b.info, id: 'ab' }, { id: b.info.id }, { address: HOST }]
    const results = await Promise.all(targets.map((to) => a.rlpx.connect(to).catch((e) => e)))
    gone.rlpx.destroy()
    await gone.journal.until('close')
    return [results, await a.rlpx.connect(gone.info).catch(({ code }) => code)]
  })

  same('reports a port that is taken', async (lib) => {
    const { info } = await startRlpx(lib, 1)
    const rlpx = new lib.RLPx(keyOf(2), { capabilities: [], common: mainnetAt() })
    const journal = new Journal()
    journal.record(rlpx.events, 'error')
    rlpx.listen(info.tcpPort, HOST)
    const [{ code }] = await journal.until('error')
    rlpx.destroy()
    return code
  })

  same('reports a bad auth message for a peer with no id', async (lib) => {
    const { journal, info } = await startRlpx(lib, 1)
    const socket = tcp(info.tcpPort, HOST).on('error', () => {})
    socket.write(Buffer.concat([Uint8Array.of(1, 64), Buffer.alloc(320, 7)]))
    const [peer, error] = await journal.until('peer:error')
    socket.destroy()
    return [peer.getId(), peer.getHelloMessage(), peer.getProtocols(), error instanceof Error]
  })

  same('names a wrong MAC as programs expect', async (lib) => {
    const [a, b] = [await startRlpx(lib, 1), await startRlpx(lib, 2)]
    const [near] = await connect(a, b)
    near.peer._socket.write(Buffer.alloc(32))
    return (await b.journal.until('peer:error'))[1].message.split(':')[0]
  })

  samePairs('drops the peer when a listener throws', async (libA, libB) => {
    const [a, b] = [await startRlpx(libA, 1), await startRlpx(libB, 2)]
    const [near, far] = await connect(a, b)
    far.protocol.events.on('message', () => {
      throw new RangeError('mine')
    })
    near.protocol.sendMessage(2, [])
    await bothRemoved(a, b)
    return [a.journal.entries, b.journal.entries]
  })

  samePairs('runs custom capabilities, each with its own codes', async (libA, libB) => {
    const offer = ({ ETH }) => [raw('zz', 2), ETH.eth68, raw('aa', 3)]
    const a = await startRlpx(libA, 1, { capabilities: offer(libA) })
    const b = await startRlpx(libB, 2, { capabilities: offer(libB) })
    const [near, far] = (await connect(a, b)).map(({ peer }) => peer.getProtocols())
    for (const i of [0, 2]) {
      far[i].onMessage = (code, data) => b.journal.note('raw', i, code, data, data.byteOffset)
    }
    near[2].send(1, text('to zz'))
    near[1].sendMessage(2, [[1]])
    near[0].send(2, new Uint8Array(3000))
    near[0].send(0, new Uint8Array(0))
    await b.journal.until('raw', 3)
    return [b.journal.entries, tried(() => near[0].send(4, text('')))]
  })

  samePairs('runs a subclass of ETH, and messages sent by wire id', async (libA, libB) => {
    class Counting extends libB.ETH {
      _handleMessage(code, data) {
        b.journal.note('seen', code, data)
        super._handleMessage(code, data)
      }
    }
    const a = await startRlpx(libA, 1)
    const capabilities = [{ ...libB.ETH.eth68, constructor: Counting }]
    const b = await startRlpx(libB, 2, { capabilities })
    const [near] = await connect(a, b)
    near.peer._sendPing()
    const sent = near.peer._sendMessage(16 + 2, Uint8Array.of(2, 4, 0xc1, 5))
    await b.journal.until('message')
    return [sent, b.journal.entries]
  })

  samePairs('makes a Peer on a socket of the program', async (libA, libB) => {
    const journal = new Journal()
    const peerOn = (lib, socket, n, remoteId) => {
      const { id } = ids[n]
      const options = { id, port: 1, timeout: 9000, clientId: text('own'), common: mainnetAt() }
      const capabilities = [lib.ETH.eth68]
      return new lib.Peer({ ...options, socket, remoteId, privateKey: keyOf(n + 1), capabilities })
    }
    const ids = [(await startRlpx(libA, 1)).info, (await startRlpx(libA, 2)).info]
    const server = createServer((socket) => {
      const far = peerOn(libB, socket, 1, null)
      far.events.on('connect', () => far.getProtocols()[0].sendStatus(status))
    })
    onTestFinished(() => void server.close())
    await once(server.listen(0, HOST), 'listening')
    const near = peerOn(libA, tcp((server.address() as any).port, HOST), 0, ids[1].id)
    journal.record(near.events, 'connect', 'close', 'error')
    near.events.on('connect', () => {
      journal.record(near.getProtocols()[0].events, 'status')
      near.getProtocols()[0].sendStatus(status)
    })
    await journal.until('status')
    near.disconnect(8)
    await journal.until('close')
    return journal.entries
  })
})

samePairs('takes a client id that is a string', async (libA, libB) => {
  const a = await startRlpx(libA, 1, { clientId: 'crawler/v1' })
  const [, far] = await connect(a, await startRlpx(libB, 2))
  return [a.rlpx.clientId, far.peer.getHelloMessage()]
})
