// The memory of a node that speaks eth, with its peers in another process.
import { readdirSync } from 'node:fs'
import { setTimeout } from 'node:timers/promises'
import { fileURLToPath } from 'node:url'
import { createNode } from 'ethwire'
import { mainnet } from 'ethwire/chains'
import { eth } from 'ethwire/eth'
import { Child } from '../../test/support/processes.js'
import { type BenchCase, check } from '../support/case.js'

const IDLE_PEERS = 1000
const CONNECTIONS = 10_000
const WARM_UP = 2000

interface Usage {
  /** KiB resident, and KiB of that which is live JavaScript objects and buffers. */
  resident: number
  live: number
  descriptors: number
}

async function usage(): Promise<Usage> {
  // Addon objects are finalised a turn after the collection that finds them.
  for (let i = 0; i < 3; i++) {
    await setTimeout(50)
    globalThis.gc?.()
  }
  const { rss, heapUsed, external } = process.memoryUsage()
  const descriptors = readdirSync('/dev/fd').length
  return { resident: rss / 1024, live: (heapUsed + external) / 1024, descriptors }
}

/** How usage changes when visitors carry out `order`, after carrying out `warmUp`. */
async function growth(warmUp: string, order: string, peers: number, total: number): Promise<Usage> {
  const protocols = [eth({ chain: mainnet })]
  await using node = await createNode({ host: '127.0.0.1', protocols, maxPeers: 2 * IDLE_PEERS })
  const script = fileURLToPath(new URL('../support/visitors.ts', import.meta.url))
  const visitors = new Child(process.execPath, [...process.execArgv, script, node.enode])
  const carryOut = async (line: string): Promise<Usage> => {
    visitors.writeLine(line)
    await visitors.readLine()
    return usage()
  }
  const before = await carryOut(warmUp)
  const after = await carryOut(order)
  const stats = node.stats()
  check(stats.peers === peers && stats.connections === total, 'connections are missing')
  await visitors.stop()
  return {
    resident: after.resident - before.resident,
    live: after.live - before.live,
    descriptors: after.descriptors - before.descriptors,
  }
}

let idle: Promise<Usage> | undefined
let churned: Promise<Usage> | undefined

function holding(): Promise<Usage> {
  idle ??= growth('churn 16', `hold ${IDLE_PEERS}`, IDLE_PEERS, 16 + IDLE_PEERS)
  return idle
}

function churning(): Promise<Usage> {
  churned ??= growth(`churn ${WARM_UP}`, `churn ${CONNECTIONS}`, 0, WARM_UP + CONNECTIONS)
  return churned
}

/** Each run is made once, and several figures are read from it. */
function figure(name: string, unit: string, limit: number, read: () => Promise<number>): BenchCase {
  const runner = process.platform === 'win32' ? 'needs /dev/fd' : { sample: read }
  const contenders = [{ name: 'ethwire', start: () => runner }]
  return {
    name: `node/${name}`,
    unit,
    limit,
    lowerIsBetter: true,
    allCores: true,
    rounds: 1,
    contenders,
  }
}

export const cases: BenchCase[] = [
  figure(
    '1000-idle-peers',
    'KiB resident for each',
    50,
    async () => (await holding()).resident / IDLE_PEERS,
  ),
  figure(
    '10000-connections-resident',
    'KiB of growth for each',
    1,
    async () => (await churning()).resident / CONNECTIONS,
  ),
  // The dialler remembers up to 10,000 nodes that it should not dial yet.
  figure(
    '10000-connections-live',
    'KiB of growth for each',
    0.25,
    async () => (await churning()).live / CONNECTIONS,
  ),
  figure(
    '10000-connections-descriptors',
    'left open',
    0,
    async () => (await churning()).descriptors,
  ),
]
