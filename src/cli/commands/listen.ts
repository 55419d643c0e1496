import { once } from 'node:events'
import type { AddressInfo } from 'node:net'
import type { Command } from 'commander'
import type { Chain } from '../../chains/chain.js'
import { formatEnode } from '../../enr/enode.js'
import type { NodeInfo } from '../../enr/node-info.js'
import { type EthOptions, eth } from '../../eth/protocol.js'
import { createNode } from '../../node/create-node.js'
import { readKeyFile } from '../../node/key-file.js'
import type { EthwireNode } from '../../node/node.js'
import { describeReason } from '../../rlpx/disconnect.js'
import { formatCapability } from '../../rlpx/hello.js'
import { openHistory } from '../archive-service.js'
import { addChainOptions, type ChainOptions, chosenChain } from '../chain-options.js'
import { nodeFacts, printFacts } from '../describe.js'
import { type KeyOptions, keyOption } from '../identity.js'
import { addJoinOptions, type JoinOptions, joiningOptions } from '../join-options.js'
import { serveMetrics } from '../metrics.js'
import { integer, jsonOption } from '../options.js'
import { type OutputOptions, printEvent } from '../output.js'
import { stopController } from '../stop-signal.js'

interface ListenOptions extends OutputOptions, KeyOptions, ChainOptions, JoinOptions {
  port: number
  dataDir?: string
  maxPeers: number
  metrics?: number
  archive?: string
}

function reportEvents(node: EthwireNode, options: OutputOptions): void {
  const reportNode = (event: string, about: NodeInfo, protocol?: string): void =>
    printEvent(
      options,
      event,
      { protocol, ...nodeFacts(about) },
      `${formatEnode(about)} ${protocol ?? ''}`.trim(),
    )
  node.local.on('change', () => reportNode('record', node.local.node))
  for (const protocol of ['discv4', 'discv5'] as const) {
    node[protocol]?.table.on('added', (found) => reportNode('found', found, protocol))
    node[protocol]?.table.on('removed', (lost) => reportNode('lost', lost, protocol))
  }
  node.on('peer', ({ publicKey, hello: { clientId }, inbound, shared }) => {
    const capabilities = shared.map(formatCapability)
    printEvent(options, 'peer', { publicKey, clientId, inbound, capabilities }, clientId)
  })
  node.on('disconnect', ({ publicKey, hello: { clientId } }, end) => {
    const reason = end.error?.message ?? describeReason(end.reason)
    printEvent(options, 'disconnect', { publicKey, clientId, reason }, `${clientId}: ${reason}`)
  })
}

/** Only a chain that the user names is joined; one that an archive tells is merely served. */
async function runNode(
  options: ListenOptions,
  chain: Chain | undefined,
  ethOptions: EthOptions | undefined,
): Promise<void> {
  const node = await createNode({
    ...(await joiningOptions(options, chain)),
    privateKey: options.key === undefined ? undefined : await readKeyFile(options.key),
    protocols: ethOptions && [eth(ethOptions)],
    port: options.port,
    dataDir: options.dataDir,
    maxPeers: options.maxPeers,
    // With no chain it dials nobody, so it keeps no places for that.
    inboundShare: chain ? undefined : 1,
  })
  try {
    const port = options.metrics
    const server = port === undefined ? undefined : await serveMetrics(port, () => node.stats())
    const metrics = server && `http://127.0.0.1:${(server.address() as AddressInfo).port}/metrics`
    const stopped = once(stopController().signal, 'abort')
    printFacts(options, { ...nodeFacts(node.local.node), metrics })
    reportEvents(node, options)
    await stopped
    server?.close().closeAllConnections()
  } finally {
    await node.close()
  }
}

async function serve(options: ListenOptions): Promise<void> {
  const chain = await chosenChain(options, undefined)
  if (options.archive === undefined) return runNode(options, chain, chain && { chain })
  const { archive, ethOptions } = await openHistory(options.archive, chain)
  await runNode(options, chain, ethOptions).finally(() => archive.close())
}

export function addListen(program: Command): void {
  const port = integer(0, 65_535)
  const command = program
    .command('listen')
    .description('run a node: discv4, discv5 and RLPx, on one port; with a chain, eth')
    .option('-p, --port <port>', 'for TCP and UDP; 0 picks a free one', port, 30_303)
    .option('--data-dir <folder>', 'keeps the key, known nodes and bans from run to run')
    .option('--archive <path>', 'an Era1, E2HS or Ere file, or a folder of them, to serve over eth')
    .option('--max-peers <number>', 'the most peers to have', integer(0, 100_000), 50)
    .option('--metrics <port>', "serve Prometheus's /metrics on 127.0.0.1", port)
  addJoinOptions(addChainOptions(command))
    .addOption(keyOption())
    .addOption(jsonOption())
    .action(serve)
}
