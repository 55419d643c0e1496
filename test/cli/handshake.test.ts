import { once } from 'node:events'
import { writeFileSync } from 'node:fs'
import { createServer } from 'node:net'
import { join } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { readNodeList } from '../../src/cli/node-list.js'
import { temporaryFolder } from '../support/assertions.js'
import { testListener } from '../support/connected.js'
import { jsonLines, runCli } from '../support/processes.js'
import { testProtocol } from '../support/raw-peer.js'

function saved(content) {
  const path = join(temporaryFolder(), 'nodes.txt')
  writeFileSync(path, content)
  return path
}

test('reports each node, names a bad line and goes on', async () => {
  const listener = await testListener({ protocols: [testProtocol], clientId: 'a client' })
  const byName = listener.enode.replace('127.0.0.1', 'localhost')
  const file = saved(`# nodes\n\nenode://12@127.0.0.1:1\n${byName.toUpperCase()}?discport=1\n`)
  const run = await runCli(['handshake', '--json', '-r', listener.enode, '-f', file])
  const answer = { ok: true, clientId: 'a client', capabilities: ['test/1'] }
  expect(run.status).toBe(1)
  expect(new Set(jsonLines(run.stdout))).toEqual(
    new Set([
      { node: listener.enode, ...answer },
      { node: `${byName}?discport=1`, ...answer },
      {
        node: 'enode://12@127.0.0.1:1',
        ok: false,
        code: 'ERR_INVALID_ENODE',
        error: `${file}:3: invalid enode URL: the public key has 2 hex digits, not 128`,
      },
    ]),
  )
})

test('a silent node does not hold up the one after it', async () => {
  const listener = await testListener()
  const silent = createServer((socket) => socket.on('error', () => {}).resume())
  await once(silent.listen(0, '127.0.0.1'), 'listening')
  onTestFinished(() => void silent.close())
  const stuck = listener.enode.replace(/\d+$/, silent.address().port)
  const run = await runCli(['handshake', '--json', '-t', '2000', stuck, listener.enode])
  expect(jsonLines(run.stdout)).toMatchObject([{ ok: true }, { code: 'ERR_HANDSHAKE_TIMEOUT' }])
})

test("a peer's text cannot drive the terminal", async () => {
  const clientId = 'a\x1b[2J\nb\u202e\x9b'
  const listener = await testListener({ clientId })
  const plain = await runCli(['handshake', '-r', listener.enode])
  expect(plain.status).toBe(0)
  expect(plain.stdout).toContain('a\\u001b[2J\\u000ab\\u202e\\u009b')
  const json = await runCli(['handshake', '--json', '-r', listener.enode])
  expect(json.stdout).toMatch(/^[ -~]+\n$/)
  expect(JSON.parse(json.stdout).clientId).toBe(clientId)
})

test.each([
  [['handshake'], 2, 'no nodes given'],
  [['handshake', '-t', 'soon', '-r', 'x'], 2, 'whole number'],
  [['handshake', '-f', 'missing.txt'], 1, 'cannot read missing.txt'],
  [['unknown'], 2, 'unknown command'],
])('%j exits with %i', async (args, status, problem) => {
  expect(await runCli(args)).toEqual({
    status,
    stdout: '',
    stderr: expect.stringContaining(problem),
  })
})

test('info names the backend', async () => {
  const run = await runCli(['info', '--json'], { env: { ETHWIRE_BACKEND: 'portable' } })
  expect(JSON.parse(run.stdout)).toMatchObject({ backend: 'portable', cpu: 'baseline' })
})

test('a bad word does not take the entries on its line with it', async () => {
  const entries = await readNodeList(saved('["enode://a", "oops", "enr:b"]\nnot a node'))
  expect(entries.map(({ text }) => text)).toEqual(['enode://a', 'oops', 'enr:b', 'not a node'])
})

const [first, second] = ['enode://ab@[::1]:1?discport=2', 'enode://cd@host:3']
const list = `# café\n${first}\n\n${second}\n`
test.each([
  ['a byte-order mark', `\ufeff${list}`],
  ['UTF-16', Buffer.from(`\ufeff${list}`, 'utf16le')],
  ['UTF-16 with no mark', Buffer.from(list, 'utf16le')],
  ['big-endian UTF-16', Buffer.from(`\ufeff${list}`, 'utf16le').swap16()],
  ['a legacy code page', Buffer.from(list, 'latin1')],
  ['CRLF', list.replaceAll('\n', '\r\n')],
  ['CR', list.replaceAll('\n', '\r')],
  ['quotes and comments', `\n \u201c${first}\u201d\u00a0# one\n\t\n'${second}', // two`],
  ['JSON', `[\n  "${first}",\n\n  "${second}"\n]`],
])('a list saved with %s reads the same', async (_name, content) => {
  const path = saved(content)
  expect(await readNodeList(path)).toEqual([
    { text: first, place: `${path}:2` },
    { text: second, place: `${path}:4` },
  ])
})
