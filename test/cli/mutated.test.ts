import { readFileSync, writeFileSync } from 'node:fs'
import { expect, test } from 'vitest'
import { splitEntries } from '../../src/cli/node-list.js'
import { NodeSet } from '../../src/cli/node-set.js'
import { formatEnode, toNodeInfo } from '../../src/enr/index.js'
import { expectCodedErrors, mutateBytes, mutateText } from '../support/mutate.js'
import { Random } from '../support/random.js'
import { savedFile } from '../support/saved-file.js'

const stored = readFileSync(new URL('nodes-1.json', import.meta.url))

test('a mutated line of a list gives nodes, or a coded error', () => {
  const [{ record }] = Object.values<any>(JSON.parse(stored.toString()))
  const enode = formatEnode(toNodeInfo(record))
  const samples = [`- ${enode} # one`, `nodes = ["${enode}", "${record}"]`]
  const read = (line) => splitEntries(line).map((entry) => toNodeInfo(entry))
  expect(expectCodedErrors(samples, mutateText, read)).toBeGreaterThan(250)
})

test('a mutated nodes.json is read, or refused with a message of our own', async () => {
  const [random, path] = [new Random('nodes.json'), savedFile('')]
  let refused = 0
  for (let i = 0; i < 400; i++) {
    writeFileSync(path, mutateBytes(random, stored))
    await NodeSet.read(path).catch(({ code, message }) => {
      expect(`${code} ${message}`).toMatch(/^ERR_FILE .*: (?:it |its |line |invalid node record)/s)
      refused++
    })
  }
  expect(refused).toBeGreaterThan(200)
})

test('a long line of any one character is split promptly', () => {
  for (const character of ' ]>[-1a="/') {
    expect(splitEntries(`enr:a${character.repeat(300_000)}x`).length).toBeLessThan(3)
    expect(splitEntries(`${character.repeat(300_000)}!`).length).toBeLessThan(3)
  }
})
