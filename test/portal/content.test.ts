import { describe, expect, test, vi } from 'vitest'
import { sizePrefix } from '../../src/overlay/frames.js'
import { Overlay } from '../../src/overlay/index.js'
import { decodeMessage, encodeMessage, MemoryStore, OfferCode } from '../../src/portal/index.js'
import { isWithin } from '../../src/portal/radius.js'
import { Utp } from '../../src/utp/index.js'
import { coded, expectBytes } from '../support/assertions.js'
import { MemoryNetwork } from '../support/memory-network.js'
import { memoryDiscv5 } from '../utp/support.js'
import { blob, blobs, memoryPortal } from './support.js'

async function joined(count: number, options = {}, network = new MemoryNetwork()) {
  const nodes = Array.from({ length: count }, () => memoryPortal(network, options))
  for (const { net } of nodes.slice(1)) await network.clock.run(net.bootstrap([nodes[0].record]))
  await network.clock.advance(1000)
  return { network, clock: network.clock, nodes }
}

/** A store that keeps a fixed radius. */
function withRadius(radius: bigint) {
  return (localId) =>
    Object.defineProperty(new MemoryStore({ localId, capacity: 1 << 30 }), 'radius', {
      value: radius,
    })
}

/** A member that a test speaks for, message by message. */
function puppet(network: MemoryNetwork) {
  const { clock } = network
  const discv5 = memoryDiscv5(network)
  discv5.local.update({ p: [2, 2, 1] })
  const overlay = new Overlay(discv5, { protocol: blobs.protocol, clock, maintain: false })
  const offer = async (to, keys): Promise<any> =>
    decodeMessage(
      await clock.run(overlay.request(to.record, encodeMessage({ type: 'offer', keys }))),
    )
  return { overlay, offer, utp: new Utp(discv5, { clock }), record: discv5.local.record }
}

describe('offers', () => {
  test('each key gets the code that says why it is declined', async () => {
    const network = new MemoryNetwork()
    const canValidate = (key) => key[31] !== 6
    const node = memoryPortal(network, {
      makeStore: withRadius(1n << 16n),
      definition: { canValidate },
      maxTransfers: 4,
    })
    const near = (last) => Uint8Array.of(...node.record.id.subarray(0, 31), last)
    node.store.put(near(2), Uint8Array.of(1))
    const peer = puppet(network)
    const keys = [near(0), Uint8Array.of(1), near(2), blob(1).key, near(0), near(6)]
    expect((await peer.offer(node, keys)).codes).toEqual([0, 1, 2, 3, 5, 6])
    expect((await peer.offer(node, [near(4), near(0)])).codes).toEqual([4, 5])
    // One peer has used up its own share alone, and an id that it never uses expires.
    expect((await puppet(network).offer(node, [near(4)])).codes).toEqual([0])
    await network.clock.advance(11_000)
    expect((await peer.offer(node, [near(0), near(4)])).codes).toEqual([0, 0])
  })

  test('more than 64 items go in several offers, and only the accepted are sent', async () => {
    const { clock, nodes } = await joined(2)
    const items = Array.from({ length: 100 }, (_, i) => blob(i * 50, i))
    nodes[1].store.put(items[70].key, items[70].content)
    const codes = await clock.run(nodes[0].net.offer(nodes[1].record, items))
    expect(codes).toEqual(items.map((_, i) => (i === 70 ? OfferCode.alreadyStored : 0)))
    await clock.advance(100)
    for (const { key, content } of items)
      expectBytes(nodes[1].store.get(key) as Uint8Array, content)
    expect(nodes.map(({ net }) => net.stats())).toMatchObject([
      { delivered: 99, transfers: 0 },
      { received: 99, transfers: 0 },
    ])
  })

  test('invalid content in an offer is neither stored nor gossiped, and the rest is', async () => {
    const { network, clock, nodes } = await joined(3)
    const [bad, good] = [blob(3000, 'bad'), blob(3000, 'good')]
    const heard: Uint8Array[] = []
    for (const { net } of nodes) net.on('content', ({ key }) => heard.push(key))
    const peer = puppet(network)
    const { connectionId } = await peer.offer(nodes[0], [bad.key, good.key])
    const frame = Buffer.concat([sizePrefix(3000), good.content])
    peer.utp.connect(nodes[0].record, connectionId).end(Buffer.concat([frame, frame]))
    await clock.advance(5000)
    expect(heard).toEqual([good.key, good.key, good.key])
    expect(nodes.map(({ store }) => store.has(bad.key))).toEqual([false, false, false])
    expect(nodes.map(({ net }) => net.stats().invalid)).toEqual([1, 0, 0])
  })

  test.each([
    ['announces too much', (stream) => stream.write(sizePrefix(2 ** 32 - 1)), 100],
    ['has an endless prefix', (stream) => stream.write(Buffer.alloc(9, 0x80)), 100],
    ['ends early', (stream) => stream.end(Uint8Array.of(5, 1, 2)), 100],
    ['stalls', (stream) => stream.write(Uint8Array.of(5, 1, 2)), 60_100],
  ])('a transfer that %s is dropped, and frees its key', async (_name, act, time) => {
    const network = new MemoryNetwork()
    const [node, peer, { key }] = [memoryPortal(network), puppet(network), blob(5)]
    act(peer.utp.connect(node.record, (await peer.offer(node, [key])).connectionId))
    await network.clock.advance(time)
    expect(node.net.stats()).toMatchObject({ failedTransfers: 1, transfers: 0, received: 0 })
    expect((await peer.offer(node, [key])).codes).toEqual([0])
  })

  test('a stalled offer holds its key against other peers for three seconds, not for the whole transfer', async () => {
    const { network, clock, nodes } = await joined(2)
    const [[sender, node], staller, item] = [nodes, puppet(network), blob(5000)]
    const { connectionId } = await staller.offer(node, [item.key])
    const stalled = staller.utp.connect(node.record, connectionId)
    stalled.write(sizePrefix(5000))
    const offer = () => clock.run(sender.net.offer(node.record, [item]))
    expect(await offer()).toEqual([OfferCode.transferInProgress])
    await clock.advance(3000)
    expect((await staller.offer(node, [item.key])).codes).toEqual([OfferCode.transferInProgress])
    expect(await offer()).toEqual([OfferCode.accepted])
    await clock.advance(100)
    expectBytes(node.store.get(item.key) as Uint8Array, item.content)
    // The late copy is not taken for news.
    stalled.end(item.content)
    await clock.advance(1000)
    expect(node.net.stats()).toMatchObject({ received: 1, failedTransfers: 0, transfers: 0 })
  })

  test('peers that take turns to stall do not keep a key held', async () => {
    const { network, clock, nodes } = await joined(2)
    const [[sender, node], item] = [nodes, blob(5000)]
    for (let turn = 0; turn < 3; turn++) {
      await clock.advance(3000)
      expect((await puppet(network).offer(node, [item.key])).codes).toEqual([0])
    }
    expect(await clock.run(sender.net.offer(node.record, [item]))).toEqual([0])
  })

  test('gossip tries again at a node that is busy', async () => {
    const { network, clock, nodes } = await joined(2, { maxTransfers: 1 })
    await puppet(network).offer(nodes[1], [blob(1).key])
    await clock.advance(8000)
    const { key, content } = blob(2000)
    expect(await clock.run(nodes[0].net.put(key, content))).toEqual({
      stored: true,
      offered: 1,
      holders: 1,
    })
    expect(nodes[1].store.has(key)).toBe(true)
  })

  test('a node that leaves before the next try still counts for what it had', async () => {
    const { network, clock, nodes } = await joined(2, { maxTransfers: 1 })
    const items = [blob(2000, 'held'), blob(2000, 'new')]
    nodes[1].store.put(items[0].key, items[0].content)
    await puppet(network).offer(nodes[1], [blob(1).key])
    const puts = Promise.all(items.map(({ key, content }) => nodes[0].net.put(key, content)))
    await clock.advance(500)
    await nodes[1].net.close()
    expect((await clock.run(puts)).map(({ holders }) => holders)).toEqual([1, 0])
  })

  test('a store that fails is reported, and the node goes on', async () => {
    const { clock, nodes } = await joined(2)
    const [a, b] = nodes
    const warnings: string[] = []
    b.net.on('warning', ({ message }) => warnings.push(message))
    b.store.put = () => Promise.reject(new Error('the disk is full'))
    const { key, content } = blob(2000)
    await clock.run(a.net.put(key, content))
    expectBytes(await clock.run(b.net.get(key)), content)
    await clock.advance(100)
    expect(warnings).toEqual(['the disk is full', 'the disk is full'])
  })
})

describe('lookups', () => {
  test.each([100, 5000])(
    'wrong content of %i bytes is never returned, and the lookup goes on',
    async (size) => {
      const { clock, nodes } = await joined(8, { gossip: false, poke: false })
      const { key, content } = blob(size)
      const [asker] = nodes
      const liars = asker.net.overlay.table.nearest(key).slice(0, -1)
      const nodeOf = ({ id }) => nodes.find(({ record }) => Buffer.compare(record.id, id) === 0)!
      for (const liar of liars) nodeOf(liar).store.put(key, blob(size, 'other').content)
      await expect(clock.run(asker.net.get(key))).rejects.toMatchObject({
        code: 'ERR_NOT_FOUND',
        cause: { errors: liars.map(() => coded('ERR_INVALID_CONTENT')) },
      })
      expect([asker.store.has(key), asker.net.stats().invalid]).toEqual([false, 6])
      nodeOf(asker.net.overlay.table.nearest(key).at(-1)!).store.put(key, content)
      expectBytes(await clock.run(asker.net.get(key)), content)
      expectBytes(asker.store.get(key) as Uint8Array, content)
    },
  )

  test('a hundred lookups at once are all served by one node', async () => {
    const { clock, nodes } = await joined(2)
    const items = Array.from({ length: 100 }, (_, i) => blob(5000, i))
    for (const { key, content } of items) nodes[1].store.put(key, content)
    const found = await clock.run(Promise.all(items.map(({ key }) => nodes[0].net.get(key))))
    for (const [i, { content }] of items.entries()) expectBytes(found[i], content)
  })

  test('a stream that is handed out after the lookup has ended is freed at once', async () => {
    const { clock, nodes } = await joined(2)
    const { key, content } = blob(5000)
    nodes[1].store.put(key, content)
    const controller = new AbortController()
    const getting = nodes[0].net.get(key, controller).catch(({ code }) => code)
    await clock.advance(15)
    controller.abort()
    expect([await getting, nodes[1].net.stats().transfers]).toEqual(['ERR_ABORTED', 1])
    await clock.advance(15)
    expect(nodes[1].net.stats().transfers).toBe(0)
  })

  test('a node that asks for streams and opens none gets records, and costs no more reads', async () => {
    const network = new MemoryNetwork()
    const [node, peer, { key, content }] = [memoryPortal(network), puppet(network), blob(5000)]
    node.store.put(key, content)
    const reads = vi.spyOn(node.store, 'get')
    const request = encodeMessage({ type: 'findContent', key })
    const selectors: number[] = []
    for (let i = 0; i < 20; i++)
      selectors.push((await network.clock.run(peer.overlay.request(node.record, request)))[1])
    expect(selectors).toEqual([...new Array(16).fill(0), 2, 2, 2, 2])
    expect(reads).toHaveBeenCalledTimes(16)
    // What fits the response must be sent in it, whatever the node has open.
    const small = blob(100)
    node.store.put(small.key, small.content)
    const asking = peer.overlay.request(
      node.record,
      encodeMessage({ type: 'findContent', key: small.key }),
    )
    expect(decodeMessage(await network.clock.run(asking))).toHaveProperty('content', small.content)
    expectBytes(
      (await network.clock.run(memoryPortal(network).net.findContent(node.record, key))).content,
      content,
    )
  })

  test('content over the limit is refused from its prefix', async () => {
    const network = new MemoryNetwork()
    const [a, b] = [
      memoryPortal(network, { definition: { maxContentSize: 9999 } }),
      memoryPortal(network),
    ]
    const { key, content } = blob(1 << 20)
    b.store.put(key, content)
    await expect(network.clock.run(a.net.findContent(b.record, key))).rejects.toThrow(
      coded('ERR_MESSAGE_TOO_LARGE'),
    )
    await network.clock.advance(1000)
    expect(network.sent).toBeLessThan(100)
  })

  test('found content is poked to those on the way who want it', async () => {
    const network = new MemoryNetwork()
    const { clock } = network
    const radii = [undefined, undefined, withRadius(0n), undefined]
    const chain = radii.map((makeStore) => memoryPortal(network, { makeStore, gossip: false }))
    for (let i = 0; i < 3; i++) await clock.run(chain[i].net.ping(chain[i + 1].record))
    const { key, content } = blob(5000)
    chain[3].store.put(key, content)
    expectBytes(await clock.run(chain[0].net.get(key)), content)
    await clock.run(chain[0].net.idle())
    expect(chain.map(({ store }) => store.has(key))).toEqual([true, true, false, true])
  })

  test('gossip fills the neighbourhood of content and no more, and any node then finds it', {
    timeout: 120_000,
  }, async () => {
    const radius = (1n << 253n) - 1n
    const { network, clock, nodes } = await joined(40, { makeStore: withRadius(radius) })
    const items = [0, 1, 2, 3].map((i) => blob(3000, i))
    for (const { key, content } of items) await clock.run(nodes[39].net.put(key, content))
    await clock.advance(10_000)
    network.loss = 0.03
    for (const { key, content } of items) {
      const wanting = nodes.map(({ record }) => isWithin(radius, record.id, key))
      expect(nodes.map(({ store }) => store.has(key))).toEqual(wanting)
      for (const { net } of nodes.slice(0, 10)) expectBytes(await clock.run(net.get(key)), content)
    }
  })

  test('our own invalid or unverifiable content goes nowhere', async () => {
    const { network, nodes } = await joined(2, {
      definition: { canValidate: (key) => key[0] !== 0 },
    })
    const { net, store } = nodes[0]
    const [{ key }, unknown, { sent }] = [blob(9), new Uint8Array(32), network]
    await expect(net.put(key, key)).rejects.toThrow(coded('ERR_INVALID_CONTENT'))
    await expect(net.offer(nodes[1].record, [{ key, content: key }])).rejects.toThrow(
      coded('ERR_INVALID_CONTENT'),
    )
    await expect(net.put(unknown, key)).rejects.toThrow(coded('ERR_UNVERIFIABLE'))
    await expect(net.get(unknown)).rejects.toThrow(coded('ERR_UNVERIFIABLE'))
    await expect(net.get(Uint8Array.of(1))).rejects.toThrow(coded('ERR_INVALID_ARGUMENT'))
    expect([store.has(key), network.sent]).toEqual([false, sent])
  })

  test.each(['ERR_ABORTED', 'ERR_CLOSED'])(
    '%s in mid-transfer settles the call and leaves no timer',
    async (code) => {
      const { clock, nodes } = await joined(2)
      const { key, content } = blob(1 << 20)
      nodes[1].store.put(key, content)
      const controller = new AbortController()
      const getting = nodes[0].net.get(key, controller).catch((error) => error.code)
      await clock.advance(100)
      expect(nodes[0].net.stats().transfers).toBe(1)
      if (code === 'ERR_ABORTED') controller.abort()
      else await nodes[0].portal.close()
      expect(await clock.run(getting, 0)).toBe(code)
      await clock.advance(100)
      expect([nodes[1].net.stats().transfers, clock.pending]).toEqual([0, 0])
    },
  )
})
