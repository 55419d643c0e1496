import { once } from 'node:events'
import { writeFileSync } from 'node:fs'
import { connect } from 'node:net'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { generatePrivateKey, publicKeyOf } from '../../src/crypto/index.js'
import { parseEnode } from '../../src/enr/enode.js'
import { broadcast, dial, listen } from '../../src/rlpx/index.js'
import { coded, expectBytes, temporaryFolder } from '../support/assertions.js'
import { collect, testListener } from '../support/connected.js'
import { hasIpv6Loopback } from '../support/loopback.js'
import { ManualClock } from '../support/manual-clock.js'
import { run, runScript } from '../support/processes.js'
import { Random } from '../support/random.js'
import { testProtocol } from '../support/raw-peer.js'

const protocols = [testProtocol]

function dialAnew(node, options = {}) {
  return dial(node, { privateKey: generatePrivateKey(), protocols, ...options })
}

test.for(['127.0.0.1', '::1'])('two nodes talk over %s', async (host, { skip }) => {
  skip(host === '::1' && !hasIpv6Loopback)
  const listener = await testListener({ host, protocols, clientId: 'listening' })
  const arrivals = listener.peers()
  const peer = await dialAnew(listener.enode)
  expect(peer).toMatchObject({ remoteAddress: host, remotePort: listener.port, inbound: false })
  expect(peer.hello.clientId).toBe('listening')
  peer.use(testProtocol).send('b', Uint8Array.of(1))
  const { value: accepted } = await arrivals.next()
  expect((await accepted.use(testProtocol).receive()).type).toBe('b')
  await listener.close()
  expect(await peer.closed).toEqual({ reason: 8, remote: true, error: undefined })
  expect(await collect(arrivals)).toEqual([])
})

test('frames stay intact behind a socket that is full, while other sockets are written to', async () => {
  const listener = await testListener({ protocols, receiveHighWater: 1 })
  const pairs = []
  for (let i = 0; i < 3; i++) {
    const [peer, [other]] = await Promise.all([dialAnew(listener.enode), once(listener, 'peer')])
    pairs.push([peer.use(testProtocol), other.use(testProtocol)])
  }
  const outs = pairs.map(([out]) => out)
  const random = new Random(1)
  const payloads = Array.from({ length: 60 }, () => random.bytes(200_000))
  for (const [i, payload] of payloads.entries()) {
    if (i % 3 === 0) broadcast(outs, 'a', payload)
    else for (const out of outs) out.send('a', payload)
  }
  for (const [, into] of pairs) {
    for (const payload of payloads) expectBytes((await into.receive()).data, payload)
  }
})

test('a taken port, a closed port and a wrong key are each reported', async () => {
  const listener = await testListener({ protocols })
  const { host, port } = listener
  await expect(listen({ privateKey: generatePrivateKey(), host, port })).rejects.toMatchObject({
    code: 'ERR_BIND',
    cause: { code: 'EADDRINUSE' },
  })
  const failure = once(listener, 'failure')
  const wrong = { ...parseEnode(listener.enode), publicKey: publicKeyOf(generatePrivateKey()) }
  await expect(dialAnew(wrong)).rejects.toThrow('it may have another key')
  expect(await failure).toEqual([coded('ERR_RLPX_HANDSHAKE'), '127.0.0.1'])
  await listener.close()
  await expect(dialAnew(listener.enode)).rejects.toThrow('ECONNREFUSED')
})

test('200 silent sockets stay within maxPending, keep nobody out, and time out', async () => {
  const clock = new ManualClock()
  const listener = await testListener({ protocols, clock, maxPending: 20 })
  const closed = []
  for (let i = 0; i < 200; i++) {
    const socket = connect(listener.port, listener.host).on('error', () => {})
    closed.push(new Promise((resolve) => socket.resume().on('close', resolve)))
    await once(socket, 'connect')
    expect(listener.pendingCount).toBeLessThanOrEqual(20)
  }
  const [peer] = await Promise.all([dialAnew(listener.enode), once(listener, 'peer')])
  expect(listener.pendingCount).toBe(19)
  await clock.advance(10_000)
  await Promise.all(closed)
  expect([listener.pendingCount, peer.end]).toEqual([0, undefined])
})

test('a full listener says so, and frees a place when a peer leaves', async () => {
  const listener = await testListener({ protocols, maxPeers: 1 })
  const [first, [accepted]] = await Promise.all([dialAnew(listener.enode), once(listener, 'peer')])
  expect((await (await dialAnew(listener.enode)).closed).reason).toBe(4)
  await Promise.all([first.close(), accepted.closed])
  await Promise.all([dialAnew(listener.enode), once(listener, 'peer')])
})

test('acceptAddress refuses a socket before the handshake', async () => {
  const asked = []
  const listener = await testListener({ acceptAddress: (ip) => asked.push(ip) === 0 })
  await expect(dialAnew(listener.enode)).rejects.toEqual(coded('ERR_CONNECTION'))
  expect(asked).toEqual(['127.0.0.1'])
})

test('an acceptAddress that throws refuses that socket alone', async () => {
  let calls = 0
  const acceptAddress = () => calls++ > 0 || JSON.parse('')
  const listener = await testListener({ acceptAddress, protocols })
  const failure = once(listener, 'failure')
  await expect(dialAnew(listener.enode)).rejects.toEqual(coded('ERR_CONNECTION'))
  expect(await failure).toEqual([coded('ERR_CALLBACK'), '127.0.0.1'])
  expect((await dialAnew(listener.enode)).end).toBeUndefined()
})

test("the workers of a cluster do not share a listener's port", async () => {
  const file = join(temporaryFolder(), 'cluster.mjs')
  writeFileSync(
    file,
    `import cluster from 'node:cluster'
    import { once } from 'node:events'
    import { listen } from '${new URL('../../dist/rlpx/index.js', import.meta.url)}'
    if (cluster.isPrimary) {
      const workers = [cluster.fork(), cluster.fork()]
      const ports = await Promise.all(workers.map((worker) => once(worker, 'message')))
      console.log(new Set(ports.flatMap(([port]) => port)).size)
      for (const worker of workers) worker.kill()
    } else {
      const privateKey = new Uint8Array(32).fill(cluster.worker.id)
      process.send((await listen({ privateKey, host: '127.0.0.1' })).port)
    }`,
  )
  expect((await run(process.execPath, [file])).stdout).toBe('2\n')
})

const PRELUDE = `
  const { once } = await import('node:events')
  const { randomBytes } = await import('node:crypto')
  const { Worker, parentPort } = await import('node:worker_threads')
  const { bytesMessage, defineProtocol, dial, listen } = await import('ethwire/rlpx')
  const protocol = defineProtocol({ name: 'p', version: 1, messages: { m: bytesMessage(0) } })
  const options = (more) => ({ privateKey: randomBytes(32), protocols: [protocol], ...more })
  const serve = (more) => listen(options({ host: '127.0.0.1', ...more }))
  async function flood(peer, size) {
    const payload = randomBytes(size)
    for (;;) if (!peer.use(protocol).send('m', payload)) await peer.use(protocol).drain()
  }`

function inWorker(source) {
  return `new Worker(${JSON.stringify(`(async () => { ${PRELUDE}\n${source} })()`)}, { eval: true, execArgv: [] })`
}

test('closing during a dial and a transfer settles everything and lets the process exit', async () => {
  const run = await runScript(`${PRELUDE}
    const listener = await serve()
    const [peer, [accepted]] = await Promise.all([dial(listener.enode, options()), once(listener, 'peer')])
    const sending = flood(peer, 3_000_000)
    await accepted.use(protocol).receive()
    const dialling = dial(listener.enode, options())
    const results = await Promise.allSettled([sending, dialling, listener.close()])
    console.log(results.map((result) => result.status).join())`)
  expect(run).toEqual({ status: 0, stdout: 'rejected,rejected,fulfilled\n', stderr: '' })
})

test('Workers can be terminated under traffic, with work on the thread pool', async () => {
  const worker = inWorker(`
    const listener = await serve()
    listener.on('peer', (peer) => peer.use(protocol).listen(() => parentPort.postMessage(0)))
    for (const size of [2_000_000, 1_000_000]) flood(await dial(listener.enode, options()), size)`)
  const run = await runScript(`${PRELUDE}
    for (let round = 0; round < 2; round++) {
      await Promise.all([1, 2, 3].map(async (messages) => {
        const worker = ${worker}
        for (let i = 0; i < messages; i++) await once(worker, 'message')
        await worker.terminate()
      }))
    }
    console.log('survived')`)
  expect(run).toEqual({ status: 0, stdout: 'survived\n', stderr: '' })
})

test('a Pong that arrived while our event loop was blocked is read before any time-out', async () => {
  const worker = inWorker('parentPort.postMessage((await serve()).enode)')
  const run = await runScript(`${PRELUDE}
    const { systemClock } = await import('ethwire/io')
    const worker = ${worker}
    const [enode] = await once(worker, 'message')
    let judged
    const verdict = new Promise((resolve) => { judged = resolve })
    const clock = { ...systemClock, setDeadline(ms, callback) {
      if (ms !== 50) return systemClock.setDeadline(ms, callback)
      // Blocks right after the Ping has left, for far longer than the time-out.
      queueMicrotask(() => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 500))
      return systemClock.setDeadline(ms, () => { callback(); judged() })
    } }
    const peer = await dial(enode, options({ clock, pingInterval: 1500, pingTimeout: 50 }))
    await verdict
    console.log(peer.end?.error?.code ?? 'connected')
    await worker.terminate()`)
  expect(run).toEqual({ status: 0, stdout: 'connected\n', stderr: '' })
})
