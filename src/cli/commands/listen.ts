import type { Command } from 'commander'
import { createDiscv4, type Discv4 } from '../../discv4/discv4.js'
import { formatEnode } from '../../enr/enode.js'
import { type NodeInfo, toNodeInfo } from '../../enr/node-info.js'
import { resolveIp } from '../../io/host.js'
import type { EthwireError } from '../../kernels/errors.js'
import { type Listener, listen } from '../../rlpx/listener.js'
import { nodeFacts, printFacts } from '../describe.js'
import { chosenKey, type KeyOptions, keyOption } from '../identity.js'
import { splitEntries } from '../node-list.js'
import { argument, integer, jsonOption } from '../options.js'
import { type OutputOptions, printResult } from '../output.js'

interface ListenCommandOptions extends OutputOptions, KeyOptions {
  host: string
  port: number
  bootnodes?: NodeInfo[]
}

// The free TCP port that the system picks may be taken for UDP.
const BIND_ATTEMPTS = 8

async function bindBoth(options: ListenCommandOptions): Promise<[Listener, Discv4]> {
  const privateKey = await chosenKey(options)
  const ip = await resolveIp(options.host)
  const host = ip === '::' ? ['0.0.0.0', ip] : ip
  const bootnodes = options.bootnodes?.map((node) => node.record ?? node)
  for (let attempt = 1; ; attempt++) {
    const listener = await listen({ privateKey, host: ip, port: options.port })
    const { port } = listener
    try {
      return [listener, await createDiscv4({ privateKey, host, port, tcpPort: port, bootnodes })]
    } catch (error) {
      await listener.close()
      const mayRetry = options.port === 0 && (error as EthwireError).code === 'ERR_BIND'
      if (!mayRetry || attempt === BIND_ATTEMPTS) throw error
    }
  }
}

async function serve(options: ListenCommandOptions): Promise<void> {
  const [listener, discv4] = await bindBoth(options)
  const stop = (): Promise<unknown> => Promise.all([listener.close(), discv4.close()])
  process.once('SIGINT', stop).once('SIGTERM', stop)
  const report = (event: string, node: NodeInfo): void =>
    printResult(options, { event, ...nodeFacts(node) }, `${event.padEnd(10)} ${formatEnode(node)}`)
  printFacts(options, nodeFacts(discv4.local.node))
  discv4.local.on('change', () => report('record', discv4.local.node))
  discv4.table.on('added', (node) => report('found', node))
  discv4.table.on('removed', (node) => report('lost', node))
  listener.on('peer', ({ hello: { publicKey, clientId } }) => {
    printResult(options, { event: 'peer', publicKey, clientId }, `peer       ${clientId}`)
  })
}

const parseNodes = argument((text) => splitEntries(text).map((entry) => toNodeInfo(entry)))

export function addListen(program: Command): void {
  program
    .command('listen')
    .description('run a node: discv4 over UDP and RLPx over TCP, on one port')
    .option('--host <host>', 'the address to bind; :: serves IPv4 and IPv6', '0.0.0.0')
    .option('-p, --port <port>', 'the port; 0 picks a free one', integer(0, 65_535), 30_303)
    .option(
      '-b, --bootnodes <nodes...>',
      'enode URLs or records to join through, separated by commas or spaces',
      (text, earlier: NodeInfo[] = []) => [...earlier, ...parseNodes(text)],
    )
    .addOption(keyOption())
    .addOption(jsonOption())
    .action(serve)
}
