import type { Command } from 'commander'
import { DnsClient } from '../../dns/client.js'
import type { TxtResolver } from '../../dns/resolver.js'
import { nodeFromRecord } from '../../enr/node-info.js'
import { nodeFacts } from '../describe.js'
import { dnsServerOption, treeUrl } from '../dns-options.js'
import { jsonOption, timeoutOption } from '../options.js'
import { ExitCode, type OutputOptions, printProblem, printResult } from '../output.js'

interface SyncCommandOptions extends OutputOptions {
  server?: TxtResolver
  links: boolean
  timeout: number
}

async function sync(url: string, options: SyncCommandOptions): Promise<void> {
  const client = new DnsClient({ resolver: options.server, timeout: options.timeout })
  const { trees, records, errors } = await client.sync(url, { followLinks: options.links })
  for (const record of records) {
    const node = nodeFromRecord(record)
    const enr = String(record)
    printResult(options, node ? nodeFacts(node) : { enr, nodeId: record.id }, enr)
  }
  for (const tree of trees) {
    const counts = `${tree.records.length} records, ${tree.links.length} links`
    process.stderr.write(`${tree.url}: seq ${tree.seq}, ${counts}\n`)
  }
  for (const { message } of errors) printProblem(message)
  if (errors.length > 0) process.exitCode = ExitCode.failed
}

export function addDns(program: Command): void {
  program
    .command('dns')
    .description('read node lists from DNS (EIP-1459)')
    .command('sync')
    .description('download and verify a tree, and print its records')
    .argument('<url>', 'enrtree://KEY@DOMAIN', treeUrl)
    .addOption(dnsServerOption('-s, --server'))
    .option('--no-links', 'do not read the trees that it links to')
    .addOption(timeoutOption(5000, 'time allowed for each query'))
    .addOption(jsonOption())
    .action(sync)
}
