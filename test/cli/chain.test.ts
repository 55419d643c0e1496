import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, test } from 'vitest'
import { chainFromGenesis, hoodi, mainnet, sepolia } from '../../src/chains/index.js'
import { eth } from '../../src/eth/index.js'
import { toHex } from '../../src/io/hex.js'
import { temporaryFolder } from '../support/assertions.js'
import { sampleGenesis } from '../support/genesis.js'
import { startListen } from '../support/listening.js'
import { servingHeaders, testNode, until } from '../support/nodes.js'
import { Child, cliPath, jsonLines, runCli } from '../support/processes.js'
import { savedFile } from '../support/saved-file.js'

const hex = (bytes) => `0x${toHex(bytes)}`

test("handshake adds a peer's Status, also when it is refused", async () => {
  const { headers, protocol } = servingHeaders(sepolia, 3)
  const node = await testNode({ protocols: [protocol], clientId: 'served' })
  const noEth = await testNode({ clientId: 'no eth' })
  const status = {
    version: 72,
    networkId: '11155111',
    latestBlock: '2',
    latestHash: hex(headers[2].hash),
  }
  const ask = async (network, { enr }) =>
    JSON.parse((await runCli(['handshake', '--json', '--network', network, '-r', enr])).stdout)
  const [same, other, none] = await Promise.all([
    ask('Sepolia', node),
    ask('hoodi', node),
    ask('hoodi', noEth),
  ])
  expect(same).toMatchObject({ ok: true, clientId: 'served', status })
  expect(other).toMatchObject({
    ok: false,
    error: expect.stringMatching(/network.*11155111.*560048|network.*560048.*11155111/),
    status,
  })
  expect(none).toMatchObject({ clientId: 'no eth', code: 'ERR_USELESS_PEER' })
})

test('headers fetches in batches, and says where the peer ran out', async () => {
  const { headers, protocol } = servingHeaders(chainFromGenesis(sampleGenesis), 1500)
  const node = await testNode({ protocols: [protocol] })
  const asOnWindows = Buffer.from(`\ufeff${sampleGenesis.replaceAll('\n', '\r\n')}`, 'utf16le')
  const command = ['headers', node.enode, '--genesis', savedFile(asOnWindows)]
  const run = await runCli([...command, '--from', '10', '--count', '1400', '--json'])
  expect(jsonLines(run.stdout).map(({ hash }) => hash)).toEqual(
    headers.slice(10, 1410).map(({ hash }) => hex(hash)),
  )
  expect(run.status).toBe(0)
  expect(await runCli([...command, '--from', '1499', '--count', '2'])).toEqual({
    status: 1,
    stdout: expect.stringContaining(`1499  ${hex(headers[1499].hash)}`),
    stderr: 'ethwire: the peer has no header for block 1500\n',
  })
})

test('listen speaks eth, keeps to --max-peers, serves metrics and keeps its identity', async () => {
  const dataDir = temporaryFolder()
  const flags = ['--network', 'hoodi', '--data-dir', dataDir, '--max-peers', '2', '--metrics', '0']
  const first = await startListen(...flags)
  const protocol = eth({ chain: hoodi })
  const [a, b] = await Promise.all([1, 2].map(() => testNode({ protocols: [protocol] })))
  await a.connect(first.enode)
  expect(await first.child.readJson()).toMatchObject({ event: 'peer', capabilities: ['eth/72'] })
  await expect(b.connect(first.enode)).rejects.toThrow('too many peers')

  const text = await (await fetch(first.metrics)).text()
  expect(text).toContain('# TYPE ethwire_peers gauge\nethwire_peers{direction="in"} 1\n')
  expect(text).toContain('ethwire_failures_total{direction="in"} 1\n')
  const second = await runCli(['listen', '--host', '127.0.0.1', '--port', '0', ...flags])
  expect(second).toMatchObject({ status: 1, stderr: expect.stringContaining('in use') })
  expect((await first.child.stop()).status).toBe(0)
  expect((await startListen(...flags)).nodeId).toBe(first.nodeId)
})

describe('crawl', () => {
  const command = [cliPath, 'crawl', '--host', '127.0.0.1', '--json', '--out']
  const startCrawl = (...args) => new Child(process.execPath, [...command, ...args])
  const crawl = (...args) => startCrawl(...args).finished

  test('sums up a network, and goes on from its own file', async () => {
    const bootnode = await testNode({ bootnodes: [], protocols: [], listen: false })
    const member = async (chain, clientId, discovery = {}) => {
      const node = await testNode({
        bootnodes: [],
        protocols: [eth({ chain })],
        clientId,
        maxDials: 0,
        ...discovery,
      })
      await (node.discv4 ?? node.discv5).bootstrap([bootnode.enode])
      return node
    }
    const members = [
      await member(mainnet, 'Geth/label/v1.17.10-stable/linux'),
      await member(mainnet, 'Geth/v1.16.0/linux', { discv5: false }),
      await member(sepolia, 'reth/v1.9.3-abc', { discv4: false }),
    ]
    const file = join(temporaryFolder(), 'nodes.json')
    const visited = members.map((node) =>
      until(node, () => node.stats().disconnections + node.stats().failedAccepts > 0),
    )
    const first = startCrawl(file, '--bootnodes', bootnode.enode)
    await Promise.all(visited)
    const run = await first.stop('SIGINT')
    expect(JSON.parse(run.stdout)).toEqual({
      file,
      nodes: 4,
      answered: 4,
      clients: { Geth: 2, reth: 1, unknown: 1 },
      versions: { 'Geth 1.17.10': 1, 'Geth 1.16.0': 1, 'reth 1.9.3': 1, unknown: 1 },
      forks: { 'mainnet genesis': 2, 'sepolia genesis': 1, unknown: 1 },
    })
    expect(run.stderr).toContain('4 answered')

    await members[0].close()
    writeFileSync(file, Buffer.from(`\ufeff${readFileSync(file, 'utf8')}`, 'utf16le'))
    expect(JSON.parse((await crawl(file, '-t', '5000')).stdout)).toMatchObject({ answered: 3 })
    const set = JSON.parse(readFileSync(file, 'utf8'))
    expect(members.map(({ id }) => set[toHex(id)].score)).toEqual([0, 2, 2])
    expect(set[toHex(members[1].id)].record).toBe(members[1].enr)
  })

  test('leaves a file that it cannot read alone', async () => {
    const file = savedFile('{"cut')
    const stderr = expect.stringContaining('is not a node set')
    expect(await crawl(file)).toMatchObject({ status: 1, stderr })
    expect(readFileSync(file, 'utf8')).toBe('{"cut')
  })

  test('contacts nobody unless it is told where to start', async () => {
    const run = await crawl(join(temporaryFolder(), 'nodes.json'))
    expect(run).toMatchObject({ status: 2, stderr: expect.stringContaining('nowhere to start') })
  })
})
