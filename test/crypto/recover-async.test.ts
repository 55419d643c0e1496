import { getEventListeners } from 'node:events'
import { expect, onTestFinished, test, vi } from 'vitest'
import { recoverPublicKeys, recoverPublicKeysAsync } from '../../src/crypto/index.js'
import { kernels } from '../../src/kernels/index.js'
import { coded } from '../support/assertions.js'
import { runScript } from '../support/processes.js'
import { Random } from '../support/random.js'
import { mixedEntry, pack, sameBatch } from '../support/signatures.js'

const random = new Random('async')
const entries = Array.from({ length: 1601 }, () => mixedEntry(random))
const inputs = (count) => pack(entries.slice(0, count)).recovery
const manyInputs = () => inputs(1000).map((bytes) => Buffer.concat(Array(100).fill(bytes)))

function watchTasks() {
  const spy = vi.spyOn(kernels, 'recoverPublicKeysAsync')
  onTestFinished(() => spy.mockRestore())
  return spy.mock
}

test.each([0, 1, 33, 65, 1601])(
  'gives what the plain call does for %i, in small tasks',
  async (count) => {
    const tasks = watchTasks()
    const batch = await recoverPublicKeysAsync(...inputs(count))
    expect(sameBatch(batch, recoverPublicKeys(...inputs(count)))).toBe(true)
    expect(Math.max(0, ...tasks.calls.map(([hashes]) => hashes.length / 32))).toBeLessThanOrEqual(
      384,
    )
  },
)

test.each([
  ['the public call', recoverPublicKeysAsync],
  ['the kernel', kernels.recoverPublicKeysAsync],
])('%s lets the inputs be changed or detached meanwhile', async (_name, recover) => {
  const [hashes, signatures] = inputs(1000).map((bytes) => new Uint8Array(bytes))
  const pending = recover(hashes, signatures)
  hashes.fill(0)
  structuredClone(signatures.buffer, { transfer: [signatures.buffer] })
  expect(sameBatch(await pending, recoverPublicKeys(...inputs(1000)))).toBe(true)
})

test('rejects wrong arguments', async () => {
  const [hashes, signatures] = inputs(2)
  const wrong = coded('ERR_INVALID_ARGUMENT')
  for (const args of [
    [hashes.subarray(1), signatures],
    [hashes, signatures.subarray(65)],
    [hashes, 'ab'],
    [],
  ]) {
    await expect(recoverPublicKeysAsync(...args)).rejects.toEqual(wrong)
    expect(() => kernels.recoverPublicKeysAsync(...args)).toThrow(wrong)
  }
})

test('an abort rejects with its reason, and no task starts after it', async () => {
  const tasks = watchTasks()
  const controller = new AbortController()
  const { signal } = controller
  const pending = recoverPublicKeysAsync(...manyInputs(), { signal })
  const started = tasks.calls.length
  controller.abort('enough')
  await expect(pending).rejects.toMatchObject({ code: 'ERR_ABORTED', cause: 'enough' })
  await expect(recoverPublicKeysAsync(...inputs(0), { signal })).rejects.toEqual(
    coded('ERR_ABORTED'),
  )
  await Promise.all(tasks.results.map(({ value }) => value))
  await new Promise(setImmediate)
  expect(started).toBeGreaterThan(0)
  expect(tasks.calls).toHaveLength(started)
})

test('leaves no listener on the signal', async () => {
  const { signal } = new AbortController()
  await recoverPublicKeysAsync(...inputs(3), { signal })
  expect(getEventListeners(signal, 'abort')).toEqual([])
})

test('a Worker can be terminated while its tasks run', async () => {
  const inWorker = `
    import { parentPort } from 'node:worker_threads'
    import { recoverPublicKeysAsync } from '${new URL('../../dist/crypto/index.js', import.meta.url)}'
    const count = 200_000
    recoverPublicKeysAsync(new Uint8Array(count * 32), new Uint8Array(count * 65).fill(1))
      .then(() => process.exit(3))
    parentPort.postMessage('started')`
  const run = await runScript(`
    import { once } from 'node:events'
    import { Worker } from 'node:worker_threads'
    for (let i = 0; i < 3; i++) {
      const source = ${JSON.stringify(encodeURIComponent(inWorker))}
      const worker = new Worker(new URL('data:text/javascript,' + source), { execArgv: [] })
      await once(worker, 'message')
      console.log(await worker.terminate())
    }`)
  expect(run).toEqual({ status: 0, stdout: '1\n1\n1\n', stderr: '' })
})
