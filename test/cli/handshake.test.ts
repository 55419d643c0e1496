import { once } from 'node:events'
import { createServer } from 'node:net'
import { expect, onTestFinished, test } from 'vitest'
import { testListener } from '../support/connected.js'
import { jsonLines, runCli } from '../support/processes.js'
import { testProtocol } from '../support/raw-peer.js'
import { savedFile } from '../support/saved-file.js'

test('reports each node, names a bad line and goes on', async () => {
  const listener = await testListener({ protocols: [testProtocol], clientId: 'a client' })
  const byName = listener.enode.replace('127.0.0.1', 'localhost')
  const file = savedFile(`# nodes\n\nenode://12@127.0.0.1:1\n${byName.toUpperCase()}?discport=1\n`)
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
  const run = await runCli(['handshake', '--json', '-t', '1500', stuck, listener.enode])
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
