import { Argument, type Command, Option } from 'commander'
import { type NodeInfo, toNodeInfo } from '../../enr/node-info.js'
import type { HistoryPart } from '../../portal/history.js'
import { addChainOptions } from '../chain-options.js'
import { keyOption } from '../identity.js'
import { splitEntries } from '../node-list.js'
import { argument, integer, jsonOption, timeoutOption, unsigned64 } from '../options.js'
import { addSourceOptions } from '../portal-sources.js'
import type { AskOptions, ListenOptions } from '../portal-tasks.js'

const parseNodes = argument((text) => splitEntries(text).map((entry) => toNodeInfo(entry)))

/** Loaded late, so that the other commands start without the SSZ library. */
function tasks(): Promise<typeof import('../portal-tasks.js')> {
  return import('../portal-tasks.js')
}

function bootnodesOption(): Option {
  const description = 'records or enode URLs of Portal nodes, separated by commas or spaces'
  return new Option('-b, --bootnodes <nodes...>', description).argParser(
    (text, earlier: NodeInfo[] = []) => [...earlier, ...parseNodes(text)],
  )
}

/** Adds `portal listen`, `portal ping` and `portal get`. */
export function addPortal(program: Command): void {
  const portal = program
    .command('portal')
    .description("use Portal's history network; of mainnet by default")
  const add = (name: string, description: string): Command =>
    addChainOptions(portal.command(name).description(description))
      .addOption(keyOption())
      .addOption(jsonOption())
  const replyTime = (): Option => timeoutOption(3000, 'time allowed for each reply')

  addSourceOptions(
    add('listen', 'run a node that stores and serves bodies and receipts'),
    'to take headers from and to seed the network with',
  )
    .option('--host <host>', 'the address to bind; :: serves IPv4 and IPv6', '0.0.0.0')
    .option('-p, --port <port>', 'the UDP port; 0 picks a free one', integer(0, 65_535), 9009)
    .option('--data-dir <folder>', 'keeps the key, known nodes and content; needs the package lmdb')
    .option(
      '--capacity <MiB>',
      'the most content to keep (default: as last time, or 1024)',
      integer(0, 2 ** 30),
    )
    .option('--evict', 'let a lower --capacity delete stored content')
    .addOption(bootnodesOption())
    .action(async (options: ListenOptions) => (await tasks()).listen(options))

  add('ping', "print a node's client, version and radius")
    .argument('<node>', 'a record or an enode URL', argument(toNodeInfo))
    .addOption(replyTime())
    .action(async (node: NodeInfo, options: AskOptions) => (await tasks()).ping(node, options))

  addSourceOptions(
    add('get', "fetch a block's body or receipts, checked against its header"),
    'to take the header from',
  )
    .addArgument(new Argument('<part>').choices(['body', 'receipts']))
    .argument('<number>', 'the block number', unsigned64)
    .addOption(bootnodesOption().makeOptionMandatory())
    .option('-o, --out <file>', 'write the RLP here, in place of printing it')
    .addOption(replyTime())
    .action(async (part: HistoryPart, number: bigint, options: AskOptions, command: Command) => {
      if (!options.archive && !options.headers)
        command.error('error: give --archive or --headers, to check the content against')
      await (await tasks()).get(part, number, options)
    })
}
