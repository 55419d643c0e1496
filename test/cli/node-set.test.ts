import { readFileSync } from 'node:fs'
import { expect, test } from 'vitest'
import { NodeSet } from '../../src/cli/node-set.js'
import { coded } from '../support/assertions.js'
import { savedFile } from '../support/saved-file.js'

const stored = readFileSync(new URL('nodes-1.json', import.meta.url), 'utf8')

async function rewritten(content) {
  const path = savedFile(content)
  await (await NodeSet.read(path)).write(path)
  return readFileSync(path, 'utf8')
}

test('a nodes.json of the first release opens whole', async () => {
  const set = await NodeSet.read(savedFile(stored))
  expect(set.records().map(({ seq, udp }) => [seq, udp])).toEqual([
    [2n ** 64n - 1n, 30402],
    [7n, 30401],
  ])
  expect(await rewritten(stored)).toBe(stored)
})

test.each([
  ['UTF-16 and CRLF', Buffer.from(`\ufeff${stored.replaceAll('\n', '\r\n')}`, 'utf16le')],
  ['names in capitals', stored.replace(/"\w+":/g, (name) => name.toUpperCase())],
  ['numbers as text', stored.replace(/: (\d+),/g, ': "$1",')],
  ['a space in each time', stored.replace(/(-\d\d)T(\d\d:)/g, '$1 $2')],
  ['spaces around records', stored.replace(/"(enr:.*?)"/g, '" $1 "')],
  ['nulls', stored.replaceAll('"score"', '"note": null, "score"')],
])('with %s, it reads the same', async (_name, content) => {
  expect(await rewritten(content)).toBe(stored)
})

test("other fields are kept, and a time's zone is written as geth reads it", async () => {
  const noted = stored.replace('Z"\n', '+05:30",\n    "note": "ours"\n')
  expect(await rewritten(noted.replace('+05:30', '+0530'))).toBe(noted)
})

test.each([
  ['{"ab": {"record": "enr:x"}}', 'node ab: invalid node record'],
  ['{"ab": 1}', 'node ab: it has no "record"'],
  ['[]', 'not a JSON object'],
  ['{"cut', 'it ends too soon'],
  [`// ours\n${stored}`, 'not JSON at line 1, column 1'],
  [stored.replace(/"score": \d+/, '"score": "N/A"'), '"score" is not a whole number'],
  [stored.replace('Z"', '"'), '"firstResponse" is not a time with a zone'],
])('a fault is named with its file and its place (%#)', async (content, problem) => {
  const path = savedFile(content)
  const error = await NodeSet.read(path).catch((thrown) => thrown)
  expect(error).toEqual(coded('ERR_FILE'))
  expect(error.message).toContain(`${path} is not a node set`)
  expect(error.message).toContain(problem)
})
