export { type Chain, type ChainValues, defineChain, type Fork } from './chain.js'
export {
  type ChainPosition,
  checkForkId,
  decodeForkId,
  encodeForkId,
  type ForkId,
  type ForkVerdict,
  forkIdAt,
  forkNameOf,
  formatForkId,
} from './fork-id.js'
export { chainFromGenesis, type GenesisOptions, readGenesisFile } from './genesis.js'
export { chainByName, hoodi, knownChains, mainnet, sepolia } from './known.js'
