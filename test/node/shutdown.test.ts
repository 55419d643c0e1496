import { expect, test } from 'vitest'
import { temporaryFolder } from '../support/assertions.js'
import { run, runScript } from '../support/processes.js'

test('close during a lookup, a dial and a start lets the process exit, with logs only if asked', async () => {
  const script = `
    import { once } from 'node:events'
    import { createServer } from 'node:net'
    import { createNode } from 'ethwire/node'
    import { defineProtocol } from 'ethwire/rlpx'
    const options = { host: '127.0.0.1', protocols: [defineProtocol({ name: 'p', version: 1, messages: {} })] }
    const silent = createServer((socket) => socket.on('error', () => {}).resume())
    await once(silent.listen(0, '127.0.0.1'), 'listening')
    const [a, gone] = [await createNode(options), await createNode(options)]
    await gone.close()
    const b = await createNode({ ...options, bootnodes: [gone.enode], staticPeers: [gone.enode] })
    await b.connect(a.enode)
    const stuck = b.connect({ ...gone.local.node, tcpPort: silent.address().port })
    const lookup = b.discv4.lookup(a.publicKey)
    const taken = createNode({ ...options, port: a.port })
    const abort = new AbortController()
    const aborted = createNode({ ...options, signal: abort.signal })
    abort.abort()
    const results = Promise.allSettled([stuck, lookup, taken, aborted])
    await taken.catch(() => {})
    await Promise.all([a.close(), b.close()])
    silent.close()
    console.log((await results).map((result) => result.reason?.code).join())`
  const stdout = 'ERR_CLOSED,ERR_CLOSED,ERR_BIND,ERR_ABORTED\n'
  const envs = [{}, { DEBUG: 'ethwire:*' }]
  const [quiet, logged] = await Promise.all(envs.map((env) => runScript(script, { env })))
  expect(quiet).toEqual({ status: 0, stdout, stderr: '' })
  expect(logged.stderr).toMatch(/ethwire:peers \w{64} connected to 127.0.0.1: "ethwire/)
})

const STREAMING = `
  const { once } = require('node:events')
  const { createNode } = await import('ethwire/node')
  const { bytesMessage, defineProtocol } = await import('ethwire/rlpx')
  const bulk = defineProtocol({ name: 'p', version: 1, messages: { m: bytesMessage(0) } })
  const options = { host: '127.0.0.1', protocols: [bulk] }
  async function stream(peer) {
    const payload = require('node:crypto').randomBytes(1 << 20)
    for (;;) if (!peer.use(bulk).send('m', payload)) await peer.use(bulk).drain()
  }`

function runStreaming(body) {
  return run(process.execPath, ['--eval', `(async () => {${STREAMING};${body}})()`])
}

test('close during a transfer settles both ends, and the process exits', async () => {
  const script = `
    const [a, b] = [await createNode(options), await createNode(options)]
    const [[reader], writer] = await Promise.all([once(a, 'peer'), b.connect(a.enode)])
    const sending = stream(writer).catch((error) => error.code)
    await reader.use(bulk).receive()
    const closing = b.close()
    for await (const _ of reader.use(bulk));
    await Promise.all([closing, a.close()])
    console.log(await sending, (await reader.closed).reason)`
  const stdout = 'ERR_DISCONNECTED 8\n'
  expect(await runStreaming(script)).toEqual({ status: 0, stdout, stderr: '' })
})

test('a Worker that is terminated under traffic frees its port and its folder', async () => {
  const inWorker = `(async () => {${STREAMING}
    const { dataDir, enode } = require('node:worker_threads').workerData
    const node = await createNode({ ...options, dataDir })
    require('node:worker_threads').parentPort.postMessage([node.enode, node.port])
    await stream(await node.connect(enode))
  })()`
  const script = `
    const dataDir = ${JSON.stringify(temporaryFolder())}
    const node = await createNode(options)
    const worker = new (require('node:worker_threads').Worker)(${JSON.stringify(inWorker)}, {
      eval: true,
      workerData: { dataDir, enode: node.enode },
    })
    const [[[enode, port]], [peer]] = await Promise.all([once(worker, 'message'), once(node, 'peer')])
    await new Promise((resolve) => peer.use(bulk).listen(resolve))
    await worker.terminate()
    const { error } = await peer.closed
    const successor = await createNode({ host: '127.0.0.1', dataDir, port })
    console.log(error.code, successor.enode === enode)
    await Promise.all([node.close(), successor.close()])`
  const stdout = 'ERR_CONNECTION true\n'
  expect(await runStreaming(script)).toEqual({ status: 0, stdout, stderr: '' })
})
