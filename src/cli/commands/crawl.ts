import type { Command } from 'commander'
import { mainnet } from '../../chains/known.js'
import { nodeFromRecord } from '../../enr/node-info.js'
import { systemClock } from '../../io/clock.js'
import { createNode } from '../../node/create-node.js'
import { addChainOptions, type ChainOptions, chosenChain } from '../chain-options.js'
import { Crawler } from '../crawler.js'
import { addJoinOptions, type JoinOptions, joiningOptions } from '../join-options.js'
import { NodeSet } from '../node-set.js'
import { jsonOption, timeoutOption, UsageError } from '../options.js'
import { ExitCode, type OutputOptions, printProblem, printResult } from '../output.js'
import { Progress } from '../progress.js'
import { stopController } from '../stop-signal.js'

interface CrawlOptions extends OutputOptions, ChainOptions, JoinOptions {
  out: string
  timeout: number
}

const WALKS = 8
/** How many nodes of the file serve as bootnodes. */
const MAX_SEEDS = 128
const ROWS_SHOWN = 12

function printSummary(options: CrawlOptions, crawler: Crawler, set: NodeSet): void {
  const rankings = crawler.census.rankings()
  const counts = rankings.map(([kind, rows]) => [kind, Object.fromEntries(rows)])
  const filled = rankings.filter(([, rows]) => rows.length > 0)
  const tables = filled.flatMap(([kind, rows]) => [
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

async function crawl(options: CrawlOptions): Promise<void> {
  const chain = await chosenChain(options, undefined)
  const { bootnodes = [], dnsTrees = [], ...rest } = await joiningOptions(options, chain)
  const set = await NodeSet.read(options.out)
  const earlier = set.records().flatMap((record) => nodeFromRecord(record) ?? [])
  if (bootnodes.length + dnsTrees.length + earlier.length === 0) {
    const flags = chain ? '--bootnodes or --dns' : '--network, --bootnodes or --dns'
    const why = options.network ? ", since these flags leave out the network's own" : ''
    throw new UsageError(`nowhere to start: use ${flags}${why}`)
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
