import { expect, test } from 'vitest'
import { readNodeList } from '../../src/cli/node-list.js'
import { savedFile } from '../support/saved-file.js'

const [first, second] = ['enode://ab@[::1]:1?discport=2', 'enr:-Ab_']
const list = `# café\n${first}\n\n${second}\n`

test.each([
  ['UTF-16 and CRLF', Buffer.from(`\ufeff${list.replaceAll('\n', '\r\n')}`, 'utf16le')],
  ['a legacy code page', Buffer.from(list, 'latin1')],
  ['a mark on each line, from joining files', list.replaceAll('\n', '\n\ufeff')],
  ['capitals', list.replace('enode', 'Enode').replace('enr', 'ENR')],
  ['quotes and comments', `\n \u201c${first}\u201d\u00a0# one\n\t\n'${second}', // two`],
  ['JSON', `[\n  "${first}",\n\n  "${second}"\n]`],
  ['YAML', `---\n- ${first} # one\nmore:\n  - "${second}"`],
  ['TOML', `StaticNodes = [\n  "${first}",\n]\nTrustedNodes = ["${second}"]`],
  ['Markdown', `\`\`\`text\n1. ${first}\n\`\`\`\n* \`${second}\``],
])('a list saved with %s reads the same', async (_name, content) => {
  const path = savedFile(content)
  expect(await readNodeList(path)).toEqual([
    { text: first, place: `${path}:2` },
    { text: second, place: `${path}:4` },
  ])
})

test('a bad word is kept to be reported, and spares the entries on its line', async () => {
  const entries = await readNodeList(savedFile('["enode://a", "oops", "enr:b"]\nnot a node\nenr:'))
  const texts = entries.map(({ text }) => text)
  expect(texts).toEqual(['enode://a', 'oops', 'enr:b', 'not a node', 'enr:'])
})
