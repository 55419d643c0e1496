import { readdirSync, readFileSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { inspect } from 'node:util'
import { expect, test } from 'vitest'
import { fromHex } from '../../src/io/index.js'
import { readKeyFile, readOrCreateKeyFile, writeKeyFile } from '../../src/node/key-file.js'
import { coded, temporaryFolder } from '../support/assertions.js'
import { savedFile } from '../support/saved-file.js'

const hex = 'b71c71a67e1177ad4e901695e1b4b9ee17ae16c6668d313eac2f96dbcda3f291'

test('a key is written as geth writes it, for its owner alone, and never over another', async () => {
  const folder = temporaryFolder()
  const path = join(folder, 'nodekey')
  await writeKeyFile(path, fromHex(hex))
  await expect(writeKeyFile(path, new Uint8Array(32).fill(1))).rejects.toThrow('exists already')
  expect([readFileSync(path, 'utf8'), readdirSync(folder)]).toEqual([hex, ['nodekey']])
  if (process.platform !== 'win32') expect(statSync(path).mode & 0o777).toBe(0o600)
})

test.each([
  `${hex}\r\n`,
  `\ufeff 0x${hex.toUpperCase()} \n\n`,
  `# bootnode 1\n"${hex}"\n`,
  Buffer.from(`\ufeff${hex}\r\n`, 'utf16le'),
])('reads a key as people save it: %#', async (content) => {
  expect(await readKeyFile(savedFile(content))).toEqual(fromHex(hex))
})

test.each([
  ['', 'it is empty'],
  [hex.slice(2), '62 hex digits'],
  [`${hex}\n${hex}`, 'more than one line'],
  [`key=${hex}`, 'not a hex digit'],
  ['f'.repeat(64), 'order of secp256k1'],
])('names the file and its fault, quotes none of it, and keeps it: %#', async (text, problem) => {
  const path = savedFile(text)
  const error = await readOrCreateKeyFile(path).catch((thrown) => thrown)
  expect(error).toEqual(coded('ERR_INVALID_KEY_FILE'))
  expect(error.message).toContain(path)
  expect(error.message).toContain(problem)
  expect(error.message).not.toMatch(/[0-9a-f]{16}/)
  expect(readFileSync(path, 'utf8')).toBe(text)
})

test('callers who race to create a key all get the same one', async () => {
  const path = join(temporaryFolder(), 'nodekey')
  const keys = await Promise.all(Array.from({ length: 8 }, () => readOrCreateKeyFile(path)))
  expect(keys).toEqual(Array(8).fill(await readKeyFile(path)))
})

test('a key that is given as a path is not repeated', async () => {
  const error = await readKeyFile(`0x${hex}`).catch((thrown) => thrown)
  expect(error.message).toContain('in place of the name')
  expect(inspect(error)).not.toMatch(/[0-9a-f]{16}/)
})
