import type { Command } from 'commander'
import type { Chain } from '../chains/chain.js'
import type { TxtResolver } from '../dns/resolver.js'
import { type NodeInfo, toNodeInfo } from '../enr/node-info.js'
import { resolveIp } from '../io/host.js'
import { classifyIp } from '../io/ip-class.js'
import type { NodeOptions } from '../node/options.js'
import { dnsServerOption, treeUrl } from './dns-options.js'
import { splitEntries } from './node-list.js'
import { argument } from './options.js'
import { printProblem } from './output.js'

/** The options of a command that joins a network. */
export interface JoinOptions {
  host: string
  bootnodes?: NodeInfo[]
  dns?: string[] | false
  dnsServer?: TxtResolver
}

const parseNodes = argument((text) => splitEntries(text).map((entry) => toNodeInfo(entry)))

export function addJoinOptions(command: Command): Command {
  return command
    .option('--host <host>', 'the address to bind; :: serves IPv4 and IPv6', '0.0.0.0')
    .option(
      '-b, --bootnodes <nodes...>',
      "enode URLs or records, separated by commas or spaces, in place of the network's bootnodes and DNS trees",
      (text, earlier: NodeInfo[] = []) => [...earlier, ...parseNodes(text)],
    )
    .option(
      '--dns <urls...>',
      "DNS trees, in place of the network's",
      (text, earlier: string[] | false = []) => [...(earlier || []), treeUrl(text)],
    )
    .option('--no-dns', 'use no DNS tree')
    .addOption(dnsServerOption('--dns-server'))
}

/** A node that is bound to loopback stays there: it takes no part in a public network. */
export async function joiningOptions(
  options: JoinOptions,
  chain: Chain | undefined,
): Promise<NodeOptions & Required<Pick<NodeOptions, 'bootnodes' | 'dnsTrees'>>> {
  const host = await resolveIp(options.host)
  const isLocal = classifyIp(host) === 'loopback'
  const network = isLocal || options.bootnodes ? undefined : chain
  return {
    host,
    bootnodes: options.bootnodes?.map((node) => node.record ?? node) ?? network?.bootnodes ?? [],
    dnsTrees: options.dns === false ? [] : (options.dns ?? network?.dnsTrees ?? []),
    resolveTxt: options.dnsServer,
    allow: isLocal ? ['127.0.0.0/8', '::1'] : undefined,
    onWarning: ({ message }) => printProblem(message),
  }
}
