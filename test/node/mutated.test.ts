import { readFileSync, writeFileSync } from 'node:fs'
import { pack, unpack } from 'msgpackr'
import { expect, test } from 'vitest'
import { keccak256 } from '../../src/crypto/index.js'
import { banKeyOf } from '../../src/node/access.js'
import { decodeDatabase, encodeDatabase } from '../../src/node/database.js'
import { readKeyFile } from '../../src/node/key-file.js'
import { expectCodedErrors, mutateBytes, mutateText } from '../support/mutate.js'
import { Random } from '../support/random.js'
import { someRecords } from '../support/records.js'
import { savedFile } from '../support/saved-file.js'

const stored = (name) => new Uint8Array(readFileSync(new URL(`format-1/${name}`, import.meta.url)))

test('a mutated database is refused, or can be stored again', () => {
  const file = stored('nodes.msgpack')
  const read = (bytes) => decodeDatabase(encodeDatabase(decodeDatabase(bytes)))
  expect(expectCodedErrors([file], mutateBytes, read)).toBeGreaterThan(450)

  const withChecksum = (content) =>
    read(pack({ version: 1, checksum: keccak256(content), content }))
  const { content } = unpack(file)
  expect(expectCodedErrors([content], mutateBytes, withChecksum, 1500)).toBeGreaterThan(500)
})

test('a mutated key file is read or refused, and never quoted', async () => {
  const [random, path] = [new Random('key'), savedFile('')]
  const outcomes = new Set()
  for (let i = 0; i < 300; i++) {
    writeFileSync(path, mutateBytes(random, stored('nodekey')))
    const { length, code, message = '' } = await readKeyFile(path).catch((error) => error)
    outcomes.add(/[0-9a-f]{8}/.test(message.replace(path, '')) ? message : (length ?? code))
  }
  outcomes.delete('ERR_FILE')
  expect(outcomes).toEqual(new Set([32, 'ERR_INVALID_KEY_FILE']))
})

test('a mutated name of a node or an address is read or refused', () => {
  const [record] = someRecords(1)
  const key = Buffer.from(record.publicKey).toString('hex')
  const samples = [String(record), `enode://${key}@[::1]:1`, `0x${key}`, '::ffff:127.0.0.1']
  expect(expectCodedErrors(samples, mutateText, banKeyOf, 1000)).toBeGreaterThan(500)
})
