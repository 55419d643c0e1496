// What only real sockets, real time and real processes can show.
import { once } from 'node:events'
import { Worker } from 'node:worker_threads'
import { expect, onTestFinished, test } from 'vitest'
import { generatePrivateKey } from '../../src/crypto/index.js'
import { createDiscv5 } from '../../src/discv5/index.js'
import { coded } from '../support/assertions.js'
import { hasIpv6Loopback } from '../support/loopback.js'
import { Child, runScript } from '../support/processes.js'
import { bytes, text } from './support.js'

async function start(options = {}) {
  const defaults = { host: '127.0.0.1', timeout: 20_000, maintain: false }
  const node = await createDiscv5({ privateKey: generatePrivateKey(), ...defaults, ...options })
  onTestFinished(() => node.close())
  return node
}

const PRELUDE = `
  import { generatePrivateKey } from 'ethwire/crypto'
  import { createDiscv5 } from 'ethwire/discv5'
  const start = (more) =>
    createDiscv5({ privateKey: generatePrivateKey(), host: '127.0.0.1', timeout: 600000, ...more })`

/** A node in another process. It prints its record, and then a line for each TALKREQ it answers. */
async function startEcho(env = {}) {
  const source = `${PRELUDE}
    const node = await start({ maintain: false })
    node.handleTalk('echo', (payload) => (setImmediate(console.log, 'answered'), payload))
    console.log(String(node.local.record))`
  const child = new Child(process.execPath, ['--input-type=module', '--eval', source], { env })
  onTestFinished(async () => void (await child.stop()))
  return { child, record: await child.readLine() }
}

test.runIf(hasIpv6Loopback)('one port serves both loopbacks', async () => {
  const { record } = (await start({ host: ['127.0.0.1', '::1'] })).local
  for (const host of ['127.0.0.1', '::1']) {
    const node = await start({ host })
    expect((await node.ping(record)).seenAs).toEqual({ ip: host, port: node.local.node.udpPort })
    expect(node.table.contacts()).toMatchObject([{ host }])
  }
})

test('the two backends understand each other', async () => {
  const { record } = await startEcho({ ETHWIRE_BACKEND: 'portable' })
  expect(text(await (await start()).talk(record, 'echo', bytes('hello')))).toBe('hello')
})

test('responses that arrive during a stall are read before anything times out or is resent', async () => {
  const { child, record } = await startEcho()
  const node = await start()
  // With no address in its record, it is not pinged back.
  node.local.setEndpoint({ ip: '127.0.0.1', udpPort: 0 })
  await node.ping(record)
  const { sent } = node.stats()
  const options = { timeout: 600, attempts: 2 }
  const talks = Array.from({ length: 100 }, () => node.talk(record, 'echo', bytes('x'), options))
  // Without leaving this turn of the loop, let the requests go out.
  while (node.stats().sent < sent + 100) await null
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1500)
  expect((await Promise.all(talks)).map(text)).toEqual(Array(100).fill('x'))
  for (const _ of talks) await child.readLine()
  expect(node.stats()).toMatchObject({ sent: sent + 100, handshakes: 1, nodes: 1 })
})

test('a taken port is reported, and bad options leave no socket behind', async () => {
  const first = await start()
  const port = first.local.node.udpPort
  await expect(start({ port })).rejects.toEqual(coded('ERR_BIND'))
  await first.close()
  await expect(start({ port, maxSessions: 0 })).rejects.toEqual(coded('ERR_INVALID_ARGUMENT'))
  expect((await start({ port })).local.node.udpPort).toBe(port)
})

test('a process exits by itself when it closes during its start, a lookup and a talk', async () => {
  const finished = await runScript(`${PRELUDE}
    const bootnode = await start()
    const bootnodes = [bootnode.local.record]
    await (await start({ bootnodes })).close()
    const node = await start({ bootnodes })
    await node.ping(bootnodes[0])
    await bootnode.close()
    const open = [node.lookup(new Uint8Array(32)), node.talk(bootnodes[0], 'p', new Uint8Array())]
    const codes = Promise.all(open.map((one) => one.catch((error) => error.code)))
    await new Promise(setImmediate)
    await node.close()
    console.log(String(await codes))`)
  expect(finished).toEqual({ status: 0, stdout: 'ERR_CLOSED,ERR_CLOSED\n', stderr: '' })
})

test('a Worker can be terminated under traffic', async () => {
  const built = new URL('../../dist/discv5/index.js', import.meta.url)
  const source = `
    import(${JSON.stringify(built)}).then(async ({ createDiscv5 }) => {
      const node = await createDiscv5({ privateKey: new Uint8Array(32).fill(1), host: '127.0.0.1' })
      require('node:worker_threads').parentPort.postMessage(String(node.local.record))
    })`
  const worker = new Worker(source, { eval: true })
  const [record] = await once(worker, 'message')
  const [a, b] = [await start(), await start()]
  const { node } = await a.ping(record)
  for (let i = 0; i < 1000; i++) a.sendTalk(node, 'p', bytes('traffic'))
  expect(await worker.terminate()).toBe(1)
  expect((await a.ping(b.local.record)).enrSeq).toBe(b.local.record.seq)
})
