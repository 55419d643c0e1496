import { mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { join } from 'node:path'
import { crc32 } from 'node:zlib'
import { describe, expect, onTestFinished, test } from 'vitest'
import { openDiskStore } from '../../src/portal/index.js'
import { coded, expectBytes, temporaryFolder } from '../support/assertions.js'
import { Random } from '../support/random.js'

const lmdb = createRequire(import.meta.url)('lmdb')
// Never make this file anew: it stands for the stores that users have.
const version1 = readFileSync(new URL('fixtures/store-v1.mdb', import.meta.url))
const PAGE = 4096
const localId = Buffer.alloc(32, 0x11)
const items = [
  [0x10, 0],
  [0x20, 100],
  [0x30, 5000],
  [0x40, 1000],
].map(([byte, size]) => ({
  id: Buffer.alloc(32, byte),
  content: Buffer.alloc(size, `item ${byte} `),
}))

function holding(bytes: Uint8Array, folder = temporaryFolder()): string {
  writeFileSync(join(folder, 'data.mdb'), bytes)
  return folder
}

async function opened(folder: string) {
  const store = await openDiskStore(folder, { localId })
  onTestFinished(() => store.close())
  return store
}

async function expectRefused(folder: string, problem: string, id = localId) {
  const before = readFileSync(join(folder, 'data.mdb'))
  const error = await openDiskStore(folder, { localId: id, capacity: 0, evict: true }).catch(
    (thrown) => thrown,
  )
  expect(error).toMatchObject({ code: 'ERR_STORE', message: expect.stringContaining(problem) })
  expect(error.message).toContain(folder)
  expectBytes(readFileSync(join(folder, 'data.mdb')), before)
}

function changed(change: (bytes: Buffer) => unknown): Buffer {
  const bytes = Buffer.from(version1)
  change(bytes)
  return bytes
}

test('a store of version 1 opens whole, and takes more', async () => {
  const store = await opened(holding(version1))
  expect(store.usage()).toEqual({ count: 4, size: 6612, radius: 2n ** 256n - 2n })
  for (const { id, content } of items) expectBytes(store.get(id), content)
  // It remembers its capacity of 7,000.
  expect(await store.put(localId, new Uint8Array(261))).toBe(true)
  expect(items.map(({ id }) => store.has(id))).toEqual([true, true, true, false])
})

describe('a folder is named with the cause and left as it is', () => {
  const largeAt = version1.indexOf(items[2].content)

  test.each([
    ['is empty', new Uint8Array()],
    ['is not an LMDB file', new Random(1).bytes(20_000)],
    ['is not an LMDB file', Buffer.from('some text')],
    ['is cut off', version1.subarray(0, 100)],
    ['is cut off', version1.subarray(0, 2 * PAGE)],
    ['is cut off', version1.subarray(0, -1)],
    ['has only zeros', new Uint8Array(version1.length)],
    ['is damaged at page 1', changed((bytes) => bytes.fill(0, PAGE, 2 * PAGE))],
    ['is damaged at page 0 or 1', changed((bytes) => bytes.fill(0xff, 80, 200))],
    [
      'is damaged at page',
      changed((bytes) => bytes.fill(0xff, 52, 53).fill(0xff, PAGE + 52, PAGE + 53)),
    ],
    ['is damaged at page', changed((bytes) => bytes.fill(0, 2 * PAGE))],
    [
      `is damaged at page ${Math.floor(largeAt / PAGE)}`,
      changed((bytes) => bytes.fill(0, largeAt - 28, largeAt)),
    ],
    ["is in version 1 of LMDB's format", changed((bytes) => bytes.writeUInt8(1, 28))],
    [
      'is damaged: the value of key 01',
      changed((bytes) => bytes.write('1', bytes.indexOf('7000,"size":6612'))),
    ],
  ])('if data.mdb %s (%#)', (problem, bytes) =>
    expectRefused(holding(bytes), `data.mdb ${problem}`),
  )

  test("if it is another node's", () =>
    expectRefused(holding(version1), 'it belongs to the node 1111', Buffer.alloc(32)))

  test('if lock.mdb cannot be opened', async () => {
    const folder = holding(version1)
    mkdirSync(join(folder, 'lock.mdb'))
    await expectRefused(folder, 'lock.mdb is not a file')
  })

  const newer = Buffer.from('....{"format":2}')
  newer.writeUInt32BE(crc32('{"format":2}\x01'))
  test.each([
    ['its format is 2', (database) => database.put(Buffer.of(1), newer)],
    ['it is a database of something else', (database) => database.remove(Buffer.of(1))],
  ])('if %s', async (problem, change) => {
    const path = holding(version1)
    const database = lmdb.open({ path, noSubdir: false, encoding: 'binary', keyEncoding: 'binary' })
    await change(database)
    await database.close()
    await expectRefused(path, problem)
  })
})

test('a damaged lock.mdb does no harm', async () => {
  const folder = holding(version1)
  writeFileSync(join(folder, 'lock.mdb'), new Random(2).bytes(500))
  expect((await opened(folder)).usage().count).toBe(4)
})

test('damaged content is never returned, and the rest is', async () => {
  const end = version1.indexOf(items[2].content) + 5000
  const store = await opened(holding(changed((bytes) => bytes.fill(0, end - 512, end))))
  expect(() => store.get(items[2].id)).toThrow(coded('ERR_STORE'))
  expect(() => store.get(items[2].id)).toThrow('data.mdb is damaged')
  expectBytes(store.get(items[3].id), items[3].content)
})

test('a file that is damaged anywhere gives the right content or ERR_STORE, never a crash', async () => {
  const [random, folder] = [new Random('damage'), temporaryFolder()]
  const made = await openDiskStore(folder, { localId, capacity: 60_000 })
  const given = Array.from({ length: 160 }, (_, i) => ({
    id: random.bytes(32),
    content: random.bytes(i % 10 === 0 ? 5000 : 200),
  }))
  for (let at = 0; at < given.length; at += 20)
    await Promise.all(given.slice(at, at + 20).map(({ id, content }) => made.put(id, content)))
  await made.close()
  const whole = readFileSync(join(folder, 'data.mdb'))
  const use = async () => {
    const store = await openDiskStore(folder, { localId })
    try {
      const wrong = given.filter(({ id, content }) =>
        Buffer.compare(store.get(id) ?? content, content),
      )
      // Both evict, and the second reuses the pages that the first has freed.
      await store.put(localId, new Uint8Array(30_000))
      await store.put(Buffer.from(localId).fill(0, 31), new Uint8Array(29_000))
      return wrong.length === 0 ? 'sound' : 'wrong content'
    } finally {
      await store.close()
    }
  }
  const outcomes = new Set<string>()
  for (let i = 0; i < 150; i++) {
    const bytes = Buffer.from(whole)
    const page =
      PAGE * (random.below(8) === 0 ? random.below(2) : random.below(whole.length / PAGE))
    // Headers, and the nodes that fill a page from its end, are where damage misleads LMDB.
    const at =
      page + random.pick([random.below(168), random.below(PAGE), PAGE - 1 - random.below(200)])
    const end = Math.min(at + random.pick([1, 1, 8, 512, PAGE]), bytes.length)
    bytes.fill(
      random.pick([Uint8Array.of(0), Uint8Array.of(0xff), random.bytes(end - at)]),
      at,
      end,
    )
    holding(bytes, folder)
    outcomes.add(await use().catch(({ code }) => code))
  }
  expect(outcomes).toEqual(new Set(['sound', 'ERR_STORE']))
})
