import { once } from 'node:events'
import { writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { BlockBody } from '../block/body.js'
import { BlockReceipts } from '../block/receipts.js'
import type { Chain } from '../chains/chain.js'
import { mainnet } from '../chains/known.js'
import { createDiscv5, type Discv5 } from '../discv5/discv5.js'
import { formatEnode } from '../enr/enode.js'
import type { NodeInfo } from '../enr/node-info.js'
import { resolveIp } from '../io/host.js'
import { ipFamily } from '../io/ip.js'
import { classifyIp } from '../io/ip-class.js'
import { EthwireError, messageOf } from '../kernels/errors.js'
import { createNode } from '../node/create-node.js'
import { readKeyFile } from '../node/key-file.js'
import { DEFAULT_DISK_CAPACITY, type DiskStore, openDiskStore } from '../portal/disk-store.js'
import { type HistoryNetwork, type HistoryPart, historyKey } from '../portal/history.js'
import { MemoryStore } from '../portal/memory-store.js'
import { Portal } from '../portal/portal.js'
import { MAX_RADIUS } from '../portal/radius.js'
import { type ChainOptions, chosenChain } from './chain-options.js'
import { factLines, nodeFacts, printFacts } from './describe.js'
import { chosenKey, type KeyOptions } from './identity.js'
import { joiningOptions } from './join-options.js'
import { type OutputOptions, printEvent, printProblem, printResult } from './output.js'
import { seed } from './portal-seed.js'
import { type SourceOptions, Sources } from './portal-sources.js'
import { stopController } from './stop-signal.js'

interface SharedOptions extends OutputOptions, KeyOptions, ChainOptions, SourceOptions {
  bootnodes?: NodeInfo[]
}

/** The options of `ping` and `get`. */
export interface AskOptions extends SharedOptions {
  timeout: number
  out?: string
}

/** The options of `listen`. */
export interface ListenOptions extends SharedOptions {
  host: string
  port: number
  dataDir?: string
  /** In MiB. */
  capacity?: number
  evict?: boolean
}

type Task = (history: HistoryNetwork, sources: Sources) => Promise<void>

/** Runs a task on a node of our own, which stores nothing and serves nobody. */
async function asGuest(nodes: NodeInfo[], options: AskOptions, task: Task): Promise<void> {
  const chain = await chosenChain(options, mainnet)
  const privateKey = await chosenKey(options)
  const ips = await Promise.all(nodes.map(({ host }) => resolveIp(host)))
  // Asking a node on this machine opens no port to the outside, and never leads there.
  const isLocal = ips.every((ip) => classifyIp(ip) === 'loopback')
  const [v4, v6] = isLocal ? ['127.0.0.1', '::1'] : ['0.0.0.0', '::']
  const { timeout } = options
  const sources = await Sources.open(options, chain)
  let discv5: Discv5 | undefined
  let portal: Portal | undefined
  try {
    discv5 = await createDiscv5({
      privateKey,
      host: ips.some((ip) => ipFamily(ip) === 4) ? v4 : v6,
      allow: isLocal ? '127.0.0.0/8 ::1' : undefined,
      timeout,
      maintain: false,
    })
    // With no port in its record, it is kept out of the tables that it would soon be dead in.
    discv5.local.setEndpoint({ ip: discv5.local.node.host, udpPort: 0 })
    portal = new Portal(discv5, { chain })
    const store = new MemoryStore({ localId: discv5.local.record.id, capacity: 0 })
    await task(
      portal.joinHistory({ headers: sources, store, timeout, maintain: false, poke: false }),
      sources,
    )
  } finally {
    await portal?.close()
    await Promise.all([discv5?.close(), sources.close()])
  }
}

/** Prints what a node says of itself. */
export function ping(node: NodeInfo, options: AskOptions): Promise<void> {
  return asGuest([node], options, async (history) => {
    const { roundTrip, version, enrSeq, clientInfo, radius, capabilities, ...rest } =
      await history.ping(node)
    const facts = {
      ...nodeFacts(rest.node),
      rttMs: Number(roundTrip.toFixed(2)),
      enrSeq,
      version,
      client: clientInfo,
      radius: `0x${radius.toString(16).padStart(64, '0')}`,
    }
    const lines = factLines(Object.entries({ ...facts, extensions: capabilities?.join(' ') }))
    printResult(options, { ...facts, extensions: capabilities }, ...lines)
  })
}

/** Fetches a block's body or receipts, and prints or writes them. */
export function get(part: HistoryPart, number: bigint, options: AskOptions): Promise<void> {
  const { bootnodes = [], out } = options
  return asGuest(bootnodes, options, async (history, sources) => {
    const header = await sources.getHeader(number)
    if (header === undefined) {
      throw new EthwireError(
        'ERR_UNVERIFIABLE',
        `there is no header of block ${number} to check its ${part} against`,
      )
    }
    await history.bootstrap(bootnodes)
    const content = await history.get(historyKey(part, number))
    if (out !== undefined) await writeFile(out, content)
    const items =
      part === 'body' ? new BlockBody(content).transactions : new BlockReceipts(content).items
    const facts = { part, number, hash: header.hash, size: content.length, count: items.length }
    printFacts(options, { ...facts, rlp: out === undefined ? content : undefined })
  })
}

function reportEvents(
  history: HistoryNetwork,
  discv5: Discv5,
  options: OutputOptions,
  stopped: AbortSignal,
): void {
  const report = (event: string, node: NodeInfo): void => {
    if (!stopped.aborted) printEvent(options, event, nodeFacts(node), formatEnode(node))
  }
  discv5.local.on('change', () => report('record', discv5.local.node))
  history.overlay.table.on('added', ({ node }) => report('found', node))
  history.overlay.table.on('removed', ({ node }) => report('lost', node))
  history.on('warning', ({ message }) => printProblem(message))
}

async function openStore(
  localId: Uint8Array,
  { chainId }: Chain,
  { dataDir, capacity: mebibytes, evict }: ListenOptions,
): Promise<DiskStore | MemoryStore> {
  const capacity = mebibytes === undefined ? undefined : mebibytes * 2 ** 20
  if (!dataDir) return new MemoryStore({ localId, capacity: capacity ?? DEFAULT_DISK_CAPACITY })
  try {
    const folder = join(dataDir, `portal-history-${chainId}`)
    return await openDiskStore(folder, { localId, capacity, evict })
  } catch (cause) {
    if ((cause as EthwireError).code !== 'ERR_OVER_CAPACITY') throw cause
    const cure = 'leave out --capacity to keep it all, or add --evict to delete the excess'
    throw new EthwireError('ERR_OVER_CAPACITY', `${messageOf(cause)}; ${cure}`, { cause })
  }
}

async function serve(
  discv5: Discv5,
  chain: Chain,
  sources: Sources,
  options: ListenOptions,
): Promise<void> {
  const { bootnodes } = options
  const portal = new Portal(discv5, { chain })
  const stop = stopController()
  const stopped = once(stop.signal, 'abort')
  let store: DiskStore | MemoryStore | undefined
  try {
    store = await openStore(discv5.local.record.id, chain, options)
    const history = portal.joinHistory({ headers: sources, store, bootnodes })
    printFacts(options, { ...nodeFacts(discv5.local.node), stored: store.usage().count })
    reportEvents(history, discv5, options, stop.signal)
    try {
      if (bootnodes) await history.bootstrap(undefined, stop)
    } catch (error) {
      // Upkeep goes on trying.
      if (!stop.signal.aborted) printProblem(messageOf(error))
    }
    if (sources.archive !== undefined) {
      const counts = await seed(history, sources.archive, stop.signal)
      const text = `${counts.blocks} blocks: ${counts.stored} items stored, ${counts.spread} spread`
      printEvent(options, 'seeded', counts, text)
      if (store.radius < MAX_RADIUS) {
        const kept = `only the ${store.usage().count} items nearest to this node`
        printProblem(`the store is full, and keeps ${kept}; --capacity raises its limit`)
      }
    }
    await stopped
  } catch (error) {
    if (!stop.signal.aborted) throw error
  } finally {
    stop.abort()
    await portal.close()
    if (store && 'close' in store) await store.close()
  }
}

/** Serves the history network until the process is told to stop. */
export async function listen(options: ListenOptions): Promise<void> {
  const chain = await chosenChain(options, mainnet)
  const sources = await Sources.open(options, chain)
  try {
    const node = await createNode({
      // A chain's own bootnodes know nothing of Portal.
      ...(await joiningOptions(options, undefined)),
      privateKey: options.key === undefined ? undefined : await readKeyFile(options.key),
      port: options.port,
      dataDir: options.dataDir,
      listen: false,
      discv4: false,
    })
    await serve(node.discv5 as Discv5, chain, sources, options).finally(() => node.close())
  } finally {
    await sources.close()
  }
}
