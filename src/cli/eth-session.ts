// For the commands that ask one node for blocks.
import type { Command } from 'commander'
import type { Chain } from '../chains/chain.js'
import type { NodeInfo } from '../enr/node-info.js'
import { eth } from '../eth/protocol.js'
import type { EthSession } from '../eth/session.js'
import { dial } from '../rlpx/dial.js'
import { addChainOptions, type ChainOptions } from './chain-options.js'
import { chosenKey, type KeyOptions, keyOption } from './identity.js'
import { timeoutOption } from './options.js'

export interface SessionOptions extends ChainOptions, KeyOptions {
  timeout: number
}

export function addSessionOptions(command: Command): Command {
  return addChainOptions(command)
    .addOption(keyOption())
    .addOption(timeoutOption(10_000, 'time allowed for the handshake, and for each reply'))
}

/** Dials a node, runs `task` on its eth session, and disconnects. */
export async function withEthSession(
  node: NodeInfo,
  chain: Chain,
  options: SessionOptions,
  task: (session: EthSession) => Promise<unknown>,
): Promise<void> {
  const { timeout } = options
  const protocol = eth({ chain, requestTimeout: timeout })
  const privateKey = await chosenKey(options)
  const peer = await dial(node, { privateKey, protocols: [protocol], handshakeTimeout: timeout })
  await task(peer.use(protocol)).finally(() => peer.close())
}
