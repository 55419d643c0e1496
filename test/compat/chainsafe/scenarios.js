// What a user of @chainsafe/discv5 can see. Each must pass with that package and with ours.
import assert from 'node:assert/strict'
import { createSocket } from 'node:dgram'
import { EventEmitter, once } from 'node:events'
import { UDPTransportService } from '@chainsafe/discv5'
import { ENR, SignableENR } from '@chainsafe/enr'
import { peerDiscoverySymbol } from '@libp2p/interface'
import { identity, until } from './nodes.js'

const ALL_FAR = Array.from({ length: 20 }, (_, i) => 256 - i)
const enrOf = (node) => node.enr.toENR()
const idsOf = (enrs) => enrs.map(({ nodeId }) => nodeId).sort()
const hex = (bytes) => Buffer.from(bytes).toString('hex')

async function connect(node, other) {
  await node.sendPing(enrOf(other))
  await until(() => other.getKadValue(node.enr.nodeId) && other.connectedPeerCount > 0)
}

/** Gauges that add up as Prometheus's do. `read` collects first. */
function registry() {
  const gauges = new Map()
  return {
    names: () => [...gauges.keys()].sort(),
    gauge({ name }) {
      const values = {}
      const add = (key) => Object.assign(values, { [key]: (values[key] ?? 0) + 1 })
      const set = (all) => Object.assign(values, { all })
      gauges.set(name, { values, set, inc: (labels) => add(labels?.type ?? 'all') })
      return gauges.get(name)
    },
    read(name, key = 'all') {
      const gauge = gauges.get(`discv5_${name}`)
      gauge.collect?.()
      return gauge.values[key] ?? 0
    },
  }
}

/** Hands packets from one node to another as objects. */
class MemoryTransport extends EventEmitter {
  ipMode = { ip4: true, ip6: false }
  flags = []
  expected = 0

  constructor(all, { enr, bindAddrs }) {
    super()
    Object.assign(this, { all, nodeId: enr.nodeId, bindAddrs: [bindAddrs.ip4] })
  }
  async start() {
    this.all.set(this.nodeId, this)
  }
  async stop() {
    this.all.delete(this.nodeId)
  }
  async send(_to, toId, packet) {
    this.flags.push(packet.header.flag)
    setImmediate(() => this.all.get(toId)?.emit('packet', this.bindAddrs[0], packet))
  }
  getContactableAddr({ ip, udp: port }) {
    return ip && { ip: { type: 4, octets: Uint8Array.from(ip.split('.'), Number) }, port }
  }
  addExpectedResponse() {
    this.expected++
  }
  removeExpectedResponse() {
    this.expected--
  }
}

export const scenarios = {
  async 'a node has its identity before it starts, and can start again after a stop'(nodes) {
    const { privateKey, enr, address } = await identity()
    const options = { enr: enr.encodeTxt(), privateKey, bindAddrs: { ip4: address } }
    const node = nodes.keep(
      nodes.api.Discv5.create({ ...options, config: { requestTimeout: 15_000 } }),
    )
    assert(node.enr instanceof SignableENR)
    assert(node.peerId.equals(enr.peerId))
    assert.deepEqual([node.isStarted(), node.bindAddrs.map(String)], [false, [String(address)]])
    const other = await nodes.start()
    for (const _ of [1, 2]) {
      await node.start()
      await node.start()
      assert.equal((await node.sendPing(enrOf(other))).enrSeq, other.enr.seq)
      assert(node.isStarted())
      await node.stop()
      assert.deepEqual([node.isStarted(), node.kadValues()], [false, []])
    }
    assert.throws(() => nodes.api.Discv5.create({ ...options, bindAddrs: {} }))
  },

  async 'the key pair signs, verifies and agrees on a secret'(nodes) {
    const [{ keypair: a, enr }, { keypair: b }] = [await nodes.create(), await nodes.create()]
    const hash = new Uint8Array(32).fill(1)
    assert.deepEqual([a.type, hex(a.publicKey)], ['secp256k1', hex(enr.publicKey)])
    assert.deepEqual([a.verify(hash, a.sign(hash)), a.verify(hash, b.sign(hash))], [true, false])
    assert.equal(hex(a.deriveSecret(b)), hex(b.deriveSecret(a)))
    const [five, zero] = ['5', '0'].map((last) => last.padStart(64, '0'))
    assert.deepEqual([nodes.api.distance(five, zero), nodes.api.log2Distance(five, zero)], [5n, 3])
  },

  async 'addEnr fills the table, before or after the start, and ignores what is invalid'(nodes) {
    const [node, first, second] = [await nodes.create(), await nodes.create(), await nodes.create()]
    const added = []
    node.on('enrAdded', (enr) => added.push(enr))
    node.addEnr(first.enr.encodeTxt())
    assert.deepEqual(idsOf(node.kadValues()), [first.enr.nodeId])
    await node.start()
    for (const enr of [enrOf(second), enrOf(second), enrOf(node), 'enr:bad']) node.addEnr(enr)
    assert.deepEqual(idsOf(added), idsOf([first.enr, second.enr]))
    assert.deepEqual(idsOf(node.kadValues()), idsOf(added))
    assert(node.getKadValue(first.enr.nodeId) instanceof ENR)
    assert.equal(node.findEnr(second.enr.nodeId).encodeTxt(), second.enr.encodeTxt())
    assert.deepEqual([node.getKadValue('0'.repeat(64)), node.connectedPeerCount], [undefined, 0])
  },

  async 'a ping tells our address, and puts each node in the table of the other'(nodes) {
    const [a, b] = [await nodes.start(), await nodes.start()]
    const added = Promise.all([once(a, 'enrAdded'), once(b, 'enrAdded')])
    const { enrSeq, addr } = await a.sendPing(enrOf(b))
    assert.deepEqual(
      [enrSeq, addr.ip.type, hex(addr.ip.octets), addr.port],
      [b.enr.seq, 4, '7f000001', a.enr.udp],
    )
    assert.deepEqual(
      (await added).map(([enr]) => enr.nodeId),
      [b.enr.nodeId, a.enr.nodeId],
    )
    await until(() => a.connectedPeerCount === 1 && b.connectedPeerCount === 1)
  },

  async 'silence is a Timeout after each attempt, and a node with no address is refused'(nodes) {
    const node = await nodes.start({ config: { requestTimeout: 100, requestRetries: 3 } })
    const startedAt = performance.now()
    await assert.rejects(node.sendPing((await identity()).enr.toENR()), (error) => {
      return error instanceof nodes.api.CodeError && error.code === 'Timeout'
    })
    assert(performance.now() - startedAt > 280)
    await assert.rejects(node.sendPing((await identity(false)).enr.toENR()), /address|multiaddr/)
    await assert.rejects(node.sendPing((await identity()).address), /peer id/)
  },

  async 'FINDNODE gives ENRs with all their values, and each is discovered'(nodes) {
    const [a, hub, c] = [await nodes.start(), await nodes.start(), await nodes.start()]
    c.enr.set('attnets', Uint8Array.of(0, 255))
    await connect(c, hub)
    const discovered = []
    a.on('discovered', (enr) => discovered.push(enr.nodeId))
    assert.deepEqual(idsOf(await a.sendFindNode(enrOf(hub), [0])), [hub.enr.nodeId])
    const found = (await a.sendFindNode(enrOf(hub), ALL_FAR)).find((enr) => enr.udp === c.enr.udp)
    assert(found instanceof ENR && found.peerId.equals(c.peerId))
    assert.deepEqual(
      [found.encodeTxt(), hex(found.kvs.get('attnets'))],
      [c.enr.encodeTxt(), '00ff'],
    )
    assert.deepEqual(discovered, [hub.enr.nodeId, c.enr.nodeId])
  },

  async 'a lookup finds a node through another'(nodes) {
    const [a, hub, c] = [await nodes.start(), await nodes.start(), await nodes.start()]
    await connect(c, hub)
    a.addEnr(enrOf(hub))
    const found = await a.findNode(c.enr.nodeId)
    assert.deepEqual(idsOf(found), idsOf([c.enr, hub.enr]))
    assert.deepEqual(idsOf(await a.findRandomNode()), idsOf(found))
  },

  async 'TALKREQ is an event, answered by its id, from a node with or without an address'(nodes) {
    const server = await nodes.start()
    for (const isListed of [true, false]) {
      const client = await nodes.start({ isListed })
      const heard = once(client, 'talkRespReceived')
      const response = client.sendTalkReq(enrOf(server), Uint8Array.of(1, 2), 'app')
      const [from, enr, request] = await once(server, 'talkReqReceived')
      const source = [client.enr.nodeId, String(client.bindAddrs[0])]
      assert.deepEqual([from.nodeId, String(from.socketAddr)], source)
      assert.deepEqual(
        [request.type, hex(request.protocol), hex(request.request)],
        [5, '617070', '0102'],
      )
      if (isListed) assert.equal(enr.nodeId, client.enr.nodeId)
      await server.sendTalkResp(from, request.id, Uint8Array.of(3))
      assert.equal(hex(await response), '03')
      const [by, , answer] = await heard
      assert.deepEqual(
        [by.nodeId, answer.type, hex(answer.id), hex(answer.response)],
        [server.enr.nodeId, 6, hex(request.id), '03'],
      )
    }
  },

  async 'a listener that throws at what a peer sent does not end the process'(nodes) {
    for (const event of ['enrAdded', 'talkReqReceived']) {
      const [client, server] = [await nodes.start(), await nodes.start()]
      let hasThrown = false
      server.once(event, () => {
        hasThrown = true
        throw new Error('cannot read it')
      })
      client.sendTalkReq(enrOf(server), Uint8Array.of(1), 'app').catch(({ code }) => code)
      await until(() => hasThrown)
      const later = await nodes.start()
      assert.equal((await later.sendPing(enrOf(server))).enrSeq, server.enr.seq)
    }
  },

  async 'a change to the local ENR reaches a peer through its periodic ping'(nodes) {
    const [a, b] = [await nodes.start({ config: { pingInterval: 200 } }), await nodes.start()]
    await connect(a, b)
    b.enr.tcp = 9000
    await until(() => a.getKadValue(b.enr.nodeId).tcp === 9000)
  },

  async 'votes give a node its address, unless enrUpdate is off'(nodes) {
    const voters = [await nodes.start(), await nodes.start()]
    for (const enrUpdate of [true, false]) {
      const config = { addrVotesToUpdateEnr: 2, enrUpdate }
      const node = await nodes.start({ isListed: false, config })
      const updates = []
      node.on('multiaddrUpdated', (address) => updates.push(String(address)))
      for (const voter of [...voters, ...voters]) await node.sendPing(enrOf(voter))
      const expected = enrUpdate ? [String(node.bindAddrs[0])] : []
      assert.deepEqual(updates, expected)
      assert.equal(node.enr.getLocationMultiaddr('udp')?.toString(), expected[0])
    }
  },

  async 'the metrics have their names and count what happens'(nodes) {
    const metrics = registry()
    const [a, b] = [
      await nodes.start({ more: () => ({ metricsRegistry: metrics }) }),
      await nodes.start(),
    ]
    await connect(a, b)
    await a.findRandomNode()
    const names = `active_session_count connected_peer_count kad_table_size lookup_count
      rate_limit_hit_ip rate_limit_hit_total rcvd_message_count sent_message_count`
    assert.deepEqual(
      metrics.names(),
      names.split(/\s+/).map((name) => `discv5_${name}`),
    )
    for (const name of [
      'active_session_count',
      'connected_peer_count',
      'kad_table_size',
      'lookup_count',
    ]) {
      assert.equal(metrics.read(name), 1, name)
    }
    assert.equal(metrics.read('sent_message_count', 'FINDNODE'), 1)
    assert.equal(metrics.read('rcvd_message_count', 'NODES'), 1)
  },

  async 'a quota drops and counts the packets of an address that sends too many'(nodes) {
    const metricsRegistry = registry()
    const quota = (maxTokens) => ({ maxTokens, replenishAllEvery: 3_600_000 })
    const rateLimiterOpts = { byIPQuota: quota(4), globalQuota: quota(1000) }
    const limited = await nodes.start({ more: () => ({ rateLimiterOpts, metricsRegistry }) })
    const socket = createSocket('udp4')
    nodes.keep({ stop: () => socket.close() })
    for (let i = 0; i < 10; i++) socket.send(new Uint8Array(100), limited.enr.udp, '127.0.0.1')
    await until(() => metricsRegistry.read('rate_limit_hit_ip') > 0)
    assert(metricsRegistry.read('rate_limit_hit_ip') <= 6)
  },

  async 'a custom transport carries packets as objects'(nodes) {
    const all = new Map()
    const more = (options) => ({ transport: new MemoryTransport(all, options) })
    const [a, b] = [await nodes.start({ more }), await nodes.start({ more })]
    assert.equal((await a.sendPing(enrOf(b))).addr.port, a.enr.udp)
    const [ofA, ofB] = [all.get(a.enr.nodeId), all.get(b.enr.nodeId)]
    assert.deepEqual(
      [ofA.flags.slice(0, 2), ofB.flags.slice(0, 2)],
      [
        [0, 2],
        [1, 0],
      ],
    )
    await a.stop()
    assert.equal(all.size, 1)
  },

  async "the package's own UDP transport works as a custom one"(nodes) {
    const more = ({ bindAddrs, enr }) => ({
      transport: new UDPTransportService({ bindAddrs, nodeId: enr.nodeId }),
    })
    const [a, b] = [await nodes.start({ more }), await nodes.start()]
    await connect(a, b)
    assert.equal((await b.sendPing(enrOf(a))).enrSeq, a.enr.seq)
  },

  async 'Discv5Discovery emits each peer with its TCP addresses'(nodes) {
    const [hub, member] = [await nodes.start(), await nodes.start()]
    Object.assign(member.enr, { tcp: 9000, ip6: '::1', tcp6: 9001 })
    await connect(member, hub)
    const { address, ...own } = await identity()
    const options = { ...own, bindAddrs: { ip4: String(address) }, bootEnrs: [hub.enr.encodeTxt()] }
    const tuning = { searchInterval: 20, lookupRequestLimit: 20, requestTimeout: 15_000 }
    const discovery = new nodes.api.Discv5Discovery({ ...options, ...tuning, enabled: true })
    assert.deepEqual([discovery[Symbol.toStringTag], discovery.searchInterval], ['discv5', 20])
    assert.equal(discovery[peerDiscoverySymbol], discovery)
    const peers = []
    discovery.addEventListener('peer', ({ detail }) => peers.push(detail))
    await nodes.keep(discovery).start()
    await until(() => peers.some(({ id }) => id.equals(member.peerId)))
    const { multiaddrs } = peers.find(({ id }) => id.equals(member.peerId))
    assert.deepEqual(multiaddrs.map(String), ['/ip4/127.0.0.1/tcp/9000', '/ip6/::1/tcp/9001'])
    await discovery.stop()
    assert(!discovery.discv5.isStarted())
  },
}
