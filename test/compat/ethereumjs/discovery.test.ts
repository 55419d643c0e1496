import { createSocket } from 'node:dgram'
import { describe, expect, it, onTestFinished, vi } from 'vitest'
import { publicKeyOf } from '../../../src/crypto/index.js'
import { signTree } from '../../../src/dns/index.js'
import { signRecord } from '../../../src/enr/index.js'
import { toHex } from '../../../src/io/hex.js'
import { serveTxt } from '../../support/dns-server.js'
import { Random } from '../../support/random.js'
import {
  boundSocket,
  HOST,
  Journal,
  keyOf,
  original,
  ours,
  same,
  samePairs,
  startDpt,
  startRlpx,
  tried,
} from './support.js'

/** Ports differ from run to run: this puts each node's place in the list in that of its port. */
function withoutPorts(value, ...nodes) {
  const ports = nodes.map(({ endpoint }) => endpoint.udpPort)
  const swap = (item) => {
    if (item instanceof Error) return item.message.replace(/\d+$/, (port) => swap(Number(port)))
    if (Array.isArray(item)) return item.map(swap)
    if (item?.udpPort) return { ...item, udpPort: swap(item.udpPort) }
    return ports.includes(item) ? `port ${ports.indexOf(item)}` : item
  }
  return swap(value)
}

async function silentNode() {
  const socket = await boundSocket()
  onTestFinished(() => void socket.close())
  return { endpoint: { address: HOST, udpPort: socket.address().port, tcpPort: 1 } }
}

describe('DPT', () => {
  same('binds, closes and then refuses', async (lib) => {
    const dpt = new lib.DPT(keyOf(1), { dnsAddr: HOST })
    const journal = new Journal()
    journal.record(dpt.events, 'listening', 'close', 'error')
    dpt.bind(0, HOST)
    await journal.until('listening')
    dpt.destroy(() => journal.note('callback'))
    await journal.until('callback')
    const late = await dpt.addPeer({ address: HOST, udpPort: 9 }).catch((error) => error)
    const fields = ['id', '_privateKey', '_dnsRefreshQuantity', '_dnsNetworks', '_onlyConfirmed']
    const settings = [fields.map((name) => dpt[name]), dpt._server._timeout, dpt._server._endpoint]
    return [journal.entries, tried(() => dpt.bind(0)), tried(() => dpt.destroy()), late, settings]
  })

  same('reports a port that is taken', async (lib) => {
    const { endpoint } = await silentNode()
    const dpt = new lib.DPT(keyOf(1), { dnsAddr: HOST, createSocket: () => createSocket('udp4') })
    const journal = new Journal()
    journal.record(dpt.events, 'error')
    dpt.bind(endpoint.udpPort, HOST)
    const [{ code }] = await journal.until('error')
    dpt.destroy()
    return code
  })

  samePairs('adds, finds, removes and bans a node', async (libA, libB) => {
    const [a, b] = [await startDpt(libA, 1), await startDpt(libB, 2)]
    const peer = await a.dpt.addPeer(b.endpoint)
    await b.journal.until('peer:added')
    const names = [peer.id, toHex(peer.id), `${HOST}:30002`, { id: peer.id }, 'other']
    const found = [names.map((name) => a.dpt.getPeer(name)), a.dpt.getPeers(), a.dpt.numPeers()]
    const isSame = (await a.dpt.addPeer(b.endpoint)) === peer
    a.dpt.banPeer(peer.id)
    const banned = await a.dpt.addPeer(peer).catch((error) => error)
    const events = [[...a.journal.entries], [...b.journal.entries]]
    b.dpt.removePeer(a.endpoint)
    return withoutPorts([found, isSame, banned, events, b.journal.all('peer:removed')], a, b)
  })

  same('bans a node that does not answer', async (lib) => {
    const [a, silent] = [await startDpt(lib, 1, { timeout: 30 }), await silentNode()]
    await a.dpt.bootstrap(silent.endpoint)
    await a.dpt.bootstrap(silent.endpoint)
    const bad = [
      { address: 'nowhere', udpPort: 1 },
      { address: HOST, udpPort: 70_000 },
    ]
    const errors = await Promise.all(bad.map((peer) => a.dpt.addPeer(peer).catch((e) => e)))
    return [withoutPorts(a.journal.entries, silent), errors]
  })

  samePairs("learns a bootnode's neighbours", async (libA, libB) => {
    const hidden = { endpoint: { address: '0.0.0.0', udpPort: null, tcpPort: null } }
    const a = await startDpt(libA, 1, hidden)
    const [boot, c] = [await startDpt(libB, 2), await startDpt(libB, 3, hidden)]
    await boot.dpt.addPeer(c.endpoint)
    a.journal.record(a.dpt._server.events, 'peers')
    await a.dpt.bootstrap(boot.endpoint)
    await a.journal.until('peer:added', 2)
    return withoutPorts([a.journal.entries, boot.dpt.getPeers()], a, boot, c)
  })

  same('hears all 16 nodes of an answer from the original', async (lib) => {
    const quiet = { shouldFindNeighbours: false }
    const [a, boot] = [await startDpt(lib, 1, quiet), await startDpt(original, 2, quiet)]
    for (let n = 10; n < 30; n++) {
      const ports = { udpPort: 2000 + n, tcpPort: 2000 + n }
      boot.dpt._kbucket.add({ id: publicKeyOf(keyOf(n)), address: HOST, ...ports })
    }
    a.journal.record(a.dpt._server.events, 'peers')
    a.dpt._server.findneighbours(await a.dpt.addPeer(boot.endpoint), a.dpt.id)
    const [told] = await a.journal.until('peers')
    expect(told).toHaveLength(16)
    return told
  })

  // Otherwise two nodes with no room for each other would answer each Ping with a Ping, for ever.
  same('does not ping again a node that has only just answered', async (lib) => {
    vi.useFakeTimers({ toFake: ['performance'] })
    onTestFinished(() => void vi.useRealTimers())
    const quiet = { shouldFindNeighbours: false }
    const [a, b] = [await startDpt(lib, 1, quiet), await startDpt(original, 2, quiet)]
    a.dpt.removePeer(await a.dpt.addPeer(b.endpoint))
    const send = vi.spyOn(a.socket, 'send')
    const again = await a.dpt.addPeer(b.endpoint)
    expect(send).not.toHaveBeenCalled()
    return withoutPorts([again, a.journal.entries], b)
  })

  it('pings a node again once its answer is a second old', async () => {
    vi.useFakeTimers({ toFake: ['performance'] })
    onTestFinished(() => void vi.useRealTimers())
    const quiet = { shouldFindNeighbours: false }
    const [a, b] = [await startDpt(ours, 1, quiet), await startDpt(original, 2, quiet)]
    await a.dpt._server.ping(b.endpoint)
    vi.advanceTimersByTime(1000)
    const send = vi.spyOn(a.socket, 'send')
    await a.dpt._server.ping(b.endpoint)
    expect(send).toHaveBeenCalled()
  })

  samePairs('tells a node that it pings of the endpoint as it is now', async (libA, libB) => {
    const endpoint = { address: HOST, udpPort: null, tcpPort: null }
    const [a, b] = [await startDpt(libA, 1, { endpoint }), await startDpt(libB, 2)]
    // A program that binds port 0 knows its ports only now.
    Object.assign(endpoint, a.endpoint)
    await a.dpt.addPeer(b.endpoint)
    return withoutPorts(await b.journal.until('peer:added'), a)
  })

  samePairs('tells of confirmed nodes only, with onlyConfirmed', async (libA, libB) => {
    const quiet = { shouldFindNeighbours: false }
    const a = await startDpt(libA, 1, quiet)
    const boot = await startDpt(libB, 2, { ...quiet, onlyConfirmed: true })
    const [c, d] = [await startDpt(libB, 3, quiet), await startDpt(libB, 4, quiet)]
    for (const { endpoint } of [c, d]) await boot.dpt.addPeer(endpoint)
    const before = boot.dpt.getClosestPeers(a.dpt.id)
    boot.dpt.confirmPeer(toHex(d.dpt.id))
    a.journal.record(a.dpt._server.events, 'peers')
    a.dpt._server.findneighbours(await a.dpt.addPeer(boot.endpoint), a.dpt.id)
    const told = await a.journal.until('peers')
    return withoutPorts([before, boot.dpt.getClosestPeers(a.dpt.id), told], c, d)
  })

  same('asks each node once in ten refreshes, if it is confirmed', async (lib) => {
    const a = await startDpt(lib, 1, { onlyConfirmed: true })
    const peers = []
    for (const n of [2, 3, 4]) {
      const other = await startDpt(lib, n, { shouldFindNeighbours: false })
      peers.push(await a.dpt.addPeer(other.endpoint))
    }
    for (const { id } of peers.slice(1)) a.dpt.confirmPeer(toHex(id))
    const asked = []
    a.dpt._server.findneighbours = ({ id }, target) => asked.push(id, target.length)
    for (let i = 0; i < 10; i++) asked.push(await a.dpt.refresh())
    return asked
  })

  samePairs('makes RLPx dial what it finds, and wait for a slot', async (libA, libB) => {
    const a = await startDpt(libA, 1, { shouldFindNeighbours: false })
    const dialler = await startRlpx(libA, 1, { dpt: a.dpt, maxPeers: 1 })
    for (const n of [2, 3]) {
      const { tcpPort } = (await startRlpx(libB, n)).info
      const other = await startDpt(libB, n, { tcpPort, shouldFindNeighbours: false })
      await a.dpt.addPeer(other.endpoint)
    }
    const noTcp = await startDpt(libB, 4, { tcpPort: null, shouldFindNeighbours: false })
    const isBanned = a.dpt._banlist.has(await a.dpt.addPeer(noTcp.endpoint))
    const [first] = await dialler.journal.until('peer:added')
    first.disconnect(3)
    await dialler.journal.until('peer:removed')
    for (let i = 0; i < 10; i++) dialler.rlpx._refillConnections()
    await dialler.journal.until('peer:added', 2)
    return [dialler.journal.entries, isBanned, dialler.rlpx._dpt === a.dpt]
  })
})

describe('KBucket and BanList', () => {
  same('keep, challenge and order the same nodes', (lib) => {
    const random = new Random(1)
    const table = new lib.KBucket(random.bytes(64))
    const journal = new Journal()
    journal.record(table.events, 'added', 'removed', 'ping')
    const peers = Array.from({ length: 150 }, (_, i) => ({
      id: random.bytes(64),
      address: '127.0.0.1',
      tcpPort: i % 140,
    }))
    for (const [i, peer] of peers.entries()) {
      table.add(peer)
      if (i % 9 === 8) table.remove(i % 2 ? peers[i - 5].id : `127.0.0.1:${i - 5}`)
    }
    const closest = [peers[3].id, random.bytes(64)].map((id) => table.closest(id))
    const all = table.getAll().sort((a, b) => a.tcpPort - b.tcpPort)
    const errors = [tried(() => table.add({})), tried(() => table.closest('a'))]
    const keys = ['a', keyOf(1), {}, { address: HOST }, peers[1]].map(lib.KBucket.getKeys)
    return [journal.entries, closest, all, errors, keys]
  })

  same('ban by id and by endpoint', (lib) => {
    const list = new lib.BanList()
    list.add({ id: keyOf(1), address: HOST, tcpPort: 1 }, 60_000)
    list.add('text')
    const asked = [keyOf(1), keyOf(2), toHex(keyOf(1)), `${HOST}:1`, 'text', { address: HOST }]
    return asked.map((each) => list.has(each))
  })
})

describe('DNS and ENR', () => {
  const record = (n, fields = {}) =>
    signRecord({ seq: 1, ip: `127.0.0.${n}`, tcp: 300 + n, udp: 400 + n, ...fields }, keyOf(n))
  const treeOf = (records, n = 9) => signTree({ domain: 'nodes.test', seq: 1, records }, keyOf(n))

  async function serve(tree) {
    const server = await serveTxt(tree.txt)
    onTestFinished(server.close)
    return server.address
  }

  same('parse each kind of entry', ({ ENR }) => {
    const tree = treeOf([record(1), record(2)])
    const root = new Map(tree.txt).get('nodes.test')
    const { publicKey } = ENR.parseTree(tree.url)
    const otherKey = ENR.parseTree(treeOf([], 8).url).publicKey
    const forged = record(1).raw.with(10, record(1).raw[10] ^ 1)
    return [
      ...[String(record(1)), `enr:${Buffer.from(forged).toString('base64url')}`, 'x'].map((text) =>
        tried(() => ENR.parseAndVerifyRecord(text)),
      ),
      ...[publicKey, otherKey].map((key) => tried(() => ENR.parseAndVerifyRoot(root, key))),
      ...['x', 'enrtree-root:v1 e=A', root.split(' sig')[0]].map((text) =>
        tried(() => ENR.parseAndVerifyRoot(text, publicKey)),
      ),
      ...[tree.url, 'x', 'enrtree://', 'enrtree://KEY@'].map((url) =>
        tried(() => ENR.parseTree(url)),
      ),
      ...['enrtree-branch:A,B', 'enrtree-branch:', 'x'].map((t) => tried(() => ENR.parseBranch(t))),
    ]
  })

  same('take nodes from a tree, one for each address', async (lib) => {
    const twin = signRecord({ seq: 1, ip: '127.0.0.1', tcp: 301, udp: 401 }, keyOf(7))
    const tree = treeOf([record(1), twin])
    const dns = new lib.DNS({ dnsServerAddress: await serve(tree) })
    const missing = tree.url.replace('nodes.', 'missing.')
    return [
      await dns.getPeers(5, [tree.url]),
      await dns.getPeers(0, [tree.url]),
      await dns.getPeers(1, [treeOf([], 8).url]),
      await dns.getPeers(1, [missing]).catch(({ code }) => code),
    ]
  })

  same('feed a DPT on refresh', async (lib) => {
    const b = await startDpt(lib, 2, { shouldFindNeighbours: false })
    const tree = treeOf([record(2, { ip: HOST, udp: b.endpoint.udpPort })])
    const dns = { shouldGetDnsPeers: true, dnsNetworks: [tree.url], dnsAddr: await serve(tree) }
    const a = await startDpt(lib, 1, { ...dns, dnsRefreshQuantity: 2 })
    await a.dpt.refresh()
    const [peer] = await a.journal.until('peer:added')
    expect(peer.id).toEqual(publicKeyOf(keyOf(2)))
    return withoutPorts(a.journal.entries, b)
  })

  it('find every usable node of a deep tree, and ask a mock if one is set', async () => {
    const records = Array.from({ length: 40 }, (_, i) => record(i + 1))
    const tree = treeOf([...records, record(50, { tcp: undefined })])
    const zone = new Map(tree.txt)
    const dns = new ours.DNS({ dnsServerAddress: HOST })
    dns.__setNativeDNSModuleResolve({ resolve: (name) => [[zone.get(name)]] })
    expect(await dns.getPeers(7, [tree.url])).toHaveLength(7)
    const all = await dns.getPeers(100, [tree.url])
    expect(all.map(({ address }) => address).sort()).toEqual(records.map(({ ip }) => ip).sort())
  })
})
