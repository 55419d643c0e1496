import { expect, test } from 'vitest'
import { backend } from '../../src/kernels/index.js'
import { secretKeys, throughAddon } from '../../src/kernels/secret-keys.js'
import { coded } from '../support/assertions.js'
import { runScript } from '../support/processes.js'
import { Random } from '../support/random.js'

const canLink = backend.name === 'native' && process.platform !== 'win32'

test.runIf(canLink)("the addon's calls give what the package's binding gives", () => {
  const random = new Random(1)
  const linked = throughAddon()
  for (let i = 0; i < 50; i++) {
    const [secret, other, hash] = [random.bytes(32), random.bytes(32), random.bytes(32)]
    const results = (library) => {
      const [point, signature, shared] = [65, 65, 64].map((size) => new Uint8Array(size))
      library.publicKey(secret, point)
      library.sign(hash, secret, signature)
      library.ecdh(point, other, shared)
      return [point, signature, shared, library.isValid(secret)]
    }
    expect(results(linked)).toEqual(results(secretKeys()))
  }
  const [zero, out] = [new Uint8Array(32), new Uint8Array(65)]
  expect(linked.isValid(zero)).toBe(false)
  for (const call of [
    () => linked.publicKey(zero, out),
    () => linked.sign(zero, zero, out),
    () => linked.sign(zero, random.bytes(32), out.subarray(1)),
    () => linked.ecdh(out.fill(4), random.bytes(32), out),
  ]) {
    expect(call).toThrow(coded('ERR_INVALID_ARGUMENT'))
  }
})

test.runIf(canLink)(
  'a Worker can be terminated in the middle of work on a secret key',
  async () => {
    const run = await runScript(`
    import { once } from 'node:events'
    import { Worker } from 'node:worker_threads'
    for (const work of ['sign(key, key)', 'ecdh(point, key)', 'publicKeyOf(key)', 'sign(key, key)']) {
      const worker = new Worker(\`import('ethwire/crypto').then(({ sign, ecdh, publicKeyOf }) => {
        const key = new Uint8Array(32).fill(1), point = publicKeyOf(key)
        for (let i = 0; ; i++) {
          if (i === 100) require('node:worker_threads').parentPort.postMessage(0)
          \${work}
        }
      })\`, { eval: true, execArgv: [] })
      await once(worker, 'message')
      await worker.terminate()
    }
    console.log('survived')`)
    expect(run).toEqual({ status: 0, stdout: 'survived\n', stderr: '' })
  },
)
