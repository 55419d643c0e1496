import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, it, vi } from 'vitest'
import { exportBlocks } from '../../src/archive/index.js'
import { makeChain, sha256, written } from './support.js'

const blocks = makeChain(3, { first: 8191 })

/** Writes two files, saves their list again, and then writes more. */
async function afterSaving(
  save: (list: string) => string | Uint8Array,
  options = {},
  more = blocks.slice(2),
) {
  const { folder, files } = await written(blocks.slice(0, 2), 'era1')
  const path = join(folder, 'checksums.txt')
  const saved = Buffer.from(save(readFileSync(path, 'utf8')))
  writeFileSync(path, saved)
  const warnings: string[] = []
  const onWarning = ({ message }) => void warnings.push(message)
  const settings = { folder, network: 'test', format: 'era1', onWarning, ...options } as const
  files.push(...(await exportBlocks(more, settings)))
  return { path, saved, warnings, paths: files.map((file) => file.path).sort() }
}

it.each([
  ['a byte-order mark and CRLF', (list) => `\ufeff${list.replace('\n', '\r\n')}\r\n`],
  ['UTF-16', (list) => Buffer.from(`\ufeff${list}`, 'utf16le')],
  ['stray spaces and empty lines', (list) => `\n ${list.replace('\n', ' \t\n\n\u00a0')} \n`],
  ['capitals', (list) => list.toUpperCase()],
  ['no 0x', (list) => list.replaceAll('0x', '')],
  ['nothing in it', () => ''],
])('a list with %s is continued, in the one form that geth reads', async (_, save) => {
  const { path, paths, warnings } = await afterSaving(save)
  expect([readFileSync(path, 'utf8'), warnings]).toEqual([paths.map(sha256).join('\n'), []])
})

it.each([
  ['has names in it', (list) => `${list}  test.era1`, {}, /line 2 is not just a SHA-256/],
  ['is out of order', (list) => list.split('\n').reverse().join('\n'), {}, /does not have the/],
  ["is another network's", (list) => list, { network: 'other' }, /2 checksums, and the folder 0/],
  ["is another format's", (list) => list, { format: 'ere' }, /2 checksums, and the folder 0/],
])('a list that %s is left alone, with one warning', async (_, save, options, problem) => {
  const { path, saved, warnings } = await afterSaving(save, options, blocks)
  expect(readFileSync(path)).toEqual(saved)
  expect(warnings).toEqual([expect.stringMatching(problem)])
  expect(warnings[0]).toContain(path)
})

it("another network's list is left alone also when its files become as many", async () => {
  const emit = vi.spyOn(process, 'emitWarning').mockImplementation(() => {})
  const { folder } = await written(blocks.slice(1), 'era1')
  const list = () => readFileSync(join(folder, 'checksums.txt'), 'utf8')
  const before = list()
  const other = makeChain(2, { first: 8191, seed: 'other' })
  await exportBlocks(other, { folder, network: 'other', format: 'era1' })
  expect([list(), emit.mock.calls.length]).toEqual([before, 1])
  emit.mockRestore()
})
