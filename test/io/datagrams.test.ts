import { createSocket } from 'node:dgram'
import { expect, onTestFinished, test } from 'vitest'
import { bindUdp, UdpSocket } from '../../src/io/index.js'
import { coded } from '../support/assertions.js'
import { hasIpv6Loopback } from '../support/loopback.js'
import { MemoryNetwork } from '../support/memory-network.js'

async function bound(host) {
  const socket = await bindUdp({ host })
  onTestFinished(() => socket.close())
  return socket
}

function batchesOf(socket, total): Promise<any[][]> {
  const batches = []
  return new Promise((resolve) => {
    socket.setReceiver((batch) => {
      batches.push(batch)
      if (batches.flat().length === total) resolve(batches)
    })
  })
}

test('a lone datagram is delivered, with its source', async () => {
  const [a, b] = [await bound('127.0.0.1'), await bound('127.0.0.1')]
  a.send(Uint8Array.of(9, 1, 2, 9).subarray(1, 3), b.addresses[0])
  expect(await batchesOf(b, 1)).toEqual([[{ data: Uint8Array.of(1, 2), ...a.addresses[0] }]])
})

test('datagrams that wait together arrive in order and in few batches', async () => {
  const [a, b] = [await bound('127.0.0.1'), await bound('127.0.0.1')]
  for (let i = 0; i < 20; i++) a.send(Uint8Array.of(i), b.addresses[0])
  const batches = await batchesOf(b, 20)
  expect(batches.flat().map(({ data }) => data[0])).toEqual([...Array(20).keys()])
  expect(batches.length).toBeLessThan(10)
})

test.runIf(hasIpv6Loopback)('both loopbacks share one port', async () => {
  const [a, b] = [await bound(['127.0.0.1', '::1']), await bound(['127.0.0.1', '::1'])]
  expect(b.addresses[0].port).toBe(b.addresses[1].port)
  for (const address of b.addresses) a.send(Uint8Array.of(1), address)
  const sources = (await batchesOf(b, 2)).flat().map(({ ip }) => ip)
  expect(sources.sort()).toEqual(['127.0.0.1', '::1'])
})

test("a user's sockets may leave a family undefined", async () => {
  const own = createSocket('udp4').bind(0, '127.0.0.1')
  const [a, b] = [new UdpSocket({ 4: own, 6: undefined }), await bound('127.0.0.1')]
  onTestFinished(() => a.close())
  a.send(Uint8Array.of(1), b.addresses[0])
  const [[datagram]] = await batchesOf(b, 1)
  expect([a.families, a.addresses]).toEqual([[4], [{ ip: datagram.ip, port: datagram.port }]])
})

test('a taken port is reported with its cause', async () => {
  const { port } = (await bound('127.0.0.1')).addresses[0]
  await expect(bindUdp({ host: '127.0.0.1', port })).rejects.toMatchObject({
    code: 'ERR_BIND',
    cause: coded('EADDRINUSE'),
  })
})

test('sending to port 0, to another family or after close loses only that datagram', async () => {
  const [a, b] = [await bound('127.0.0.1'), await bound('127.0.0.1')]
  a.send(Uint8Array.of(1), { ip: '127.0.0.1', port: 0 })
  a.send(Uint8Array.of(2), { ip: '::1', port: b.addresses[0].port })
  a.send(Uint8Array.of(3), b.addresses[0])
  expect((await batchesOf(b, 1))[0][0].data[0]).toBe(3)
  await Promise.all([a.close(), a.close()])
  expect(() => a.send(Uint8Array.of(4), b.addresses[0])).not.toThrow()
})

test('the in-memory network delays, loses and partitions, the same way for one seed', async () => {
  async function arrivals(seed) {
    const network = new MemoryNetwork({ seed, latency: [20, 80], jitter: 5, loss: 0.25 })
    const [a, b] = [network.bind(), network.bind()]
    const log = []
    b.setReceiver((batch) => log.push(...batch.map(({ data }) => [data[0], network.clock.now()])))
    network.partition([a.addresses[0].ip])
    for (let i = 0; i < 10; i++) a.send(Uint8Array.of(255), b.addresses[0])
    network.partition()
    for (let i = 0; i < 200; i++) a.send(Uint8Array.of(i), b.addresses[0])
    await network.clock.advance(100)
    return log
  }
  const log = await arrivals(1)
  expect(Math.abs(log.length - 150)).toBeLessThan(25)
  expect(log.filter(([byte, at]) => byte === 255 || at < 20 || at > 85)).toEqual([])
  expect(await arrivals(1)).toEqual(log)
  expect(await arrivals(2)).not.toEqual(log)
})
