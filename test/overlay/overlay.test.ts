import { expect, onTestFinished, test } from 'vitest'
import { formatEnode, signRecord } from '../../src/enr/index.js'
import { compareDistance, logDistance } from '../../src/kademlia/index.js'
import { Overlay } from '../../src/overlay/index.js'
import { decodeRoutingMessage, encodeRoutingMessage } from '../../src/overlay/messages.js'
import { keyAt } from '../../src/overlay/refresh.js'
import { coded } from '../support/assertions.js'
import { MemoryNetwork } from '../support/memory-network.js'
import { memoryDiscv5, simulated } from '../utp/support.js'

function member(network: MemoryNetwork, options = {}, discv5 = memoryDiscv5(network)) {
  const overlay = new Overlay(discv5, {
    protocol: 'test',
    ...simulated(network),
    ...options,
  })
  onTestFinished(() => overlay.close())
  return { discv5, overlay, record: discv5.local.record, key: overlay.localKey }
}

test('lookups among 50 members find the nearest 16, and each member by its key', {
  timeout: 120_000,
}, async () => {
  const network = new MemoryNetwork({ latency: [5, 50] })
  const { clock, random } = network
  const members = Array.from({ length: 50 }, () => member(network))
  for (const { overlay } of members.slice(1))
    await clock.run(overlay.bootstrap([members[0].record]))
  let exact = 0
  for (const { overlay, key } of members.slice(0, 10)) {
    const target = random.bytes(32)
    const others = members.map((other) => other.key).filter((other) => other !== key)
    const nearest = others.sort((a, b) => compareDistance(target, a, b)).slice(0, 16)
    const found = (await clock.run(overlay.lookup(target))).map(({ id }) => id)
    expect(found.slice(0, 4)).toEqual(nearest.slice(0, 4))
    exact += found.filter((id) => nearest.some((other) => Buffer.compare(id, other) === 0)).length
    expect((await clock.run(overlay.find(nearest[0])))?.id).toEqual(nearest[0])
  }
  expect(exact / (10 * 16)).toBeGreaterThan(0.9)
  expect(await clock.run(members[0].overlay.find(random.bytes(32)))).toBeUndefined()
})

test('the distances of every FINDNODES are sorted and distinct', async () => {
  const network = new MemoryNetwork()
  const [asker, peer] = [member(network), memoryDiscv5(network)]
  const asked: number[][] = []
  peer.handleTalk('test', (bytes) => {
    asked.push((decodeRoutingMessage(bytes) as any).distances)
    return encodeRoutingMessage({ type: 'nodes', total: 1, records: [] })
  })
  await network.clock.run(asker.overlay.findNodes(peer.local.record, [255, 0, 256, 255]))
  await network.clock.run(asker.overlay.lookup(asker.key))
  expect(asked.map(({ length }) => length)).toEqual([3, 1, 31])
  for (const distances of asked)
    expect(distances).toEqual([...new Set(distances)].sort((a, b) => a - b))
})

test('two overlays on one node keep tables of their own', async () => {
  const network = new MemoryNetwork()
  const [red, a] = [0, 1].map(() => member(network, { protocol: 'red' }))
  const blue = member(network, { protocol: 'blue' }, red.discv5)
  await network.clock.run(a.overlay.bootstrap([formatEnode(red.discv5.local.node)]))
  expect([red, blue, a].map(({ overlay }) => overlay.table.size)).toEqual([1, 0, 1])
  await expect(network.clock.run(blue.overlay.bootstrap([a.record]))).rejects.toThrow(
    coded('ERR_BOOTSTRAP'),
  )
  expect(() => member(network, { protocol: 'red' }, a.discv5)).toThrow(
    coded('ERR_DUPLICATE_PROTOCOL'),
  )
})

test('requests of the user reach their handler with the sender', async () => {
  const network = new MemoryNetwork()
  const [a, b] = [member(network), member(network)]
  const remove = b.overlay.handle(9, async (message, from) => Buffer.concat([message, from.id]))
  const ask = () => network.clock.run(a.overlay.request(b.record, Uint8Array.of(9, 1)))
  expect([...(await ask())]).toEqual([9, 1, ...a.key])
  remove()
  await expect(ask()).rejects.toThrow(coded('ERR_UNSUPPORTED'))
  expect(() => b.overlay.handle(2, () => undefined)).toThrow(coded('ERR_INVALID_ARGUMENT'))
})

test('of a NODES answer, only good records at the asked distances and fit addresses count', async () => {
  const network = new MemoryNetwork()
  const [asker, liar] = [member(network), memoryDiscv5(network)]
  const recordAt = (isFar, ip, udp = 9000) => {
    for (;;) {
      const record = signRecord({ seq: 1, ip, udp }, network.random.bytes(32))
      if ((logDistance(record.id, liar.local.record.id) === 256) === isFar) return record.raw
    }
  }
  const good = recordAt(true, '30.0.0.1')
  const forged = recordAt(true, '30.0.1.1').with(10, 0)
  const bad = [
    recordAt(false, '30.0.2.1'),
    recordAt(true, '127.0.0.1'),
    recordAt(true, '30.0.3.1', 53),
  ]
  const records = [forged, good, good, ...bad]
  liar.handleTalk('test', () => encodeRoutingMessage({ type: 'nodes', total: 1, records }))
  const found = await network.clock.run(asker.overlay.findNodes(liar.local.record, [256]))
  expect(found.map(({ node }) => node.record?.raw)).toEqual([good])
  await expect(network.clock.run(asker.overlay.ping(liar.local.record))).rejects.toThrow(
    coded('ERR_INVALID_MESSAGE'),
  )
})

test('a node whose record names another address is served, and kept out of the table', async () => {
  const network = new MemoryNetwork()
  const [a, b] = [member(network), member(network)]
  a.discv5.local.setExternalIp('30.9.9.9')
  await network.clock.run(a.overlay.ping(b.record))
  await network.clock.advance(1000)
  expect([a.overlay.table.size, b.overlay.table.size]).toEqual([1, 0])
})

test('upkeep joins when a bootnode appears, follows new records, and drops the dead', async () => {
  const network = new MemoryNetwork()
  const { clock } = network
  const first = memoryDiscv5(network)
  const others = [0, 1, 2].map(() =>
    member(network, { maintain: true, bootnodes: [first.local.record] }),
  )
  await clock.advance(5000)
  const boot = member(network, { maintain: true }, first)
  await clock.advance(60_000)
  expect(others.map(({ overlay }) => overlay.table.size)).toEqual([3, 3, 3])
  others[0].discv5.local.update({ x: 1 })
  await others[1].overlay.close()
  await clock.advance(300_000)
  expect(boot.overlay.table.get(others[0].key)?.node.record?.get('x')?.number()).toBe(1)
  expect(boot.overlay.table.has(others[1].key)).toBe(false)
  for (const { overlay } of [boot, ...others]) await overlay.close()
  await clock.advance(5000)
  expect(clock.pending).toBe(0)
})

test('members in the discv5 table serve as bootnodes', async () => {
  const network = new MemoryNetwork()
  const acceptRecord = (record) => record.get('club') !== undefined
  const [a, b] = [member(network, { acceptRecord }), member(network, { acceptRecord })]
  for (const { discv5 } of [a, b]) discv5.local.update({ club: 1 })
  for (const node of [b.discv5, memoryDiscv5(network)])
    await network.clock.run(a.discv5.ping(node.local.record))
  await network.clock.run(a.overlay.bootstrap())
  expect(a.overlay.table.contacts().map(({ id }) => id)).toEqual([b.key])
})

test('close rejects what is open', async () => {
  const network = new MemoryNetwork()
  const [a, b] = [member(network), member(network)]
  await network.clock.run(a.overlay.ping(b.record))
  network.loss = 1
  const calls = Promise.allSettled([
    a.overlay.ping(b.record),
    a.overlay.lookup(b.key),
    a.overlay.bootstrap([b.record]),
  ])
  await network.clock.advance(1)
  await a.overlay.close()
  expect(await network.clock.run(calls, 0)).toMatchObject(
    new Array(3).fill({ reason: { code: 'ERR_CLOSED' } }),
  )
})

test('a key for refreshing a bucket lies in that bucket', () => {
  const { random } = new MemoryNetwork()
  const key = random.bytes(20)
  for (let distance = 1; distance <= 160; distance++)
    expect(logDistance(key, keyAt(key, distance, random.bytes(20)))).toBe(distance)
})
