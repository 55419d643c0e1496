import { once } from 'node:events'
import { join } from 'node:path'
import { DPT } from '@ethereumjs/devp2p'
import { expect, onTestFinished, test } from 'vitest'
import { generatePrivateKey, keccak256 } from '../../src/crypto/index.js'
import { createDiscv4 } from '../../src/discv4/index.js'
import { formatEnode, toNodeInfo } from '../../src/enr/index.js'
import { bindUdp, toHex } from '../../src/io/index.js'
import { temporaryFolder } from '../support/assertions.js'
import { startListen } from '../support/listening.js'
import { Child, goProgram, run, runCli } from '../support/processes.js'

const devp2p = (...args) => run(goProgram('devp2p'), args)

async function startOurs(bootnodes = []) {
  const host = '127.0.0.1'
  const discv4 = await createDiscv4({ privateKey: generatePrivateKey(), host, bootnodes })
  // @ethereumjs/devp2p takes two nodes with one address and TCP port for the same.
  discv4.local.setEndpoint({ ip: host, tcpPort: discv4.local.node.udpPort })
  onTestFinished(() => discv4.close())
  const known = () => discv4.table.contacts().map(({ id }) => toHex(id))
  return { discv4, node: discv4.local.node, known }
}

async function startGeth(bootnodes = []) {
  const child = new Child(goProgram('discv4-node'), bootnodes.map(formatEnode))
  onTestFinished(() => child.stop())
  const node = toNodeInfo(await child.readLine())
  const known = () => {
    child.writeLine('0')
    return child.readJson<string[]>()
  }
  return { node, known }
}

async function startEthereumjs(bootnode) {
  const probe = await bindUdp({ host: '127.0.0.1' })
  const { port } = probe.addresses[0]
  await probe.close()
  const endpoint = { address: '127.0.0.1', udpPort: port, tcpPort: port }
  const dpt = new DPT(generatePrivateKey(), { endpoint, refreshInterval: 2000 })
  onTestFinished(() => dpt.destroy())
  // It reports each packet type that it does not know, such as ENRRequest, as an error.
  dpt.events.on('error', () => {})
  dpt.bind(port, '127.0.0.1')
  await once(dpt.events as any, 'listening')
  await dpt.bootstrap({ address: bootnode.host, udpPort: bootnode.udpPort })
  const known = () => dpt.getPeers().map(({ id }) => toHex(keccak256(id!)))
  return { node: { id: keccak256(dpt.id!) }, known }
}

test("geth's discv4 suite passes in full against `ethwire listen`", async () => {
  const { enode } = await startListen()
  const { status, stdout, stderr } = await devp2p('discv4', 'test', '--tap', '--remote', enode)
  expect(status, stdout + stderr).toBe(0)
  expect(stdout).not.toMatch(/^not ok/m)
  expect(stdout.match(/^ok /gm)!.length).toBeGreaterThanOrEqual(15)
})

test("geth's tool fetches our record, and we fetch geth's", async () => {
  const { enode, enr } = await startListen()
  const isolated = ['--bootnodes', '', '--addr', '127.0.0.1:0']
  expect((await devp2p('discv4', 'requestenr', ...isolated, enode)).stdout.trim()).toBe(enr)
  const [{ discv4 }, { node }] = [await startOurs(), await startGeth()]
  const record = await discv4.requestRecord(node)
  expect(record).toMatchObject({ id: node.id, ip: '127.0.0.1', udp: node.udpPort })
  expect((await discv4.ping(record)).enrSeq).toBe(record.seq)
})

test('each reads the key files of the other', async () => {
  const [ours, theirs] = ['ours', 'theirs'].map((name) => join(temporaryFolder(), name))
  await runCli(['key', 'generate', ours])
  await devp2p('key', 'generate', theirs)
  for (const file of [ours, theirs]) {
    const { nodeId } = JSON.parse((await runCli(['key', 'show', file, '--json'])).stdout)
    expect(`0x${(await devp2p('key', 'to-id', file)).stdout.trim()}`).toBe(nodeId)
  }
})

test.each([
  ['ours', startOurs],
  ["geth's", startGeth],
])('a network of three kinds finds all its members through a bootnode of %s', async (_, start) => {
  const bootnode = await start()
  const members = [bootnode]
  for (let i = 0; i < 2; i++) {
    members.push(await startOurs([bootnode.node]), await startGeth([bootnode.node]))
    members.push((await startEthereumjs(bootnode.node)) as any)
  }
  async function strangers() {
    const known = await Promise.all(members.map((member) => member.known()))
    return known.map((ids, i) =>
      members.flatMap(({ node }, j) => (i === j || ids.includes(toHex(node.id)) ? [] : j)),
    )
  }
  await expect.poll(strangers, { timeout: 40_000, interval: 250 }).toEqual(members.map(() => []))
})
