// What only real sockets, real time and real processes can show.
import { createSocket } from 'node:dgram'
import { once } from 'node:events'
import { Worker } from 'node:worker_threads'
import { expect, onTestFinished, test } from 'vitest'
import { generatePrivateKey } from '../../src/crypto/index.js'
import { createDiscv4, Discv4, encodePacket } from '../../src/discv4/index.js'
import { bindUdp, systemClock, UdpSocket } from '../../src/io/index.js'
import { coded } from '../support/assertions.js'
import { startListen } from '../support/listening.js'
import { hasIpv6Loopback } from '../support/loopback.js'
import { runScript } from '../support/processes.js'

async function start(options = {}) {
  const defaults = { host: '127.0.0.1', timeout: 20_000, maintain: false }
  const node = await createDiscv4({ privateKey: generatePrivateKey(), ...defaults, ...options })
  onTestFinished(() => node.close())
  return node
}

test.runIf(hasIpv6Loopback)('one port serves both loopbacks, and publishes udp6', async () => {
  const both = await start({ host: ['127.0.0.1', '::1'] })
  const { record } = both.local
  expect(record.get('udp6')!.number()).toBe(record.udp)
  for (const host of ['127.0.0.1', '::1']) {
    const node = await start({ host })
    expect(await node.requestRecord(record)).toEqual(record)
    expect(node.table.contacts()).toMatchObject([{ host }])
  }
})

test('a node may join before its socket is bound', async () => {
  const bootnode = await start()
  const socket = createSocket('udp4')
  const options = { privateKey: generatePrivateKey(), timeout: 20_000, maintain: false }
  const node = new Discv4(new UdpSocket({ 4: socket }), options)
  onTestFinished(() => node.close())
  const joining = node.bootstrap([bootnode.local.node])
  socket.bind(0, '127.0.0.1')
  await joining
  expect([node.table.size, bootnode.table.size]).toEqual([1, 1])
})

test('replies that arrive during a stall are read before anything times out or is resent', async () => {
  const { enode, child } = await startListen()
  const nodes = await Promise.all(Array.from({ length: 20 }, () => start({ timeout: 300 })))
  const pings = nodes.map((node) => node.ping(enode))
  // Without leaving this turn of the loop, let the Pings go out.
  while (nodes.some((node) => node.stats().sent === 0)) await null
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1500)
  const results = await Promise.all(pings)
  expect(Math.min(...results.map(({ roundTrip }) => roundTrip))).toBeGreaterThan(1000)
  for (const _ of nodes) await child.readLine()
  // One Ping and one Pong each.
  expect(nodes.map((node) => node.stats().sent)).toEqual(Array(20).fill(2))
})

test('a jump of the wall clock does not end a proof or a wait', async () => {
  let offset = 0
  const clock = { ...systemClock, wallTime: () => Date.now() + offset }
  const [a, b] = [await start({ clock }), await start({ clock })]
  await a.requestRecord(b.local.node)
  const { sent } = a.stats()
  offset = 24 * 3_600_000
  await a.requestRecord(b.local.node)
  expect(a.stats().sent).toBe(sent + 1)
})

test('a taken port is reported, and bad options leave no socket behind', async () => {
  const first = await start()
  const port = first.local.node.udpPort
  await expect(start({ port })).rejects.toEqual(coded('ERR_BIND'))
  await first.close()
  await expect(start({ port, bootnodes: ['x'] })).rejects.toEqual(coded('ERR_INVALID_ENODE'))
  expect((await start({ port })).local.node.udpPort).toBe(port)
})

test('a process exits by itself when it closes during its start and during a lookup', async () => {
  const finished = await runScript(`
    import { generatePrivateKey } from 'ethwire/crypto'
    import { createDiscv4 } from 'ethwire/discv4'
    const start = (more) =>
      createDiscv4({ privateKey: generatePrivateKey(), host: '127.0.0.1', timeout: 600000, ...more })
    const bootnode = await start()
    const bootnodes = [bootnode.local.node]
    await (await start({ bootnodes })).close()
    const node = await start({ bootnodes })
    await node.requestRecord(bootnode.local.node)
    await bootnode.close()
    const lookup = node.lookup(new Uint8Array(64)).catch((error) => error.code)
    await new Promise(setImmediate)
    await node.close()
    console.log(await lookup)`)
  expect(finished).toEqual({ status: 0, stdout: 'ERR_CLOSED\n', stderr: '' })
})

test('a Worker can be terminated while it answers packets', async () => {
  const built = new URL('../../dist/discv4/index.js', import.meta.url)
  const source = `
    import(${JSON.stringify(built)}).then(async ({ createDiscv4 }) => {
      const { parentPort } = require('node:worker_threads')
      const privateKey = new Uint8Array(32).fill(1)
      const node = await createDiscv4({ privateKey, host: '127.0.0.1', rateLimit: false })
      parentPort.postMessage(node.local.node.udpPort)
      setInterval(() => node.stats().sent > 100 && parentPort.postMessage('busy'), 1)
    })`
  const worker = new Worker(source, { eval: true })
  const [port] = await once(worker, 'message')
  const socket = await bindUdp({ host: '127.0.0.1' })
  const expiration = Math.floor(Date.now() / 1000) + 600
  const to = { ip: '127.0.0.1', udpPort: port, tcpPort: 0 }
  const ping = { type: 'ping', version: 4, from: to, to, expiration }
  const query = encodePacket(ping, generatePrivateKey())
  const traffic = setInterval(() => {
    for (let i = 0; i < 64; i++) socket.send(query, { ip: '127.0.0.1', port })
  }, 1)
  onTestFinished(() => {
    clearInterval(traffic)
    return socket.close()
  })
  await once(worker, 'message')
  expect(await worker.terminate()).toBe(1)
  expect((await start({ port })).local.node.udpPort).toBe(port)
})
