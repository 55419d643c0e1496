import { once } from 'node:events'
import { Worker } from 'node:worker_threads'
import * as theirs from '@chainsafe/discv5'
import { defaultCrypto, ENR, getV4Crypto } from '@chainsafe/enr'
import { describe, expect, onTestFinished, test } from 'vitest'
import * as ours from '../../../src/compat/chainsafe/index.js'
import { generatePrivateKey } from '../../../src/crypto/index.js'
import { createDiscv5 } from '../../../src/discv5/index.js'
import { signRecord } from '../../../src/enr/index.js'
import { toHex } from '../../../src/io/index.js'
import { coded } from '../../support/assertions.js'
import { hasIpv6Loopback } from '../../support/loopback.js'
import { Random } from '../../support/random.js'
import { libp2pNodesMeet } from './libp2p.js'
import { identity, Nodes, until } from './nodes.js'
import { scenarios } from './scenarios.js'

function nodesOf(api) {
  const nodes = new Nodes(api)
  onTestFinished(() => nodes.stop())
  return nodes
}

describe.each([
  ['@chainsafe/discv5', theirs],
  ['ethwire/chainsafe', ours],
])('%s', (_, api) => {
  test.each(Object.entries<any>(scenarios))('%s', (_, scenario) => scenario(nodesOf(api)))
})

test('two libp2p nodes find each other, and connect', () => libp2pNodesMeet(nodesOf(ours)))

test('it all runs in a Worker, which then ends by itself', async () => {
  const worker = new Worker(new URL('worker.js', import.meta.url))
  onTestFinished(async () => void (await worker.terminate()))
  const [[passed], [status]] = await Promise.all([once(worker, 'message'), once(worker, 'exit')])
  expect([passed, status]).toEqual([Object.keys(scenarios).length + 1, 0])
}, 120_000)

test('v4Crypto gives what the default crypto does', () => {
  const random = new Random('v4Crypto')
  for (let i = 0; i < 20; i++) {
    const [key, message] = [random.bytes(32), random.bytes(random.below(300))]
    const [publicKey, signature] = [defaultCrypto.publicKey(key), defaultCrypto.sign(key, message)]
    const resultsOf = (crypto) => [
      toHex(crypto.publicKey(key)),
      toHex(crypto.sign(key, message)),
      crypto.nodeId(publicKey),
      crypto.verify(publicKey, message, signature),
      crypto.verify(publicKey, message, signature.with(i, ~signature[i])),
      crypto.verify(publicKey, message, signature.subarray(1)),
      crypto.verify(publicKey.with(0, 5), message, signature),
    ]
    expect(resultsOf(ours.v4Crypto)).toEqual(resultsOf(defaultCrypto))
  }
})

describe('beyond the package', () => {
  test('what would wait for ever there settles here', async () => {
    const nodes = nodesOf(ours)
    const [node, silent] = [await nodes.create(), (await identity()).enr.toENR()]
    await expect(node.sendPing(silent)).rejects.toEqual(coded('ServiceNotStarted'))
    await node.start()
    expect(await node.findRandomNode()).toEqual([])
    await expect(node.sendPing(node.enr.toENR())).rejects.toEqual(coded('SelfRequest'))
    const rival = await nodes.create({ more: () => ({ bindAddrs: { ip4: node.bindAddrs[0] } }) })
    await expect(rival.start()).rejects.toEqual(coded('ERR_BIND'))
    node.addEnr(silent)
    const open = [node.sendPing(silent).catch(({ code }) => code), node.findRandomNode()]
    await node.stop()
    expect(await Promise.all(open)).toEqual(['ServiceNotStarted', []])
    await Promise.all([rival.start(), rival.stop()])
    expect(rival.isStarted()).toBe(false)
  })

  test('a node may be named by a multiaddr with its peer id', async () => {
    const nodes = nodesOf(ours)
    const [a, b] = [await nodes.start(), await nodes.start({ api: theirs })]
    const added = once(a, 'enrAdded')
    await a.sendPing(b.bindAddrs[0].encapsulate(`/p2p/${b.peerId}`))
    expect((await added)[0].encodeTxt()).toBe(b.enr.encodeTxt())
  })

  test('a peer that falls silent stays in the table, and is no longer connected', async () => {
    const nodes = nodesOf(ours)
    const config = { requestTimeout: 300, pingInterval: 50 }
    const [a, b] = [await nodes.start({ config }), await nodes.start()]
    const added = []
    a.on('enrAdded', (enr) => added.push(enr.nodeId))
    a.addEnr(b.enr.toENR())
    await until(() => a.connectedPeerCount === 1)
    await b.stop()
    await until(() => a.connectedPeerCount === 0)
    expect([a.kadValues().length, added]).toEqual([1, [b.enr.nodeId]])
  })

  test.runIf(hasIpv6Loopback)('each family may have a port of its own', async () => {
    const nodes = nodesOf(ours)
    const { address } = await identity()
    const { multiaddr } = await import('@multiformats/multiaddr')
    const ip6 = multiaddr(String(address).replace('ip4/127.0.0.1', 'ip6/::1'))
    const node = await nodes.start({
      more: ({ bindAddrs }) => ({ bindAddrs: { ...bindAddrs, ip6 } }),
    })
    node.enr.setLocationMultiaddr(ip6)
    for (const host of ['127.0.0.1', '::1']) {
      const asker = await createDiscv5({ privateKey: generatePrivateKey(), host, timeout: 15_000 })
      onTestFinished(() => asker.close())
      expect((await asker.ping(node.enr.encodeTxt())).seenAs?.ip).toBe(host)
    }
  })

  test('odd values in a record throw nowhere, and forged ENRs are still refused', async () => {
    const { address, ...own } = await identity()
    const options = { ...own, bindAddrs: { ip4: String(address) }, bootEnrs: [], enabled: true }
    const discovery = nodesOf(ours).keep(new ours.Discv5Discovery(options))
    const peers = []
    discovery.addEventListener('peer', ({ detail }) => peers.push(detail))
    await discovery.start()
    const [usual, odd] = [getV4Crypto(), [[], [[1]], new Uint8Array(), new Uint8Array(5)]]
    for (const [i, value] of odd.entries()) {
      const entries = { tcp: value, ip6: value, tcp6: 1, eth: [[1, 2]] }
      const record = signRecord(
        { seq: 1, ip: '127.0.0.1', udp: 1 + i, entries },
        generatePrivateKey(),
      )
      discovery.discv5.addEnr(String(record))
      expect(() => ENR.decode(record.raw.with(9, ~record.raw[9]))).toThrow()
    }
    expect([peers.length, getV4Crypto()]).toEqual([odd.length, usual])
  })

  test('a local ENR that has grown too large leaves the last good one in use', async () => {
    const nodes = nodesOf(ours)
    const [a, b] = [await nodes.start(), await nodes.start()]
    const good = b.enr.toENR()
    b.enr.set('large', new Uint8Array(300))
    expect((await a.sendPing(good)).enrSeq).toBe(good.seq)
  })
})
