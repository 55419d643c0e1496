// What one side of RLPx costs, with the other side in another process.
import { monitorEventLoopDelay } from 'node:perf_hooks'
import { fileURLToPath } from 'node:url'
import { generatePrivateKey } from 'ethwire/crypto'
import { broadcast, dial, type Peer } from 'ethwire/rlpx'
import { Child } from '../../test/support/processes.js'
import { type BenchCase, check, type Runner } from '../support/case.js'
import { benchProtocol } from '../support/connections.js'
import { startGo } from '../support/other-process.js'
import { payloadFile } from '../support/payload-file.js'
import { blockDataNote, blockParts, halfCompressible, sameBytes } from '../support/payloads.js'

const PEERS = 50
const ROUNDS = 3
const bodies = blockParts('body')

/** Starts the far end, which exits with this process, and gives its enode URL. */
function startRemote(...args: string[]): Promise<string> {
  const script = fileURLToPath(new URL('../support/rlpx-remote.ts', import.meta.url))
  return new Child(process.execPath, [...process.execArgv, script, ...args]).readLine()
}

function connect(enode: string): Promise<Peer> {
  return dial(enode, { privateKey: generatePrivateKey(), protocols: [benchProtocol] })
}

async function broadcasting(): Promise<Runner> {
  const enode = await startRemote(payloadFile(bodies))
  const peers = await Promise.all(Array.from({ length: PEERS }, () => connect(enode)))
  const channels = peers.map((peer) => peer.use(benchProtocol))
  const count = ROUNDS * bodies.length
  return {
    async sample(): Promise<number> {
      const start = process.cpuUsage()
      for (let i = 0; i < count; i++) {
        broadcast(channels, 'data', bodies[i % bodies.length] as Uint8Array)
        for (const channel of channels) await channel.drain()
      }
      // The replies are waited for first, since bytes that are still queued are not paid for yet.
      broadcast(channels, 'count', new Uint8Array(0))
      for (const channel of channels) {
        check((await channel.receive()).data[0] === count, 'a peer missed a payload')
      }
      const { user, system } = process.cpuUsage(start)
      return (user + system) / count
    },
    close: () => Promise.all(peers.map((peer) => peer.close())),
  }
}

async function broadcastingWithGeth(): Promise<Runner | string> {
  const file = payloadFile(bodies)
  return startGo('bench-rlpx', ['broadcast', file, await startRemote(file), String(PEERS)])
}

async function receivingLargeMessages(): Promise<Runner> {
  const messages = 20
  const payload = halfCompressible(10 << 20)
  const peer = await connect(await startRemote(payloadFile([payload]), 'flood'))
  const channel = peer.use(benchProtocol)
  return {
    async sample(): Promise<number> {
      const delays = monitorEventLoopDelay({ resolution: 1 })
      const received: Uint8Array[] = []
      delays.enable()
      channel.send('count', Uint8Array.of(messages))
      while (received.length < messages) received.push((await channel.receive()).data)
      delays.disable()
      check(
        received.every((data) => sameBytes(data, payload)),
        'a payload differs',
      )
      return delays.percentile(99) / 1e6
    },
    close: () => peer.close(),
  }
}

export const cases: BenchCase[] = [
  {
    name: 'load/broadcast-a-body-to-50-peers',
    unit: "µs of the sender's CPU",
    lowerIsBetter: true,
    note: blockDataNote,
    contenders: [
      { name: 'ethwire', start: broadcasting },
      { name: 'geth', target: 4, start: broadcastingWithGeth },
    ],
  },
  {
    name: 'load/event-loop-delay-receiving-10MiB',
    unit: 'ms between runs of a 1 ms timer, 99th percentile',
    lowerIsBetter: true,
    allCores: true,
    limit: 5,
    contenders: [{ name: 'ethwire', start: receivingLargeMessages }],
  },
]
