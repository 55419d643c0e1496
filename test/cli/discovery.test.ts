import { join } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { publicKeyOf } from '../../src/crypto/index.js'
import { formatTreeUrl, signTree } from '../../src/dns/index.js'
import { formatEnode, parseEnode, signRecord } from '../../src/enr/index.js'
import { bindUdp, toHex } from '../../src/io/index.js'
import { temporaryFolder } from '../support/assertions.js'
import { serveTxt } from '../support/dns-server.js'
import { startListen } from '../support/listening.js'
import { hasIpv6Loopback } from '../support/loopback.js'
import { jsonLines, runCli } from '../support/processes.js'
import { someRecords } from '../support/records.js'

const key = new Uint8Array(32).fill(7)
const patient = ['--timeout', '15000']

async function json(...args): Promise<any[]> {
  const { status, stdout, stderr } = await runCli([...args, '--json'])
  expect(status, stderr).toBe(0)
  return jsonLines(stdout)
}

test('a generated key is shown, is never replaced, and names the node that listens', async () => {
  const file = join(temporaryFolder(), 'nodekey')
  const [generated] = await json('key', 'generate', file)
  expect(Object.keys(generated)).toEqual(['nodeId', 'publicKey', 'enode'])
  expect(await runCli(['key', 'generate', file])).toMatchObject({ status: 1, stdout: '' })
  expect(await json('key', 'show', file)).toEqual([generated])
  expect((await startListen('--key', file)).nodeId).toBe(generated.nodeId)
})

test('enr decode prints every pair, escaped, from text or hex', async () => {
  const entries = { snap: [], '\x1b[2J': 1 }
  const record = signRecord({ seq: 2n ** 64n - 1n, ip: '127.0.0.1', udp: 80, entries }, key)
  expect(await json('enr', 'decode', toHex(record.raw))).toMatchObject([
    { enr: String(record), seq: '18446744073709551615', udp: 80, entries: { snap: '0xc0' } },
  ])
  const { stdout } = await runCli(['enr', 'decode', String(record)])
  expect(stdout).toMatch(/^udp +80\n"\\u001b\[2J" +01\n"snap" +c0\n$/m)
  const forged = await runCli(['enr', 'decode', toHex(record.raw.with(9, ~record.raw[9]))])
  expect(forged).toMatchObject({ status: 1, stderr: expect.stringContaining('signature') })
})

test('listen serves discv4 and RLPx on one port, and ends cleanly on a signal', async () => {
  const { child, enode, enr } = await startListen()
  const [[pong], [record], [hello]] = await Promise.all([
    json('discv4', 'ping', enr, ...patient),
    json('discv4', 'enr', enode, ...patient),
    json('handshake', enode, ...patient),
  ])
  expect([record.enr, record.udp, pong.enrSeq]).toEqual([enr, record.tcp, record.seq])
  expect(hello.ok).toBe(true)
  expect(await child.stop('SIGINT')).toMatchObject({ status: 0, stderr: '' })
})

test('lookup finds the nodes that joined through a bootnode', async () => {
  const bootnode = await startListen()
  const others = await Promise.all([
    startListen('--bootnodes', bootnode.enode),
    startListen('--bootnodes', `${bootnode.enr},${bootnode.enode}`),
  ])
  for (const _ of others) expect(await bootnode.child.readJson()).toMatchObject({ event: 'found' })
  const found = await json(
    'discv4',
    'lookup',
    bootnode.enode,
    '--target',
    others[1].enr,
    ...patient,
  )
  const enodes = found.map(({ enode }) => enode)
  expect(enodes[0]).toBe(others[1].enode)
  expect(enodes.sort()).toEqual([bootnode, ...others].map(({ enode }) => enode).sort())
})

test.runIf(hasIpv6Loopback)('listen and ping work over IPv6', async () => {
  const { enode } = await startListen('--host', '::1')
  expect((await json('discv4', 'ping', enode, ...patient))[0].seenAs).toMatch(/^\[::1\]:/)
})

test('a silent node and a taken port fail with 1, and wrong usage with 2', async () => {
  const socket = await bindUdp({ host: '127.0.0.1' })
  onTestFinished(() => socket.close())
  const { port } = socket.addresses[0]
  const silent = formatEnode(parseEnode(`enode://${toHex(publicKeyOf(key))}@127.0.0.1:${port}`))
  const cases = [
    [1, 'no answer', ['discv4', 'ping', silent, '-t', '100']],
    [1, 'no answer', ['discv4', 'lookup', silent, '-t', '100']],
    [1, 'cannot listen', ['listen', '--host', '127.0.0.1', '--port', String(port)]],
    [2, 'enode://... or enr:...', ['discv4', 'enr', '127.0.0.1']],
    [2, 'public key', ['listen', '--host', '127.0.0.1', '--bootnodes', 'enode://1@127.0.0.1:1']],
    [2, 'enrtree://KEY@DOMAIN', ['dns', 'sync', 'a.test']],
  ] as const
  const results = await Promise.all(cases.map(([, , args]) => runCli(args)))
  expect(results).toEqual(
    cases.map(([status, text]) => ({ status, stdout: '', stderr: expect.stringContaining(text) })),
  )
})

test('dns sync prints what it found, and fails if that is not all', async () => {
  const records = someRecords(30)
  const links = [formatTreeUrl({ domain: 'gone.test', publicKey: publicKeyOf(key) })]
  const { url, txt } = signTree({ domain: 'a.test', seq: 3, records, links }, key)
  const server = await serveTxt(txt)
  onTestFinished(server.close)
  const sync = ['dns', 'sync', url, '--server', server.address, ...patient]
  const expected = records.map(String).sort()
  expect((await json(...sync, '--no-links')).map(({ enr }) => enr).sort()).toEqual(expected)
  const { status, stdout, stderr } = await runCli(sync)
  expect([status, stdout.trim().split('\n').sort()]).toEqual([1, expected])
  expect(stderr).toMatch(/seq 3, 30 records, 1 links\n.*cannot resolve gone.test/)
})
