import { expect, onTestFinished, test } from 'vitest'
import { generatePrivateKey } from '../../src/crypto/index.js'
import { createDiscv5 } from '../../src/discv5/index.js'
import { formatEnode } from '../../src/enr/index.js'
import { toHex } from '../../src/io/index.js'
import { jsonLines, runCli } from '../support/processes.js'

async function start() {
  const options = { host: '127.0.0.1', timeout: 15_000, maintain: false }
  const node = await createDiscv5({ privateKey: generatePrivateKey(), ...options })
  onTestFinished(() => node.close())
  return node
}

async function json(...args): Promise<any[]> {
  const { status, stdout, stderr } = await runCli(['discv5', ...args, '-t', '15000', '--json'])
  expect(status, stderr).toBe(0)
  return jsonLines(stdout)
}

test('ping, findnode and lookup report on a small network, and do not join it', async () => {
  const [boot, ...others] = await Promise.all([start(), start(), start()])
  for (const { local } of others) await boot.ping(local.record)
  const [enr, ...otherEnrs] = [boot, ...others].map(({ local }) => String(local.record))
  const target = toHex(others[1].local.record.id)
  const [[pong], own, listed, found] = await Promise.all([
    json('ping', formatEnode(boot.local.node)),
    json('findnode', enr, '--distance', '0, 1'),
    json('findnode', enr),
    json('lookup', enr, '--target', target),
  ])
  expect(pong).toMatchObject({
    enrSeq: String(boot.local.record.seq),
    seenAs: expect.stringMatching(/^127\.0\.0\.1:\d+$/),
  })
  expect(own).toMatchObject([{ enr, distance: 0 }])
  expect(listed.map((one) => one.enr).sort()).toEqual(otherEnrs.toSorted())
  expect(found[0].nodeId).toBe(`0x${target}`)
  expect(found.map((one) => one.enr)).toContain(enr)
  expect(boot.table.size).toBe(2)
})

test('talk takes text or hex, and prints the response in hex', async () => {
  const node = await start()
  node.handleTalk('P\0', (payload) => Uint8Array.of(0x1b, ...payload))
  const enr = String(node.local.record)
  const [answered, unknown, plain] = await Promise.all([
    json('talk', enr, '0x5000', 'hi'),
    json('talk', enr, 'other'),
    runCli(['discv5', 'talk', enr, '0x5000', '0xff', '-t', '15000']),
  ])
  expect([answered, unknown]).toEqual([[{ response: '0x1b6869' }], [{ response: '0x' }]])
  expect(plain).toEqual({ status: 0, stdout: '0x1bff\n', stderr: '' })
})

test('silence fails with the reason, and bad arguments are wrong usage', async () => {
  const node = await start()
  const enr = String(node.local.record)
  await node.close()
  const results = await Promise.all(
    [
      ['lookup', enr, '-t', '100'],
      ['talk', enr, 'p', 'x'.repeat(1200)],
      ['findnode', enr, '-d', '257'],
      ['lookup', enr, '--target', 'abcd'],
      ['talk', enr, '0xz'],
    ].map((args) => runCli(['discv5', ...args])),
  )
  expect(results.map(({ status }) => status)).toEqual([1, 1, 2, 2, 2])
  expect(results[0].stderr).toMatch(/no answer from 127\.0\.0\.1:\d+ in 100 ms/)
  expect(results[1].stderr).toMatch(/too large/)
})
