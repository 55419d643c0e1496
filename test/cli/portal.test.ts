import { readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import * as lmdb from 'lmdb'
import { describe, expect, onTestFinished, test } from 'vitest'
import { openExecutionArchive } from '../../src/archive/index.js'
import { BlockBody } from '../../src/block/index.js'
import { mainnet } from '../../src/chains/index.js'
import { createDiscv5 } from '../../src/discv5/index.js'
import { signRecord } from '../../src/enr/index.js'
import { toHex } from '../../src/io/hex.js'
import { historyKey, openDiskStore, Portal } from '../../src/portal/index.js'
import { headersOf } from '../portal/support.js'
import { expectBytes, temporaryFolder } from '../support/assertions.js'
import { dataFolder, hasChainData, realBlocks } from '../support/chain-data.js'
import { Child, cliPath, runCli } from '../support/processes.js'
import { Random } from '../support/random.js'

const PATIENT = ['--timeout', '20000']

async function listen(...args: string[]) {
  const command = ['portal', 'listen', '--host', '127.0.0.1', '--port', '0', '--json', ...args]
  const child = new Child(process.execPath, [cliPath, ...command])
  onTestFinished(() => void child.stop('SIGKILL'))
  return {
    child,
    ...(await child.readJson<{ enr: string; enode: string; nodeId: string; stored: number }>()),
  }
}

test('ping prints what a listener says of itself, and fails for another chain', async () => {
  const { child, enr, enode, nodeId } = await listen()
  const { stdout } = await runCli(['portal', 'ping', enode, '--json', ...PATIENT])
  expect(JSON.parse(stdout)).toMatchObject({
    enr,
    nodeId,
    version: 2,
    client: expect.stringMatching(/^ethwire\//),
    radius: `0x${'f'.repeat(64)}`,
    extensions: [0, 1, 2, 65_535],
  })
  const other = await runCli(['portal', 'ping', enr, '--network', 'sepolia', ...PATIENT])
  expect(other).toMatchObject({ status: 1, stderr: expect.stringContaining('of another network') })
  const ended = await child.stop('SIGINT')
  expect(ended).toMatchObject({ status: 0, stderr: '' })
  // The guests were kept out of its table.
  expect(ended.stdout).not.toContain('found')
})

test('a restart keeps all content, unless a lower --capacity comes with --evict', async () => {
  const folder = temporaryFolder()
  const [keyFile, storeFolder] = [join(folder, 'own.key'), join(folder, 'portal-history-1')]
  const privateKey = new Random('restart').bytes(32)
  writeFileSync(keyFile, toHex(privateKey), { mode: 0o600 })
  const storedWith = async (...args) => {
    const { child, stored } = await listen('--data-dir', folder, '--key', keyFile, ...args)
    await child.stop('SIGKILL')
    return { stored }
  }
  const localId = signRecord({ seq: 1 }, privateKey).id
  const store = await openDiskStore(storeFolder, { localId, capacity: 2000 * 2 ** 20 })
  await Promise.all(
    [1, 2, 3].map((i) => store.put(new Uint8Array(32).fill(i), new Uint8Array(600_000))),
  )
  await store.close()
  await expect(storedWith('--capacity', '1')).rejects.toThrow(
    /status 1: .* holds 1800384 bytes.*--evict/,
  )
  expect(await storedWith()).toMatchObject({ stored: 3 })
  const database = lmdb.open({ path: storeFolder, encoding: 'binary', keyEncoding: 'binary' })
  expect(String(database.get(Buffer.of(1)))).toContain(`"capacity":${2000 * 2 ** 20},`)
  await database.close()
  expect(await storedWith('--capacity', '1', '--evict')).toMatchObject({ stored: 1 })
})

test('get names what is wrong with its arguments', async () => {
  const bad = join(temporaryFolder(), 'header.rlp')
  writeFileSync(bad, 'c0ffee')
  const discv5 = await createDiscv5({ privateKey: new Random('get').bytes(32), host: '127.0.0.1' })
  onTestFinished(() => discv5.close())
  const get = (...args) =>
    runCli(['portal', 'get', 'body', '1', '-b', String(discv5.local.record), ...args])
  expect(await get()).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('--archive or --headers'),
  })
  expect(await get('--headers', bad)).toMatchObject({
    status: 1,
    stderr: expect.stringContaining(bad),
  })
})

describe.skipIf(!hasChainData)('with real data', { timeout: 120_000 }, () => {
  const era = join(dataFolder, 'era')

  test('a listener takes offered content, keeps it through kill -9, and serves it to get', async () => {
    const { number, body } = realBlocks()[1]
    const folder = temporaryFolder()
    const headers = ['--headers', join(dataFolder, 'blocks', `${number}.header.rlp`)]
    const first = await listen('--data-dir', folder, ...headers)
    const discv5 = await createDiscv5({
      privateKey: new Random('cli').bytes(32),
      host: '127.0.0.1',
    })
    const portal = new Portal(discv5, { chain: mainnet })
    onTestFinished(() => portal.close().then(() => discv5.close()))
    const history = portal.joinHistory({ headers: headersOf(realBlocks()), timeout: 20_000 })
    await history.bootstrap([first.enr])
    expect(await history.putBody(number, new BlockBody(body))).toMatchObject({ holders: 1 })
    const key = historyKey('body', number)
    const offerAgain = () => history.offer(first.enr, [{ key, content: body }])
    await expect.poll(offerAgain, { timeout: 20_000 }).toEqual([2])
    await portal.close()
    await first.child.stop('SIGKILL')

    const second = await listen('--data-dir', folder)
    expect(second).toMatchObject({ nodeId: first.nodeId, stored: 1 })
    const output = join(folder, 'body.rlp')
    const get = (...args) =>
      runCli(['portal', 'get', ...args, '-b', second.enr, ...headers, ...PATIENT])
    expect((await get('body', String(number), '-o', output)).stdout).toContain('count      260\n')
    expectBytes(readFileSync(output), body)
    expect(await get('receipts', String(number))).toMatchObject({
      status: 1,
      stdout: '',
      stderr: expect.stringContaining('not found'),
    })
    expect(await get('body', '5')).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('no header of block 5'),
    })
  })

  test('a listener that is seeded from an archive serves its blocks', async () => {
    const { child, enr } = await listen('--archive', era)
    expect(await child.readJson()).toEqual({
      event: 'seeded',
      blocks: 8192,
      stored: 16_384,
      spread: 0,
    })
    const archive = await openExecutionArchive(era, { network: 'mainnet' })
    onTestFinished(() => archive.close())
    // The first block with an uncle.
    const { header, body } = (await archive.getBlock(3))!
    const { stdout } = await runCli([
      'portal',
      'get',
      'body',
      '3',
      '-b',
      enr,
      '--archive',
      era,
      '--json',
      ...PATIENT,
    ])
    expect(JSON.parse(stdout)).toMatchObject({
      hash: `0x${toHex(header.hash)}`,
      rlp: `0x${toHex(body.raw)}`,
    })
  })

  test('seeding more than the capacity holds gives a warning', async () => {
    const { child } = await listen('--archive', era, '--capacity', '1')
    await child.readJson()
    expect((await child.stop('SIGINT')).stderr).toMatch(
      /the store is full, and keeps only the \d+ items/,
    )
  })

  test("another chain's archive is refused", async () => {
    const file = join(era, readdirSync(era).find((name) => name.startsWith('sepolia'))!)
    const ended = await runCli([
      'portal',
      'listen',
      '--host',
      '127.0.0.1',
      '-p',
      '0',
      '--archive',
      file,
    ])
    expect(ended).toMatchObject({ status: 1, stderr: expect.stringContaining('is not of mainnet') })
  })
})
