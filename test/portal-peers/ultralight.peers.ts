// Ultralight's newest package on npm speaks version 0 of the wire protocol, in the legacy history
// network. It does not check receipts, so random bytes under keys of that type serve as content.
import { fileURLToPath } from 'node:url'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { createDiscv5 } from '../../src/discv5/index.js'
import { parseRecord } from '../../src/enr/index.js'
import { toHex } from '../../src/io/hex.js'
import { logDistance } from '../../src/kademlia/index.js'
import { Portal } from '../../src/portal/index.js'
import { blob, sha256 } from '../portal/support.js'
import { expectBytes } from '../support/assertions.js'
import { Child } from '../support/processes.js'
import { Random } from '../support/random.js'

const RECEIPTS = 2
const legacyHistory = {
  protocol: Uint8Array.of(0x50, 0x0b),
  validate: (key, content) => toHex(key.subarray(1)) === toHex(sha256(content)),
}

function item(size: number, seed: string) {
  const { key, content } = blob(size, seed)
  return { key: Uint8Array.of(RECEIPTS, ...key), content }
}

const closers: (() => unknown)[] = []
let ultralight: Child
let theirs
let ours
let neighbour

async function start(name: string) {
  const discv5 = await createDiscv5({
    privateKey: new Random(name).bytes(32),
    host: '127.0.0.1',
    maintain: false,
  })
  const portal = new Portal(discv5, { chain: { chainId: 1 }, minVersion: 0 })
  closers.push(() => portal.close().then(() => discv5.close()))
  const net = portal.join(legacyHistory, { maintain: false, gossip: false, timeout: 10_000 })
  return { net, record: discv5.local.record, enr: String(discv5.local.record) }
}

function ask(...command): Promise<any> {
  ultralight.writeLine(JSON.stringify(command))
  return ultralight.readJson()
}

beforeAll(async () => {
  // Every port is free in a network namespace of our own. The variable spares it a native build.
  const script = fileURLToPath(new URL('ultralight.js', import.meta.url))
  ultralight = new Child(process.execPath, [script, '9009'], { env: { NODE_BACKEND: 'js' } })
  closers.push(() => ultralight.stop('SIGKILL'))
  theirs = parseRecord(await ultralight.readJson())
  ours = await start('ours')
  neighbour = await start('neighbour')
  await ours.net.ping(neighbour.record)
  await ask('meet', ours.enr)
})

afterAll(() => Promise.all(closers.map((close) => close())))

test('FINDNODES, both ways', async () => {
  const [member] = await ours.net.overlay.findNodes(theirs, [0])
  expect(member.id).toEqual(theirs.id)
  const distance = logDistance(ours.record.id, neighbour.record.id)
  await ask('meet', neighbour.enr)
  expect(await ask('findNodes', ours.enr, [0, distance])).toEqual(
    [ours, neighbour].map(({ record }) => toHex(record.raw)),
  )
})

test('FINDCONTENT of what is not there gives records, both ways', async () => {
  const { key } = item(1, 'missing')
  expect(await ask('findContent', ours.enr, toHex(key))).toEqual([toHex(neighbour.record.raw)])
  const { members } = await ours.net.findContent(theirs, key)
  expect(members.map(({ id }) => id)).toEqual([neighbour.record.id])
})

test.each([500, 100_000])('we fetch %i bytes', async (size) => {
  const { key, content } = item(size, 'we fetch')
  await ask('put', toHex(key), toHex(content))
  expectBytes((await ours.net.findContent(theirs, key)).content, content)
})

test.each([1175, 100_000])('it fetches %i bytes', async (size) => {
  const { key, content } = item(size, 'it fetches')
  ours.net.store.put(sha256(key), content)
  expect(await ask('findContent', toHex(ours.record.id), toHex(key))).toBe(toHex(content))
})

test('it takes our offer of a new item beside one that it has', async () => {
  const [held, offered] = [item(9, 'held there'), item(100_000, 'we offer')]
  await ask('put', toHex(held.key), toHex(held.content))
  await ask('expect')
  expect(await ours.net.offer(theirs, [held, offered])).toEqual([1, 0])
  expect(await ask('collect')).toBe(toHex(offered.content))
})

test('we take its offer of two new items beside one that we have', async () => {
  const items = [item(100_000, 'it offers'), item(9, 'held here'), item(300, 'it offers too')]
  for (const { key, content } of items) await ask('put', toHex(key), toHex(content))
  ours.net.store.put(sha256(items[1].key), items[1].content)
  const keys = items.map(({ key }) => toHex(key))
  expect(await ask('offer', toHex(ours.record.id), keys)).toEqual([true, false, true])
  for (const { key, content } of items) {
    await expect.poll(() => ours.net.store.has(sha256(key)), { timeout: 10_000 }).toBe(true)
    expectBytes(ours.net.store.get(sha256(key)), content)
  }
})
