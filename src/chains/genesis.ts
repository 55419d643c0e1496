// Reads geth's genesis format, and builds the genesis header as geth does.
import { createHash } from 'node:crypto'
import { emptyRoot } from '../block/trie.js'
import { keccak256 } from '../crypto/keccak.js'
import { readTextFile } from '../io/text-file.js'
import { EMPTY } from '../kernels/bytes.js'
import { EthwireError } from '../kernels/errors.js'
import { encode, type RlpInput } from '../rlp/encode.js'
import { type Chain, type ChainValues, defineChain, type Fork } from './chain.js'
import { GenesisValue, invalidGenesis } from './genesis-json.js'
import { genesisStateRoot } from './genesis-state.js'

/** What a genesis file does not say. The network id defaults to the chain id, as in geth. */
export type GenesisOptions = Partial<
  Pick<ChainValues, 'name' | 'networkId' | 'bootnodes' | 'dnsTrees'>
>

/** The forks that geth knows. It ignores other keys, so they must not reach the fork id. */
const BLOCK_FORKS = `homestead daoFork eip150 eip155 eip158 byzantium constantinople petersburg
  istanbul muirGlacier berlin london arrowGlacier grayGlacier mergeNetsplit`.split(/\s+/)
const TIME_FORKS = `shanghai cancun prague osaka bpo1 bpo2 bpo3 bpo4 bpo5 amsterdam bogota
  ubt`.split(/\s+/)

/** What geth takes for a gas limit of 0. */
const DEFAULT_GAS_LIMIT = 4_712_388n
/** EIP-1559. */
const INITIAL_BASE_FEE = 1_000_000_000n
/** Some test networks start with hundreds of thousands of accounts. */
const MAX_FILE_SIZE = 256 << 20

function readForks(config: GenesisValue): Fork[] {
  const forks: Fork[] = []
  for (const name of BLOCK_FORKS) {
    const block = config.optional(`${name}Block`)?.integer(64)
    if (block !== undefined) forks.push({ name, block })
  }
  for (const name of TIME_FORKS) {
    const time = config.optional(`${name}Time`)?.integer(64)
    if (time !== undefined) forks.push({ name, time })
  }
  return forks
}

function encodeHeader(genesis: GenesisValue, forks: readonly Fork[]): Uint8Array {
  const integer = (name: string, bits = 64): bigint | undefined =>
    genesis.optional(name)?.integer(bits)
  const bytes = (name: string, size: number): Uint8Array =>
    genesis.optional(name)?.bytes(size) ?? new Uint8Array(size)
  const number = integer('number') ?? 0n
  const timestamp = integer('timestamp') ?? 0n
  const london = forks.find(({ name }) => name === 'london')?.block
  const since = (forkName: string, value: RlpInput): RlpInput | undefined => {
    const time = forks.find(({ name }) => name === forkName)?.time
    const isActive = london !== undefined && london <= number && time !== undefined
    return isActive && time <= timestamp ? value : undefined
  }
  const emptyListHash = keccak256(encode([]))
  const nonce = new Uint8Array(8)
  new DataView(nonce.buffer).setBigUint64(0, integer('nonce') ?? 0n)

  const fields = [
    bytes('parentHash', 32),
    emptyListHash,
    bytes('coinbase', 20),
    genesisStateRoot(genesis.required('alloc')),
    emptyRoot(),
    emptyRoot(),
    new Uint8Array(256),
    genesis.required('difficulty').integer(256),
    number,
    genesis.required('gasLimit').integer(64) || DEFAULT_GAS_LIMIT,
    integer('gasUsed') ?? 0n,
    timestamp,
    genesis.optional('extraData')?.bytes() ?? EMPTY,
    bytes('mixHash', 32),
    nonce,
    integer('baseFeePerGas', 256) ?? (london === 0n ? INITIAL_BASE_FEE : undefined),
    since('shanghai', emptyRoot()),
    since('cancun', integer('blobGasUsed') ?? 0n),
    integer('excessBlobGas') ?? since('cancun', 0n),
    since('cancun', new Uint8Array(32)),
    since('prague', createHash('sha256').digest()),
    since('amsterdam', emptyListHash),
    since('amsterdam', integer('slotNumber') ?? 0n),
  ]
  const present = fields.slice(0, fields.findLastIndex((field) => field !== undefined) + 1)
  return encode(present.map((field) => field ?? EMPTY))
}

/**
 * A chain from geth's genesis format: its JSON text, or an object whose large numbers are strings
 * or bigints. Computes the genesis hash. Throws ERR_INVALID_GENESIS, naming the field.
 */
export function chainFromGenesis(json: string | object, options: GenesisOptions = {}): Chain {
  const genesis = GenesisValue.of(json)
  const config = genesis.required('config')
  if (config.optional('enableUBTAtGenesis')?.isTrue) {
    throw invalidGenesis('its state is a binary tree: give its genesis hash to defineChain')
  }
  const forks = readForks(config)
  const chainId = config.required('chainId')
  return defineChain({
    ...options,
    networkId: options.networkId ?? chainId.integer(64),
    chainId: chainId.integer(256),
    genesisHash: keccak256(encodeHeader(genesis, forks)),
    genesisTime: genesis.optional('timestamp')?.integer(64),
    genesisDifficulty: genesis.required('difficulty').integer(256),
    forks,
  })
}

/** `chainFromGenesis` for a file of up to 256 MiB, in UTF-8 or UTF-16. Errors name the file. */
export async function readGenesisFile(path: string, options?: GenesisOptions): Promise<Chain> {
  const text = await readTextFile(path, MAX_FILE_SIZE)
  try {
    return chainFromGenesis(text, options)
  } catch (cause) {
    if (!(cause instanceof EthwireError) || cause.code !== 'ERR_INVALID_GENESIS') throw cause
    throw invalidGenesis(`${path} is not a valid genesis file: ${cause.message}`, cause)
  }
}
