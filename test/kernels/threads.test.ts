// The addon's work on other threads. scripts/test-sanitizers.ts also runs this under TSan.
import { expect, test } from 'vitest'
import { MAX_MESSAGE_SIZE, Next } from '../../src/kernels/rlpx.js'
import { expectBytes } from '../support/assertions.js'
import { native } from '../support/backends.js'
import { runScript } from '../support/processes.js'
import { Random } from '../support/random.js'
import { make } from './calls.js'

const payload = new Random(1).compressible(400_000)
const message = [payload, Uint32Array.of(16, payload.length)]

function newCodec() {
  const codec = make(native, 'FrameCodec')
  codec.enableCompression()
  return codec
}

function buffer(codec, wire) {
  const batch = codec.decode(wire, 1, MAX_MESSAGE_SIZE, 0)
  expect(new Uint32Array(batch.buffer, batch.byteOffset, 2)[1]).toBe(Next.decodeAsync)
}

const expectPayload = (batch) => expectBytes(batch.subarray(20), payload)

test('both directions of several codecs work on the pool while the event loop uses the addon', async () => {
  async function echo(codec) {
    let wire = await codec.encodeAsync(...message)
    for (let i = 0; i < 3; i++) {
      buffer(codec, wire)
      const both = [codec.decodeAsync(MAX_MESSAGE_SIZE), codec.encodeAsync(...message)]
      const [inline, out] = [newCodec(), new Uint8Array(500_000)]
      const frame = out.subarray(0, inline.encode(...message, out))
      expectPayload(inline.decode(frame, 1, MAX_MESSAGE_SIZE, MAX_MESSAGE_SIZE))
      expectPayload(await both[0])
      wire = await both[1]
    }
  }
  await Promise.all([newCodec(), newCodec(), newCodec()].map(echo))
})

test('tasks finish although their codec is closed under them, at any stage', async () => {
  const wire = await newCodec().encodeAsync(...message)
  for (const turns of [0, 1, 10, 100, 1000]) {
    const codec = newCodec()
    buffer(codec, wire)
    const both = [codec.decodeAsync(MAX_MESSAGE_SIZE), codec.encodeAsync(...message)]
    for (let i = 0; i < turns; i++) await new Promise(setImmediate)
    codec.close()
    expectPayload(await both[0])
    expectBytes(await both[1], wire)
  }
})

const ENDLESS_WORK = {
  'every call': `for (;;) for (const name in ARGUMENTS) {
    await call(kernels, name, ARGUMENTS[name](kernels))
    started()
  }`,
  'calls that throw': `for (;;) try { kernels.snappyUncompress() } catch { started() }`,
  'calls that allocate': `for (const args = ARGUMENTS.snappyReadChunks(kernels); ; started()) {
    kernels.snappyReadChunks(...args)
    make(kernels, 'FrameCodec')
  }`,
  'tasks on the pool': `for (const size of [10, 1e5, 1e6, 2 ** 24]) (async () => {
    const [codec, data] = [make(kernels, 'FrameCodec'), new Uint8Array(size)]
    for (; ; started()) {
      await codec.encodeAsync(data, Uint32Array.of(16, size)).then(
        (wire) => codec.decode(wire, 1, size, 0) && codec.decodeAsync(size),
        () => call(kernels, 'recoverPublicKeysAsync', ARGUMENTS.recoverPublicKeysAsync()),
      )
    }
  })()`,
}

// Only the Workers load the addon, so it is also unloaded and loaded again.
test('several Workers at once can be terminated in the middle of any work', async () => {
  const sources = Object.values(ENDLESS_WORK).map(
    (work) => `
    import { parentPort } from 'node:worker_threads'
    import { loadNativeKernels } from '${new URL('../../dist/kernels/native.js', import.meta.url)}'
    import { ARGUMENTS, call, make } from '${new URL('calls.js', import.meta.url)}'
    const kernels = loadNativeKernels()
    let count = 0
    const started = () => ++count === 40 && parentPort.postMessage('started')
    ${work}`,
  )
  const run = await runScript(`
    import { once } from 'node:events'
    import { Worker } from 'node:worker_threads'
    async function terminate(source) {
      const url = new URL('data:text/javascript,' + encodeURIComponent(source))
      const worker = new Worker(url, { execArgv: [] })
      await once(worker, 'message')
      return worker.terminate()
    }
    const sources = ${JSON.stringify(sources)}
    for (let i = 0; i < 2; i++) console.log((await Promise.all(sources.map(terminate))).join())`)
  expect(run).toEqual({ status: 0, stdout: '1,1,1,1\n'.repeat(2), stderr: '' })
})
