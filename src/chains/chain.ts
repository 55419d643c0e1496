import { fromHex } from '../io/hex.js'
import { checkBytes } from '../kernels/checks.js'
import { invalidArgument } from '../kernels/errors.js'

/** A change of rules, at a block number or at a time in seconds since 1970. */
export type Fork<Integer = bigint> =
  | { readonly name: string; readonly block: Integer; readonly time?: undefined }
  | { readonly name: string; readonly time: Integer; readonly block?: undefined }

/** What tells one network from another, and where its nodes are found. */
export interface Chain {
  readonly name: string
  /** What peers compare in Status. */
  readonly networkId: bigint
  /** What transactions are signed for (EIP-155). */
  readonly chainId: bigint
  readonly genesisHash: Uint8Array
  readonly genesisTime: bigint
  readonly genesisDifficulty: bigint
  readonly forks: readonly Fork[]
  /** `enode:` and `enr:` URLs. */
  readonly bootnodes: readonly string[]
  /** `enrtree:` URLs (EIP-1459). */
  readonly dnsTrees: readonly string[]
}

/** What `defineChain` takes. A `Chain` will do. */
export interface ChainValues {
  /** Default 'custom'. */
  name?: string | undefined
  networkId: bigint | number
  /** Default: the network id. */
  chainId?: bigint | number | undefined
  /** 32 bytes, or their hex. */
  genesisHash: Uint8Array | string
  /** Default 0. Forks up to this time do not count in the fork id. */
  genesisTime?: bigint | number | undefined
  /** Default 0. Before eth/69, a node that has only the genesis block announces it. */
  genesisDifficulty?: bigint | number | undefined
  /** In any order. */
  forks?: readonly Fork<bigint | number>[] | undefined
  bootnodes?: readonly string[] | undefined
  dnsTrees?: readonly string[] | undefined
}

/** Throws unless `value` is a bigint or an exact number that fits in `bits`, unsigned. */
export function toUnsigned(value: unknown, name: string, bits = 64): bigint {
  const exact = Number.isSafeInteger(value) ? BigInt(value as number) : value
  if (typeof exact === 'bigint' && BigInt.asUintN(bits, exact) === exact) return exact
  throw invalidArgument(`${name} must be a bigint or an exact number, from 0 to 2^${bits} - 1`)
}

function checkFork({ name, block, time }: Fork<bigint | number>): Fork {
  if ((block === undefined) === (time === undefined)) {
    throw invalidArgument(`the fork ${name} needs either a block or a time`)
  }
  return Object.freeze(
    block === undefined
      ? { name, time: toUnsigned(time, `the time of ${name}`) }
      : { name, block: toUnsigned(block, `the block of ${name}`) },
  )
}

function checkUrls(urls: readonly string[] = [], name: string): readonly string[] {
  if (!Array.isArray(urls) || urls.some((url) => typeof url !== 'string')) {
    throw invalidArgument(`${name} must be an array of strings`)
  }
  return Object.freeze([...urls])
}

/** A chain from plain values. */
export function defineChain(values: ChainValues): Chain {
  const { genesisHash: given } = values
  const genesisHash = typeof given === 'string' ? fromHex(given) : given
  checkBytes(genesisHash, 'genesisHash', 32)
  return Object.freeze({
    name: values.name ?? 'custom',
    networkId: toUnsigned(values.networkId, 'networkId'),
    chainId: toUnsigned(values.chainId ?? values.networkId, 'chainId', 256),
    genesisHash: new Uint8Array(genesisHash),
    genesisTime: toUnsigned(values.genesisTime ?? 0, 'genesisTime'),
    genesisDifficulty: toUnsigned(values.genesisDifficulty ?? 0, 'genesisDifficulty', 256),
    forks: Object.freeze((values.forks ?? []).map(checkFork)),
    bootnodes: checkUrls(values.bootnodes, 'bootnodes'),
    dnsTrees: checkUrls(values.dnsTrees, 'dnsTrees'),
  })
}
