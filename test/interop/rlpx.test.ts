import { once } from 'node:events'
import { describe, expect, onTestFinished, test } from 'vitest'
import { generatePrivateKey, keccak256 } from '../../src/crypto/index.js'
import { formatEnode, parseEnode } from '../../src/enr/enode.js'
import { DisconnectReason, defineProtocol, dial, MAX_MESSAGE_SIZE } from '../../src/rlpx/index.js'
import { expectBytes } from '../support/assertions.js'
import { realBlocks } from '../support/chain-data.js'
import { testListener } from '../support/connected.js'
import { startEthereumjs } from '../support/ethereumjs-rlpx.js'
import { Child, goProgram, runCli } from '../support/processes.js'
import { Random } from '../support/random.js'
import { testProtocol } from '../support/raw-peer.js'
import { chunkingProxy } from './support/chunking-proxy.js'

const pad = defineProtocol({ name: 'pad', version: 1, length: 300, messages: {} })

async function throughProxy(node) {
  return { ...node, tcpPort: await chunkingProxy(node.tcpPort, 1) }
}

function startGeth(...args) {
  const geth = new Child(goProgram('rlpx-echo'), args)
  onTestFinished(() => geth.stop())
  return geth
}

async function startEcho() {
  const node = await startEthereumjs('test', 3)
  onTestFinished(() => node.rlpx.destroy())
  node.rlpx.events.on('peer:added', (peer) => {
    const [capability] = peer.getProtocols()
    capability.onMessage = (id, data) => capability.send(id, id === 1 ? keccak256(data) : data)
  })
  return node
}

async function weDial(node, options) {
  return dial(await throughProxy(node), { privateKey: generatePrivateKey(), ...options })
}

async function theyDial(options, connect) {
  const listener = await testListener(options)
  const arrival = once(listener, 'peer')
  await connect(await throughProxy(parseEnode(listener.enode)))
  return (await arrival)[0]
}

const connections = {
  'we dial geth': async (options) => weDial(parseEnode(await startGeth().readLine()), options),
  'geth dials us': (options) => theyDial(options, (node) => startGeth(formatEnode(node))),
  'we dial ethereumjs': async (options) => {
    const { rlpx, port } = await startEcho()
    return weDial({ publicKey: rlpx.id, host: '127.0.0.1', tcpPort: port }, options)
  },
  'ethereumjs dials us': (options) =>
    theyDial(options, async ({ publicKey, host, tcpPort }) => {
      await (await startEcho()).rlpx.connect({ id: publicKey, address: host, tcpPort })
    }),
}

async function expectEchoes(peer, payloads) {
  const channel = peer.use(testProtocol)
  for (const payload of payloads) {
    channel.send('a', payload)
    channel.send('b', payload)
  }
  for (const payload of payloads) {
    expectBytes((await channel.receive()).data, payload)
    expectBytes((await channel.receive()).data, keccak256(payload))
  }
}

describe.each(Object.entries(connections))('%s', (name, connect) => {
  const withGeth = name.includes('geth')

  test.each([5, 4])('p2p version %i, in random chunks, from empty up', async (p2pVersion) => {
    const protocols = withGeth && p2pVersion === 5 ? [testProtocol, pad] : [testProtocol]
    const peer = await connect({ protocols, p2pVersion, pingInterval: 20, pingTimeout: 60_000 })
    expect(peer.shared).toHaveLength(protocols.length)
    const random = new Random(name)
    const sizes = [0, 1, 14, 15, 16, 17, 135, 136, 65_535, 65_536, 65_537, 600_000]
    await expectEchoes(peer, [
      ...sizes.flatMap((size) => [random.bytes(size), random.compressible(size)]),
      ...Array.from({ length: 100 }, () => random.compressible(random.size(20_000))),
      ...realBlocks().map(({ body }) => body),
    ])
    await peer.close()
  })

  test('the largest message', async () => {
    const peer = await connect({ protocols: [testProtocol], pingTimeout: 100_000 })
    await expectEchoes(peer, [Buffer.alloc(MAX_MESSAGE_SIZE, new Random(1).bytes(1000))])
    await peer.close()
  })

  // ethereumjs joins all its chunks again at each read, which takes it half a minute here.
  if (!withGeth) return
  test('the largest frame', async () => {
    const peer = await connect({ protocols: [testProtocol], p2pVersion: 4, pingTimeout: 100_000 })
    await expectEchoes(peer, [new Random(2).bytes(MAX_MESSAGE_SIZE - 1)])
    await peer.close()
  })
})

test("geth reads our Disconnect, and we read geth's", async () => {
  const geth = startGeth()
  const node = parseEnode(await geth.readLine())
  const first = await weDial(node, { protocols: [testProtocol] })
  await expectEchoes(first, [Uint8Array.of(1)])
  await first.disconnect(DisconnectReason.tooManyPeers)
  expect(await geth.readLine()).toBe('too many peers')

  const second = await weDial(node, { protocols: [testProtocol] })
  await expectEchoes(second, [Uint8Array.of(1)])
  geth.process.stdin.end()
  expect(await second.closed).toEqual({ reason: 8, remote: true, error: undefined })
})

test('the handshake command reports geth, with which it shares no protocol', async () => {
  const run = await runCli(['handshake', '--json', '-r', await startGeth().readLine()])
  expect(JSON.parse(run.stdout)).toMatchObject({
    ok: true,
    clientId: 'geth-echo',
    capabilities: ['pad/1', 'test/1'],
  })
})
