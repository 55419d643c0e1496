import { expect, test } from 'vitest'
import { runCli } from '../support/processes.js'
import { savedFile } from '../support/saved-file.js'

const local = ['--host', '127.0.0.1']

test.concurrent.each([
  [['handshake'], 2, 'no nodes given'],
  [['handshake', '-t', 'soon', '-r', 'x'], 2, 'whole number'],
  [['handshake', '-f', 'missing.txt'], 1, 'cannot read missing.txt'],
  [['listen', ...local, '--network-id', '5'], 2, '--network-id needs'],
  [['key', 'generate', 'missing/key', '--host', 'a b'], 2, '--host must be'],
  [['lisen'], 2, "unknown command 'lisen'\n(Did you mean listen?)\n(add --help"],
  [['info', '--\x1b[2J'], 2, "unknown option '--\\u001b[2J'"],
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

test('a key that is put in the wrong place is not printed', async () => {
  const key = 'b71c71a67e1177ad4e901695e1b4b9ee17ae16c6668d313eac2f96dbcda3f291'
  const file = savedFile(key)
  const runs = await Promise.all(
    [
      ['handshake', '--json', '-f', file, `enode://${key}@127.0.0.1:1`],
      ['crawl', ...local, '--out', file],
      ['listen', ...local, '--bootnodes', key],
      ['listen', ...local, '--key', key],
      ['listen', ...local, '--genesis', file],
    ].map((args) => runCli(args)),
  )
  expect(runs.map(({ status }) => status)).toEqual([1, 1, 2, 1, 1])
  expect(JSON.stringify(runs)).not.toContain(key.slice(0, 8))
})
