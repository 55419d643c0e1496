import { spawnSync } from 'node:child_process'
import { readdirSync, writeFileSync } from 'node:fs'
import { basename, dirname, join } from 'node:path'
import { describe, expect, it } from 'vitest'
import { exportEra } from '../../src/archive/index.js'
import { toHex } from '../../src/io/hex.js'
import { makeEras } from '../archive/beacon.js'
import { MAINNET_FILE, MAINNET_ROOT, makeChain, patched, written } from '../archive/support.js'
import { expectBytes, temporaryFolder } from '../support/assertions.js'
import { hasChainData } from '../support/chain-data.js'
import { startListen } from '../support/listening.js'
import { cliPath, jsonLines, runCli } from '../support/processes.js'

const blocks = makeChain(5, { first: 8190 })

async function archive(...args: string[]) {
  const { status, stdout, stderr } = await runCli(['archive', ...args, '--json'])
  return { status, stderr, results: jsonLines(stdout) as any[] }
}

it('verify prints a result for each file, goes on after a bad one, and exits with 1', async () => {
  const { folder, files, bytes } = await written(blocks, 'era1')
  const [flipped, page] = ['flipped.era1', 'page.era1'].map((name) => join(temporaryFolder(), name))
  writeFileSync(flipped, patched(bytes, 30, [bytes[30] ^ 1]))
  writeFileSync(page, '<html>Not found</html>')
  const { status, results, stderr } = await archive('verify', flipped, page, folder)
  const accumulator = `0x${toHex(files[0].accumulator!)}`
  expect(results).toMatchObject([
    { ok: false, path: flipped, code: 'ERR_ARCHIVE_RECORD', block: 8190, offset: 8 },
    { ok: false, code: 'ERR_NOT_AN_ARCHIVE' },
    { ok: true, format: 'era1', firstBlock: 8190, count: 2, accumulator },
    { ok: true, firstBlock: 8192, count: 3 },
  ])
  expect(stderr).toMatch(/flipped.era1: block 8190, byte 8: .* checksum.*HTML.*verified 5 of 5/s)
  expect(status).toBe(1)
})

it('convert writes what info, verify and get then read', async () => {
  const { folder } = await written(blocks, 'era1')
  const out = temporaryFolder()
  const converted = await archive('convert', folder, '--format', 'ere', '--out', out)
  expect(converted.results).toMatchObject([{ format: 'ere', count: 2 }, { count: 3 }])
  const [info, { stdout }, found, missing, zip] = await Promise.all([
    archive('info', out),
    runCli(['archive', 'verify', out]),
    archive('get', out, '8193'),
    archive('get', out, '7'),
    archive('convert', folder, '--format', 'zip', '--out', out),
  ])
  expect(info.results).toEqual(converted.results)
  expect(stdout).toMatch(/^ok .*\n +ere, blocks 8190 to 8191.*\n +checked: .*\n +not checked: /)
  const [block] = found.results
  expect(block).toMatchObject({ transactions: 2, header: `0x${toHex(blocks[3].header.raw)}` })
  expect([missing.status, missing.stderr]).toEqual([1, expect.stringMatching(/8190 to 8194/)])
  expect(zip.status).toBe(2)
})

it('handles Era files', async () => {
  const [{ blocks: signed, state }] = makeEras([1, 7])
  const { path } = await exportEra(signed, { folder: temporaryFolder(), network: 'test', state })
  expect((await archive('verify', path)).results).toMatchObject([
    { ok: true, format: 'era', count: 2 },
  ])
  expect((await archive('get', path, '7')).results[0].ssz).toBe(`0x${toHex(signed[1].ssz)}`)
  const args = [cliPath, 'archive', 'get', path, '8192', '--state', '--raw', 'ssz']
  expectBytes(spawnSync(process.execPath, args, { maxBuffer: 1 << 24 }).stdout, state)
  const { results } = await archive('convert', path, '-f', 'era', '-o', temporaryFolder())
  expect(basename(results[0].path)).toBe(basename(path))
})

it('listen refuses an archive of an unknown or another chain', async () => {
  const { path } = await written(makeChain(2), 'era1')
  const listen = (...args: string[]) =>
    runCli(['listen', '--host', '127.0.0.1', '--archive', path, ...args])
  expect((await listen()).stderr).toMatch(/of no known chain/)
  expect((await listen('--network', 'sepolia')).stderr).toMatch(/is not that of sepolia/)
})

describe.skipIf(!hasChainData)('fetch from listen --archive', () => {
  it('arrives at the published accumulator root', async () => {
    const { enode } = await startListen('--archive', dirname(MAINNET_FILE), '--network', 'mainnet')
    const out = temporaryFolder()
    const { results } = await archive(
      'fetch',
      enode,
      '--from',
      '0',
      '--count',
      '8192',
      '--out',
      out,
    )
    expect(results).toMatchObject([{ format: 'era1', accumulator: `0x${MAINNET_ROOT}` }])
    expect(readdirSync(out)).toEqual(['checksums.txt', basename(MAINNET_FILE)])
  })

  it('continues a folder, and leaves nothing of a range that the peer lacks', async () => {
    const { enode } = await startListen('--archive', MAINNET_FILE)
    const out = temporaryFolder()
    const fetch = (from: number) =>
      archive('fetch', enode, `--from=${from}`, '--count=10', '-o', out)
    await fetch(100)
    await fetch(110)
    const lacking = await fetch(8192)
    expect([lacking.status, lacking.stderr]).toEqual([1, expect.stringMatching(/block 8192: the/)])
    const { results } = await archive('verify', out)
    expect(results).toMatchObject([{ ok: true, firstBlock: 100 }, { firstBlock: 110 }])
  })
})
