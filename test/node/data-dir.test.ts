import { once } from 'node:events'
import {
  cpSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmdirSync,
  statSync,
  writeFileSync,
} from 'node:fs'
import { join } from 'node:path'
import { pack, unpack } from 'msgpackr'
import { expect, onTestFinished, test, vi } from 'vitest'
import { toHex } from '../../src/io/hex.js'
import { DataDir } from '../../src/node/data-dir.js'
import { decodeDatabase, encodeDatabase, NO_MEMORY } from '../../src/node/database.js'
import { coded, temporaryFolder } from '../support/assertions.js'
import { ManualClock } from '../support/manual-clock.js'
import { testNode, untilPeers } from '../support/nodes.js'
import { Child } from '../support/processes.js'
import { Random } from '../support/random.js'

const databaseIn = (folder) => join(folder, 'nodes.msgpack')

function startInChild(dataDir, then) {
  const source = `
    import { createNode } from 'ethwire/node'
    const onWarning = (warning) => { throw warning }
    const node = await createNode({ host: '127.0.0.1', dataDir: ${JSON.stringify(dataDir)}, onWarning })
    ${then}`
  const child = new Child(process.execPath, ['--input-type=module', '--eval', source])
  onTestFinished(() => child.stop('SIGKILL'))
  return child
}

test('the key, the seq and bans outlast a restart', async () => {
  const dataDir = join(temporaryFolder(), 'made/on/demand')
  const first = await testNode({ dataDir, clock: new ManualClock(2e12) })
  await first.ban('127.0.0.9', Number.POSITIVE_INFINITY)
  await first.ban(new Uint8Array(32), 1000)
  await first.close()
  expect(readdirSync(dataDir).sort()).toEqual(['nodekey', 'nodes.msgpack'])
  expect(readFileSync(join(dataDir, 'nodekey'), 'utf8')).toMatch(/^[0-9a-f]{64}$/)
  if (process.platform !== 'win32') {
    expect(statSync(join(dataDir, 'nodekey')).mode & 0o777).toBe(0o600)
  }

  // The clock has been set back, so only storage can keep the seq rising.
  const second = await testNode({ dataDir, clock: new ManualClock(1e12) })
  expect(second.id).toEqual(first.id)
  expect(second.local.record.seq).toBeGreaterThan(first.local.record.seq)
  expect([second.isBanned('127.0.0.9'), second.isBanned(new Uint8Array(32))]).toEqual([true, true])
})

test('a restart rejoins with no bootnode, and finds a node that it never knew', async () => {
  const dataDir = temporaryFolder()
  const old = await testNode({ bootnodes: [], protocols: [], listen: false })
  const first = await testNode({ dataDir, bootnodes: [old.enode] })
  await once(first.discv4.table, 'added')
  await first.close()

  const newcomer = await testNode({ bootnodes: [old.enode], maxDials: 0 })
  const second = await testNode({ dataDir, bootnodes: [] })
  await untilPeers(second, 1)
  expect(second.connectedPeers[0].id).toEqual(newcomer.id)
})

test('a restart dials its former peers, even without discovery', async () => {
  const dataDir = temporaryFolder()
  const [first, friend] = await Promise.all([testNode({ dataDir }), testNode()])
  await first.connect(friend.enode)
  await first.close()
  const second = await testNode({ dataDir })
  await untilPeers(second, 1)
  expect(second.connectedPeers[0].id).toEqual(friend.id)
})

test('a folder of format 1 opens whole, and loses nothing when it is saved again', async () => {
  const dataDir = temporaryFolder()
  cpSync(new URL('format-1', import.meta.url), dataDir, { recursive: true })
  expect(decodeDatabase(readFileSync(databaseIn(dataDir))).seq).toBe(2n ** 63n + 5n)
  // With no protocols and no discovery, it contacts none of the stored nodes.
  const node = await testNode({ dataDir, protocols: [], clock: new ManualClock() })
  await node.close()
  expect(toHex(node.id)).toBe('a448f24c6d18e575453db13171562b71999873db5b286df957af199ec94617f7')
  const memory = decodeDatabase(readFileSync(databaseIn(dataDir)))
  expect(memory.seq).toBeGreaterThan(2n ** 63n + 5n)
  expect(memory.nodes.map(({ host, udpPort, record }) => [host, udpPort, record?.seq])).toEqual([
    ['127.0.0.1', 30301, 7n],
    ['::1', 30302, undefined],
  ])
  expect(memory.peers.map(({ host, tcpPort }) => [host, tcpPort])).toEqual([['localhost', 30303]])
  expect(memory.bans).toEqual([['127.0.0.9', Number.POSITIVE_INFINITY]])
  expect(memory.useless).toEqual([['ab'.repeat(32), 1_800_000_000_000]])
})

const good = encodeDatabase(NO_MEMORY)
test.each([
  ['empty', new Uint8Array(0)],
  ['cut off', good.subarray(0, -3)],
  ['one bit off', good.map((byte, i) => (i === good.length - 25 ? byte ^ 1 : byte))],
  ['a web page', Buffer.from('<html></html>')],
  ['other MessagePack', pack([1, 2])],
  ['an absurd length', Uint8Array.of(0xdd, 0xff, 0xff, 0xff, 0xff)],
])('a database that is %s is set aside, each time under a new name', async (_name, damaged) => {
  const dataDir = temporaryFolder()
  const warnings = []
  for (let i = 0; i < 2; i++) {
    writeFileSync(databaseIn(dataDir), damaged)
    await (await testNode({ dataDir, onWarning: (warning) => warnings.push(warning) })).close()
  }
  const aside = readdirSync(dataDir).filter((name) => name.includes('damaged'))
  expect(aside.map((name) => toHex(readFileSync(join(dataDir, name))))).toEqual(
    Array(2).fill(toHex(damaged)),
  )
  expect(warnings).toEqual(Array(2).fill(coded('ERR_DATABASE_DAMAGED')))
  expect(warnings[0].message).toContain(databaseIn(dataDir))
  expect(decodeDatabase(readFileSync(databaseIn(dataDir))).seq).toBeGreaterThan(0n)
})

test.each([
  ['nodes.msgpack', pack({ ...unpack(good), version: 2 }), 'ERR_DATABASE_VERSION'],
  ['nodekey', Buffer.from('0123'), 'ERR_INVALID_KEY_FILE'],
])('a %s that cannot be used stops the start, and is left alone', async (name, content, code) => {
  const dataDir = temporaryFolder()
  writeFileSync(join(dataDir, name), content)
  const failure = await testNode({ dataDir }).catch((error) => error)
  expect([failure.code, failure.message]).toEqual([code, expect.stringContaining(name)])
  expect(readdirSync(dataDir)).toEqual([name])
  expect(toHex(readFileSync(join(dataDir, name)))).toBe(toHex(content))
})

test('a closed node no longer writes to its folder', async () => {
  const dataDir = temporaryFolder()
  const closed = await testNode({ dataDir })
  await closed.close()
  const save = vi.spyOn(DataDir.prototype, 'save')
  onTestFinished(() => save.mockRestore())
  closed.local.update({ late: 1 })
  expect(save).not.toHaveBeenCalled()
})

test('a dataDir that is a file is named', async () => {
  const dataDir = join(temporaryFolder(), 'file')
  writeFileSync(dataDir, '')
  await expect(testNode({ dataDir })).rejects.toThrow(`cannot use the folder ${dataDir}`)
})

test('a save that fails is a warning, and keeps the last database', async () => {
  const dataDir = temporaryFolder()
  const warnings = []
  const node = await testNode({ dataDir, onWarning: (warning) => warnings.push(warning) })
  await node.ban('127.0.0.8')
  mkdirSync(`${databaseIn(dataDir)}.tmp`)
  await node.ban('127.0.0.9')
  expect(warnings).toEqual([coded('ERR_FILE')])
  expect(decodeDatabase(readFileSync(databaseIn(dataDir))).bans).toHaveLength(1)
})

test.each(['short', 'long'.repeat(50)])(
  'a folder serves one process, until it dies (%#)',
  async (name) => {
    const dataDir = join(temporaryFolder(), name)
    const holder = startInChild(dataDir, 'console.log(node.enode)')
    const enode = await holder.readLine()
    await expect(testNode({ dataDir })).rejects.toEqual(coded('ERR_DATA_DIR_IN_USE'))
    await holder.stop('SIGKILL')
    const node = await testNode({ dataDir })
    expect(enode).toContain(toHex(node.publicKey))
    await expect(testNode({ dataDir })).rejects.toEqual(coded('ERR_DATA_DIR_IN_USE'))
    await node.close()
    expect(readdirSync(dataDir).sort()).toEqual(['nodekey', 'nodes.msgpack'])
  },
)

test('a long temporary folder does not weaken the lock of a long data folder', async () => {
  const [dataDir, tmp] = [1, 2].map(() => join(temporaryFolder(), 'long'.repeat(30)))
  mkdirSync(tmp)
  vi.stubEnv('TMPDIR', tmp)
  onTestFinished(() => void vi.unstubAllEnvs())
  await testNode({ dataDir })
  await expect(testNode({ dataDir })).rejects.toEqual(coded('ERR_DATA_DIR_IN_USE'))
})

test('a lock that could not be taken is not left held', async () => {
  const dataDir = temporaryFolder()
  const obstacle = join(dataDir, `lock-${'0'.repeat(12)}`)
  mkdirSync(obstacle)
  await expect(testNode({ dataDir })).rejects.toEqual(coded('ERR_FILE'))
  rmdirSync(obstacle)
  expect(readdirSync(dataDir)).toEqual([])
})

test('of nodes that start on one folder together, one gets it', async () => {
  const dataDir = temporaryFolder()
  const results = await Promise.allSettled([1, 2, 3].map(() => testNode({ dataDir })))
  expect(results.map(({ status }) => status).sort()).toEqual(['fulfilled', 'rejected', 'rejected'])
})

test('kill -9 during saves loses neither the key nor a save that had finished', async () => {
  const dataDir = temporaryFolder()
  const random = new Random(1)
  const ids = new Set()
  let finished = 0
  for (let round = 0; round < 12; round++) {
    const child = startInChild(
      dataDir,
      `console.log(JSON.stringify([node.enode.slice(8, 136), node.stats().bans]))
      for (let bans = node.stats().bans; ; ) {
        await node.ban((++bans).toString(16).padStart(64, '0'))
        console.log(bans)
      }`,
    )
    const [id, stored] = await child.readJson()
    ids.add(id)
    expect(stored).toBeGreaterThanOrEqual(finished)
    for (let saves = 1 + random.below(20); saves > 0; saves--) await child.readLine()
    finished = Number((await child.stop('SIGKILL')).stdout.trim().split('\n').at(-1))
  }
  expect([ids.size, finished > 12]).toEqual([1, true])
}, 90_000)
