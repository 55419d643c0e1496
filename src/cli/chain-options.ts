import { type Command, Option } from 'commander'
import { type Chain, defineChain } from '../chains/chain.js'
import { readGenesisFile } from '../chains/genesis.js'
import { chainByName, knownChains } from '../chains/known.js'
import { argument, UsageError, unsigned64 } from './options.js'

export interface ChainOptions {
  network?: Chain
  genesis?: string
  networkId?: bigint
}

export function addChainOptions(command: Command): Command {
  const names = knownChains.map(({ name }) => name).join(', ')
  return command
    .addOption(new Option('-n, --network <name>', names).argParser(argument(chainByName)))
    .addOption(
      new Option('--genesis <file>', "a genesis file in geth's format").conflicts('network'),
    )
    .option('--network-id <id>', "if it is not the chain's id", unsigned64)
}

/** The chain that --network or --genesis names, or else `fallback`. */
export async function chosenChain<Fallback extends Chain | undefined>(
  { network, genesis, networkId }: ChainOptions,
  fallback: Fallback,
): Promise<Chain | Fallback> {
  const chain = genesis === undefined ? (network ?? fallback) : await readGenesisFile(genesis)
  if (chain === undefined && networkId !== undefined) {
    throw new UsageError('--network-id needs --network or --genesis')
  }
  return chain && networkId !== undefined
    ? defineChain({ ...chain, networkId })
    : (chain as Chain | Fallback)
}
