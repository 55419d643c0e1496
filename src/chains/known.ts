import { invalidArgument } from '../kernels/errors.js'
import { BOOTNODES } from './bootnodes.js'
import { type Chain, defineChain } from './chain.js'

function dnsTreesOf(name: string): string[] {
  return [
    `enrtree://AKA3AM6LPBYEUDMVNU3BSVQJ5AD45Y7YPOHJLEF6W26QOE4VTUDPE@all.${name}.ethdisco.net`,
  ]
}

/** The main Ethereum network. */
export const mainnet: Chain = defineChain({
  name: 'mainnet',
  networkId: 1,
  genesisHash: 'd4e56740f876aef8c010b86a40d5f56745a118d0906a34e69aec8c0db1cb8fa3',
  genesisTime: 0,
  genesisDifficulty: 17_179_869_184,
  forks: [
    { name: 'homestead', block: 1_150_000 },
    { name: 'daoFork', block: 1_920_000 },
    { name: 'eip150', block: 2_463_000 },
    { name: 'eip155', block: 2_675_000 },
    { name: 'eip158', block: 2_675_000 },
    { name: 'byzantium', block: 4_370_000 },
    { name: 'constantinople', block: 7_280_000 },
    { name: 'petersburg', block: 7_280_000 },
    { name: 'istanbul', block: 9_069_000 },
    { name: 'muirGlacier', block: 9_200_000 },
    { name: 'berlin', block: 12_244_000 },
    { name: 'london', block: 12_965_000 },
    { name: 'arrowGlacier', block: 13_773_000 },
    { name: 'grayGlacier', block: 15_050_000 },
    { name: 'shanghai', time: 1_681_338_455 },
    { name: 'cancun', time: 1_710_338_135 },
    { name: 'prague', time: 1_746_612_311 },
    { name: 'osaka', time: 1_764_798_551 },
    { name: 'bpo1', time: 1_765_290_071 },
    { name: 'bpo2', time: 1_767_747_671 },
  ],
  bootnodes: BOOTNODES.mainnet,
  dnsTrees: dnsTreesOf('mainnet'),
})

/** The Sepolia test network. */
export const sepolia: Chain = defineChain({
  name: 'sepolia',
  networkId: 11_155_111,
  genesisHash: '25a5cc106eea7138acab33231d7160d69cb777ee0c2c553fcddf5138993e6dd9',
  genesisTime: 1_633_267_481,
  genesisDifficulty: 131_072,
  forks: [
    { name: 'homestead', block: 0 },
    { name: 'eip150', block: 0 },
    { name: 'eip155', block: 0 },
    { name: 'eip158', block: 0 },
    { name: 'byzantium', block: 0 },
    { name: 'constantinople', block: 0 },
    { name: 'petersburg', block: 0 },
    { name: 'istanbul', block: 0 },
    { name: 'muirGlacier', block: 0 },
    { name: 'berlin', block: 0 },
    { name: 'london', block: 0 },
    { name: 'mergeNetsplit', block: 1_735_371 },
    { name: 'shanghai', time: 1_677_557_088 },
    { name: 'cancun', time: 1_706_655_072 },
    { name: 'prague', time: 1_741_159_776 },
    { name: 'osaka', time: 1_760_427_360 },
    { name: 'bpo1', time: 1_761_017_184 },
    { name: 'bpo2', time: 1_761_607_008 },
    { name: 'amsterdam', time: 1_791_294_816 },
  ],
  bootnodes: BOOTNODES.sepolia,
  dnsTrees: dnsTreesOf('sepolia'),
})

/** The Hoodi test network. */
export const hoodi: Chain = defineChain({
  name: 'hoodi',
  networkId: 560_048,
  genesisHash: 'bbe312868b376a3001692a646dd2d7d1e4406380dfd86b98aa8a34d1557c971b',
  genesisTime: 1_742_212_800,
  genesisDifficulty: 1,
  forks: [
    { name: 'homestead', block: 0 },
    { name: 'eip150', block: 0 },
    { name: 'eip155', block: 0 },
    { name: 'eip158', block: 0 },
    { name: 'byzantium', block: 0 },
    { name: 'constantinople', block: 0 },
    { name: 'petersburg', block: 0 },
    { name: 'istanbul', block: 0 },
    { name: 'muirGlacier', block: 0 },
    { name: 'berlin', block: 0 },
    { name: 'london', block: 0 },
    { name: 'mergeNetsplit', block: 0 },
    { name: 'shanghai', time: 0 },
    { name: 'cancun', time: 0 },
    { name: 'prague', time: 1_742_999_832 },
    { name: 'osaka', time: 1_761_677_592 },
    { name: 'bpo1', time: 1_762_365_720 },
    { name: 'bpo2', time: 1_762_955_544 },
  ],
  bootnodes: BOOTNODES.hoodi,
  dnsTrees: dnsTreesOf('hoodi'),
})

/** Every chain that is built in. */
export const knownChains: readonly Chain[] = Object.freeze([mainnet, sepolia, hoodi])

/** A built-in chain by its name, in any case. The error for another name lists them. */
export function chainByName(name: string): Chain {
  const chain = knownChains.find((known) => known.name === name.toLowerCase())
  if (chain !== undefined) return chain
  const names = knownChains.map((known) => known.name).join(', ')
  throw invalidArgument(`the network "${name}" is not one of: ${names}`)
}
