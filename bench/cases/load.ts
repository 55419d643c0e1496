// What one side of RLPx costs, with the other side in another process.
import { once } from 'node:events'
import { monitorEventLoopDelay } from 'node:perf_hooks'
import { setImmediate } from 'node:timers/promises'
import { fileURLToPath } from 'node:url'
import { generatePrivateKey } from 'ethwire/crypto'
import { broadcast, dial, listen, type Peer } from 'ethwire/rlpx'
import { Child } from '../../test/support/processes.js'
import { type BenchCase, check, type Runner } from '../support/case.js'
import { startGo } from '../support/other-process.js'
import { payloadFile } from '../support/payload-file.js'
import { blockDataNote, blockParts, halfCompressible, sameBytes } from '../support/payloads.js'
import { benchProtocol } from '../support/protocol.js'

const PEERS = 50
const ROUNDS = 3
const SLICE = 512 << 10
const bodies = blockParts('body')

/** Starts a far end, which exits with this process. */
function startRemote(name: string, ...args: string[]): Child {
  const script = fileURLToPath(new URL(`../support/${name}.ts`, import.meta.url))
  return new Child(process.execPath, [...process.execArgv, script, ...args])
}

function connect(enode: string): Promise<Peer> {
  return dial(enode, { privateKey: generatePrivateKey(), protocols: [benchProtocol] })
}

async function broadcasting(): Promise<Runner> {
  const enode = await startRemote('rlpx-sink', payloadFile(bodies)).readLine()
  const peers = await Promise.all(Array.from({ length: PEERS }, () => connect(enode)))
  const channels = peers.map((peer) => peer.use(benchProtocol))
  const count = ROUNDS * bodies.length
  const round = async (): Promise<number> => {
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
  }
  return {
    async sample(ms): Promise<number> {
      const end = performance.now() + ms
      const costs = [await round()]
      while (performance.now() < end) costs.push(await round())
      return costs.reduce((sum, cost) => sum + cost) / costs.length
    },
    close: () => Promise.all(peers.map((peer) => peer.close())),
  }
}

async function broadcastingWithGeth(): Promise<Runner | string> {
  const file = payloadFile(bodies)
  const enode = await startRemote('rlpx-sink', file).readLine()
  return startGo('bench-rlpx', ['broadcast', file, enode, String(PEERS)])
}

async function receivingLargeMessages(): Promise<Runner> {
  const messages = 20
  const payload = halfCompressible(10 << 20)
  const protocols = [benchProtocol]
  const listener = await listen({ privateKey: generatePrivateKey(), host: '127.0.0.1', protocols })
  const sender = startRemote('rlpx-flood', payloadFile([payload]), listener.enode)
  const [peer] = (await once(listener, 'peer')) as [Peer]
  const channel = peer.use(benchProtocol)
  return {
    async sample(): Promise<number> {
      const delays = monitorEventLoopDelay({ resolution: 1 })
      sender.writeLine(String(messages))
      await sender.readLine()
      delays.enable()
      sender.writeLine('go')
      for (let i = 0; i < messages; i++) {
        const { data } = await channel.receive()
        check(data.length === payload.length, 'a payload has another size')
        // In slices, so that the check is not what delays the loop.
        for (let at = 0; at < data.length; at += SLICE, await setImmediate()) {
          const [got, sent] = [data, payload].map((bytes) => bytes.subarray(at, at + SLICE))
          check(sameBytes(got, sent), 'a payload differs')
        }
      }
      delays.disable()
      return delays.percentile(99) / 1e6
    },
    close: () => listener.close(),
  }
}

export const cases: BenchCase[] = [
  {
    name: 'load/broadcast-a-body-to-50-peers',
    unit: "µs of the sender's CPU",
    lowerIsBetter: true,
    note: blockDataNote,
    warmUpMs: 3000,
    rounds: 11,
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
