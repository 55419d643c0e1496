import { describe, expect, onTestFinished, test } from 'vitest'
import { toHex } from '../../src/io/hex.js'
import { MAX_RADIUS, MemoryStore, openDiskStore } from '../../src/portal/index.js'
import { coded, expectBytes, temporaryFolder } from '../support/assertions.js'
import { Child, run, runScript } from '../support/processes.js'
import { Random } from '../support/random.js'
import { sha256 } from './support.js'

const localId = new Random('local').bytes(32)
const OVERHEAD = 128

function distanceOf(id: Uint8Array): bigint {
  return BigInt(`0x${toHex(id)}`) ^ BigInt(`0x${toHex(localId)}`)
}

async function onDisk(capacity: number | undefined, folder = temporaryFolder(), evict?: boolean) {
  const store = await openDiskStore(folder, { localId, capacity, evict })
  onTestFinished(() => store.close())
  return store
}

describe.each([
  ['memory', async (capacity) => new MemoryStore({ localId, capacity })],
  ['disk', onDisk],
])('in %s', (_name, open) => {
  test('the store has exactly what is within its radius, and evicts no more than it must', async () => {
    const random = new Random('store')
    const capacity = 50_000
    const store = await open(capacity)
    const items = Array.from({ length: 300 }, () => ({
      id: random.bytes(32),
      content: random.bytes(random.size(4000)),
    }))
    for (let at = 0; at < items.length; at += 20) {
      await Promise.all(items.slice(at, at + 20).map(({ id, content }) => store.put(id, content)))
      const given = items
        .slice(0, at + 20)
        .sort((a, b) => (distanceOf(a.id) < distanceOf(b.id) ? -1 : 1))
      const { size, count, radius } = store.usage()
      const within = given.filter(({ id }) => distanceOf(id) <= radius)
      expect(given.filter(({ id }) => store.has(id))).toEqual(within)
      expect([count, size]).toEqual([
        within.length,
        within.reduce((sum, { content }) => sum + content.length + OVERHEAD, 0),
      ])
      expect(size).toBeLessThanOrEqual(capacity)
      if (count < given.length)
        expect(size + given[count].content.length + OVERHEAD).toBeGreaterThan(capacity)
      for (const { id, content } of within) expectBytes(store.get(id), content)
    }
    expect(store.radius).toBeLessThan(MAX_RADIUS / 2n)
  })

  test('an item that could never fit pushes nothing out, and a repeat counts once', async () => {
    const store = await open(1000)
    const id = new Uint8Array(32)
    expect([await store.put(id, Uint8Array.of(1)), await store.put(id, Uint8Array.of(1))]).toEqual([
      true,
      true,
    ])
    expect(await store.put(localId, new Uint8Array(1000))).toBe(false)
    expect(store.usage()).toEqual({ count: 1, size: 1 + OVERHEAD, radius: MAX_RADIUS })
    expect((await open(0)).radius).toBe(0n)
  })

  test('content is copied on the way in and out', async () => {
    const store = await open(1000)
    const memory = new Uint8Array(20).fill(1)
    const putting = store.put(localId, memory.subarray(7, 10))
    memory.fill(2)
    await putting
    store.get(localId)!.fill(3)
    expect([...store.get(localId)!]).toEqual([1, 1, 1])
  })
})

describe('the disk store', () => {
  test('keeps its capacity and radius when reopened, shrinks only if told to evict, and opens up for a higher cap', async () => {
    const [folder, random] = [temporaryFolder(), new Random('reopen')]
    const first = await onDisk(10_000, folder)
    const puts = Array.from({ length: 30 }, () => first.put(random.bytes(32), new Uint8Array(872)))
    await first.close()
    await Promise.all(puts)
    expect(() => first.get(localId)).toThrow(coded('ERR_CLOSED'))
    const usageWith = async (capacity, evict?) => {
      const store = await onDisk(capacity, folder, evict)
      await store.close()
      return store.usage()
    }
    await expect(usageWith(9999)).rejects.toMatchObject({
      code: 'ERR_OVER_CAPACITY',
      message: expect.stringContaining(`${folder} holds 10000 bytes`),
    })
    for (const capacity of [undefined, 10_000])
      expect(await usageWith(capacity)).toEqual({ count: 10, size: 10_000, radius: first.radius })
    const smaller = await usageWith(4500, true)
    expect([smaller.count, smaller.radius < first.radius]).toEqual([4, true])
    expect(await usageWith(20_000)).toEqual({ count: 4, size: 4000, radius: MAX_RADIUS })
    const last = await onDisk(undefined, folder)
    await Promise.all(
      Array.from({ length: 30 }, () => last.put(random.bytes(32), new Uint8Array(872))),
    )
    expect(last.usage().size).toBe(20_000)
  })

  test('reopens whole after kill -9, with every write that it had confirmed', async () => {
    const [folder, capacity] = [temporaryFolder(), 2_000_000]
    const contentOf = (i) => Buffer.alloc(1000 + ((i * 7919) % 60_000), String(i))
    const source = (first) => `
      import { createHash } from 'node:crypto'
      import { openDiskStore } from 'ethwire/portal'
      const store = await openDiskStore(${JSON.stringify(folder)}, { localId: Buffer.from('${toHex(localId)}', 'hex'), capacity: ${capacity} })
      let next = ${first}
      async function write() {
        while (next < ${first + 2000}) {
          const i = next++
          const content = (${contentOf})(i)
          await store.put(createHash('sha256').update(content).digest(), content)
          console.log(i)
        }
      }
      for (let i = 0; i < 4; i++) write()`
    const confirmed: number[] = []
    const tried: number[] = []
    for (const [round, writes] of [30, 101, 203].entries()) {
      const child = new Child(process.execPath, [
        '--input-type=module',
        '--eval',
        source(round * 2000),
      ])
      for (let i = 0; i < writes; i++) await child.readLine()
      const { status, stdout } = await child.stop('SIGKILL')
      expect(status).toBeNull()
      const numbers = stdout.split('\n').slice(0, -1).map(Number)
      confirmed.push(...numbers)
      for (let i = round * 2000; i < Math.max(...numbers) + 50; i++) tried.push(i)
      const store = await onDisk(capacity, folder)
      const held = tried.map(contentOf).filter((content) => store.has(sha256(content)))
      for (const content of held) expectBytes(store.get(sha256(content)), content)
      const size = held.reduce((sum, { length }) => sum + length + OVERHEAD, 0)
      expect(store.usage()).toMatchObject({ count: held.length, size })
      for (const id of confirmed.map(contentOf).map(sha256))
        expect(store.has(id)).toBe(distanceOf(id) <= store.radius)
      if (round > 0) expect(store.radius).toBeLessThan(MAX_RADIUS)
      await store.close()
    }
  })

  test('a write that the disk refuses is an error, and the store goes on and reopens whole', async () => {
    const folder = temporaryFolder()
    const source = `
      import { openDiskStore } from 'ethwire/portal'
      const store = await openDiskStore(${JSON.stringify(folder)}, { localId: Buffer.from('${toHex(localId)}', 'hex') })
      const put = (i, size) => store.put(Buffer.alloc(32, i), Buffer.alloc(size, i)).catch(({ code, message }) => code + ' ' + message)
      const results = [await put(0, 10_000), ...(await Promise.all([put(1, 3e6), put(2, 3e6)])), await put(3, 10)]
      await store.close()
      console.log(JSON.stringify(results))`
    // A limit on the size of files stands in for a full disk.
    const limited = 'ulimit -f 1000 && exec "$0" --input-type=module --eval "$1"'
    const { status, stdout } = await run('sh', ['-c', limited, process.execPath, source])
    const refusal = expect.stringMatching(/^ERR_STORE .*(Input\/output error|File too large)/)
    expect([status, JSON.parse(stdout)]).toEqual([0, [true, refusal, refusal, true]])
    const store = await onDisk(undefined, folder)
    const sizes = [0, 1, 2, 3].map((i) => store.get(Buffer.alloc(32, i))?.length)
    expect([store.usage().count, sizes]).toEqual([2, [10_000, undefined, undefined, 10]])
  })

  test('is the only part that needs lmdb, and says so if that is missing', async () => {
    const { stdout, stderr } = await runScript(`
      import Module from 'node:module'
      const load = Module._load
      Module._load = (name, ...rest) => load(name === 'lmdb' ? 'no-such-package' : name, ...rest)
      const { openDiskStore } = await import('ethwire/portal')
      await openDiskStore(${JSON.stringify(temporaryFolder())}, { localId: new Uint8Array(32), capacity: 1 })
        .catch(({ code, message }) => console.log(code, message))`)
    expect(stdout + stderr).toMatch(/^ERR_MISSING_DEPENDENCY .*npm install lmdb\n$/)
  })
})
