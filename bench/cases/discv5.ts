import { createHash } from 'node:crypto'
import { fileURLToPath } from 'node:url'
import * as chainsafe from '@chainsafe/discv5'
import { ENR, SignableENR } from '@chainsafe/enr'
import { generateKeyPair } from '@libp2p/crypto/keys'
import { multiaddr } from '@multiformats/multiaddr'
import * as adapter from 'ethwire/chainsafe'
import { generatePrivateKey } from 'ethwire/crypto'
import { createDiscv5, maxTalkRequestSize } from 'ethwire/discv5'
import { bindUdp } from 'ethwire/io'
import { Child } from '../../test/support/processes.js'
import { asyncRate, type BenchCase, type Contender, check, type Runner } from '../support/case.js'
import { startGo } from '../support/other-process.js'

type Api = typeof adapter | typeof chainsafe
type Node = adapter.Discv5 | chainsafe.Discv5

const HOST = '127.0.0.1'
/** Clients and servers that each meet once. */
const SIDE = 6
const NETWORK_SIZE = 100
const SEEDS = 3
const OPEN_TALKS = 64

/** A client has no address in its record, so that it joins no table and draws no ping. */
async function create(api: Api, role: 'client' | 'server'): Promise<Node> {
  const probe = await bindUdp({ host: HOST })
  const ip4 = multiaddr(`/ip4/${HOST}/udp/${probe.addresses[0]?.port}`)
  await probe.close()
  const privateKey = await generateKeyPair('secp256k1')
  const enr = SignableENR.createFromPrivateKey(privateKey)
  if (role === 'server') enr.setLocationMultiaddr(ip4)
  const config = { requestTimeout: 20_000, enrUpdate: false }
  const node = api.Discv5.create({ enr, privateKey, bindAddrs: { ip4 }, config })
  await node.start()
  return node
}

/** A node forgets its sessions, its table and the records that it has verified. */
async function restart(node: Node): Promise<void> {
  await node.stop()
  await node.start()
}

async function ping(client: Node, server: ENR): Promise<number> {
  check((await client.sendPing(server)).enrSeq === server.seq, 'the PONG has another seq')
  return 1
}

async function handshakes(api: Api): Promise<Runner> {
  const [clients, servers]: [Node[], Node[]] = [[], []]
  while (servers.length < SIDE) {
    clients.push(await create(api, 'client'))
    servers.push(await create(api, 'server'))
  }
  const records = servers.map(({ enr }) => enr.toENR())
  const all = [...clients, ...servers]
  return {
    async sample(ms: number): Promise<number> {
      let [count, spent] = [0, 0]
      while (spent < ms) {
        await Promise.all(all.map(restart))
        const start = performance.now()
        for (const client of clients) for (const enr of records) count += await ping(client, enr)
        spent += performance.now() - start
      }
      return (1000 * count) / spent
    },
    close: () => Promise.all(all.map((node) => node.stop())),
  }
}

async function pings(api: Api): Promise<Runner> {
  const [client, server] = [await create(api, 'client'), await create(api, 'server')]
  const record = server.enr.toENR()
  return {
    sample: (ms) => asyncRate(ms, () => ping(client, record)),
    close: () => Promise.all([client.stop(), server.stop()]),
  }
}

let network: Promise<string[]> | undefined

/** The records of the one network that every contender searches. It ends with this process. */
function networkRecords(): Promise<string[]> {
  const program = fileURLToPath(new URL('../support/discv5-network.ts', import.meta.url))
  const args = [...process.execArgv, program, String(NETWORK_SIZE - 1)]
  network ??= new Child(process.execPath, args).readJson()
  return network
}

function cpuMs(): number {
  const { user, system } = process.cpuUsage()
  return (user + system) / 1000
}

/** Whether at least half of the true 16 nearest were found. */
function isNear(found: readonly ENR[], target: string, members: readonly ENR[]): boolean {
  const distanceOf = ({ nodeId }: ENR): bigint => adapter.distance(nodeId, target)
  const limit = members.map(distanceOf).sort((a, b) => (a < b ? -1 : 1))[15] as bigint
  return found.filter((enr) => distanceOf(enr) <= limit).length >= 8
}

async function lookups(api: Api, isFresh: boolean): Promise<Runner> {
  const members = (await networkRecords()).map((text) => ENR.decodeTxt(text))
  const asker = await create(api, 'client')
  let turn = 0
  return {
    async sample(ms: number): Promise<number> {
      let [count, spent] = [0, 0]
      for (const end = performance.now() + ms; performance.now() < end; count++) {
        if (isFresh || turn === 0) {
          await restart(asker)
          for (const seed of members.slice(0, SEEDS)) asker.addEnr(seed)
        }
        const target = createHash('sha256').update(String(turn++)).digest('hex')
        const before = cpuMs()
        const found = await asker.findNode(target)
        spent += cpuMs() - before
        check(found.length === 16, 'the lookup found too few')
        // @chainsafe/discv5 often gives 16 that are not the nearest, in a network of its own too.
        check(api === chainsafe || isNear(found, target, members), 'the lookup missed')
      }
      return spent / count
    },
    close: () => asker.stop(),
  }
}

async function pipelinedTalks(): Promise<Runner> {
  const options = { host: HOST, maintain: false, talkRateLimit: false, timeout: 20_000 } as const
  const client = await createDiscv5({ ...options, privateKey: generatePrivateKey() })
  const server = await createDiscv5({ ...options, privateKey: generatePrivateKey() })
  const payload = new Uint8Array(maxTalkRequestSize('bench')).fill(7)
  server.handleTalk('bench', (received) => received.subarray(-1))
  async function lane(ms: number): Promise<number> {
    return asyncRate(ms, async () => {
      const [last] = await client.talk(server.local.record, 'bench', payload)
      check(last === 7, 'the response differs')
      return payload.length / 1e6
    })
  }
  return {
    async sample(ms: number): Promise<number> {
      const rates = await Promise.all(Array.from({ length: OPEN_TALKS }, () => lane(ms)))
      return rates.reduce((sum, one) => sum + one)
    },
    close: () => Promise.all([client.close(), server.close()]),
  }
}

function contenders(
  target: number,
  start: (api: Api) => ReturnType<Contender['start']>,
  startGeth: Contender['start'],
): Contender[] {
  return [
    { name: 'ethwire/chainsafe', start: () => start(adapter) },
    { name: '@chainsafe/discv5', target, start: () => start(chainsafe) },
    { name: 'geth', start: startGeth },
  ]
}

function lookupCase(mode: 'first-lookup' | 'lookup', asker: string): BenchCase {
  return {
    name: `discv5/${mode}`,
    unit: 'CPU ms',
    lowerIsBetter: true,
    note: `by ${asker}; the other ${NETWORK_SIZE - 1} nodes are ethwire's, in another process`,
    rounds: 3,
    warmUpMs: 1000,
    sampleMs: 250,
    contenders: contenders(
      20,
      (api) => lookups(api, mode === 'first-lookup'),
      async () => startGo('bench-discv5', [mode, ...(await networkRecords())]),
    ),
  }
}

const bothEnds = 'one at a time, with both ends in one process'

export const cases: BenchCase[] = [
  {
    name: 'discv5/handshakes',
    unit: 'handshakes/s',
    note: bothEnds,
    rounds: 3,
    warmUpMs: 1500,
    sampleMs: 300,
    contenders: contenders(15, handshakes, () => startGo('bench-discv5', ['handshakes'])),
  },
  {
    name: 'discv5/pings',
    unit: 'pings/s',
    note: bothEnds,
    warmUpMs: 700,
    contenders: contenders(8, pings, () => startGo('bench-discv5', ['pings'])),
  },
  lookupCase('first-lookup', `a node that has just started, and knows ${SEEDS} others`),
  lookupCase('lookup', 'a node that keeps its sessions and its table'),
  {
    name: 'discv5/pipelined-talk',
    unit: 'MB/s',
    note: `${OPEN_TALKS} full-size TALKREQs open at a time, with both ends in one process`,
    rounds: 3,
    warmUpMs: 800,
    contenders: [{ name: 'ethwire', start: pipelinedTalks }],
  },
]
