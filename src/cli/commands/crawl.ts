import { setTimeout } from 'node:timers/promises'
import type { Command } from 'commander'
import type { Chain } from '../../chains/chain.js'
import { mainnet } from '../../chains/known.js'
import { mapNodes, mixNodes } from '../../enr/combine-sources.js'
import { isDialable, type NodeInfo, nodeFromRecord } from '../../enr/node-info.js'
import type { NodeIterable } from '../../enr/node-source.js'
import type { NodeRecord } from '../../enr/record.js'
import { systemClock } from '../../io/clock.js'
import { mapKey } from '../../io/hex.js'
import { LruMap } from '../../io/lru-map.js'
import { createNode } from '../../node/create-node.js'
import type { EthwireNode } from '../../node/node.js'
import { Census } from '../census.js'
import { addChainOptions, type ChainOptions, chosenChain } from '../chain-options.js'
import { addJoinOptions, type JoinOptions, joiningOptions } from '../join-options.js'
import { NodeSet } from '../node-set.js'
import { jsonOption, timeoutOption } from '../options.js'
import { ExitCode, type OutputOptions, printProblem, printResult } from '../output.js'
import { probe } from '../probe.js'
import { Progress } from '../progress.js'
import { stopController } from '../stop-signal.js'

interface CrawlOptions extends OutputOptions, ChainOptions, JoinOptions {
  out: string
  timeout: number
}

const WALKS = 8
const VISITS_AT_ONCE = 64
const HANDSHAKE_TIMEOUT = 5000
const MAX_NODES = 200_000
/** How many nodes of the file serve as bootnodes. */
const MAX_SEEDS = 128
const ROWS_SHOWN = 12

/** Asks each node once for its record, and then over RLPx for its client and its fork. */
class Crawler {
  readonly census: Census
  answered = 0
  readonly #visited = new LruMap<string, true>(MAX_NODES)
  readonly #node: EthwireNode
  readonly #set: NodeSet
  readonly #chain: Chain

  constructor(node: EthwireNode, set: NodeSet, chain: Chain) {
    this.#node = node
    this.#set = set
    this.#chain = chain
    this.census = new Census(chain)
  }

  get visited(): number {
    return this.#visited.size
  }

  /** Runs until the signal aborts or the set is full. */
  async run(sources: readonly NodeIterable[], signal: AbortSignal): Promise<void> {
    const visits = new Set<Promise<unknown>>()
    const visit = (node: NodeInfo): Promise<NodeInfo | undefined> => {
      const work = this.#visit(node, signal).finally(() => visits.delete(work))
      visits.add(work)
      return work
    }
    const options = { concurrency: VISITS_AT_ONCE, signal }
    try {
      for await (const _ of mapNodes(mixNodes(sources), visit, options)) {
        if (this.#set.size >= MAX_NODES) break
      }
    } catch (error) {
      if (!signal.aborted) throw error
    }
    await Promise.all(visits)
  }

  async #visit(node: NodeInfo, signal: AbortSignal): Promise<NodeInfo | undefined> {
    const key = mapKey(node.id)
    if (this.#visited.peek(key)) {
      // A source that only repeats itself must not keep the event loop from its timers.
      await setTimeout(100)
      return undefined
    }
    this.#visited.set(key, true)
    const record = await this.#askForRecord(node, signal)
    if (record === undefined) {
      if (!signal.aborted) this.#set.noteSilence(node.id)
      return undefined
    }
    this.#set.noteAnswer(record)
    this.answered++
    // At the address that answered, so that a record cannot send us anywhere else.
    const target = { ...node, tcpPort: nodeFromRecord(record)?.tcpPort ?? 0 }
    const said = isDialable(target) && (await probe(target, this.#chain, HANDSHAKE_TIMEOUT, signal))
    this.census.count(record, said || {})
    return node
  }

  async #askForRecord(node: NodeInfo, signal: AbortSignal): Promise<NodeRecord | undefined> {
    const services = [this.#node.discv4, this.#node.discv5].filter(
      (service) => service !== undefined,
    )
    const requests = services.map((service) => service.requestRecord(node, { signal }))
    return Promise.any(requests).catch(() => undefined)
  }
}

function printSummary(options: CrawlOptions, crawler: Crawler, set: NodeSet): void {
  const rankings = crawler.census.rankings()
  const counts = rankings.map(([kind, rows]) => [kind, Object.fromEntries(rows)])
  const tables = rankings.flatMap(([kind, rows]) => [
    '',
    kind,
    ...rows.slice(0, ROWS_SHOWN).map(([name, count]) => `${String(count).padStart(8)}  ${name}`),
    ...(rows.length > ROWS_SHOWN ? [`          and ${rows.length - ROWS_SHOWN} more`] : []),
  ])
  printResult(
    options,
    {
      file: options.out,
      nodes: set.size,
      answered: crawler.answered,
      ...Object.fromEntries(counts),
    },
    `${crawler.answered} of the ${set.size} nodes in ${options.out} answered`,
    ...tables,
  )
}

async function crawl(options: CrawlOptions, command: Command): Promise<void> {
  const chain = await chosenChain(options, undefined)
  const { bootnodes = [], dnsTrees = [], ...rest } = await joiningOptions(options, chain)
  const set = await NodeSet.read(options.out)
  const earlier = set.records().flatMap((record) => nodeFromRecord(record) ?? [])
  if (bootnodes.length + dnsTrees.length + earlier.length === 0) {
    command.error('error: nowhere to start: use --network, --bootnodes or --dns')
  }
  // Finds out now, rather than after the crawl, whether the file can be written.
  await set.write(options.out)

  const seeds = [...bootnodes, ...earlier.slice(0, MAX_SEEDS)]
  const node = await createNode({ ...rest, bootnodes: seeds, dnsTrees, listen: false })
  const stop = stopController()
  const timer = systemClock.setTimer(options.timeout, () => stop.abort())
  const crawler = new Crawler(node, set, chain ?? mainnet)
  const progress = new Progress(() => `${crawler.visited} nodes seen, ${crawler.answered} answered`)
  const walks = Array.from({ length: WALKS }, () => node.randomNodes())
  try {
    await crawler.run([earlier, ...walks], stop.signal)
  } finally {
    timer.cancel()
    stop.abort()
    progress.finish()
    await node.close()
    await set.write(options.out)
  }
  printSummary(options, crawler, set)
  if (crawler.answered > 0) return
  printProblem('no node answered')
  process.exitCode = ExitCode.failed
}

export function addCrawl(program: Command): void {
  const command = program
    .command('crawl')
    .description("walk a network, write geth's nodes.json, and sum up clients, versions and forks")
    .option('-o, --out <file>', 'the node set, which is read first if it exists', 'nodes.json')
    .addOption(timeoutOption(60_000, 'how long to crawl; Ctrl-C ends it early'))
  addJoinOptions(addChainOptions(command)).addOption(jsonOption()).action(crawl)
}
