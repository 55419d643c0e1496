import { EthwireError } from '../kernels/errors.js'

/** Far deeper than any Ethereum structure, and far shallower than the call stack. */
export const DEFAULT_MAX_DEPTH = 64
/** Bounds the objects built from one input to about 100 MB. */
export const DEFAULT_MAX_ITEMS = 1_000_000

export function tooDeep(maxDepth: number): EthwireError {
  return new EthwireError('ERR_RLP_LIMIT', `RLP lists are nested deeper than ${maxDepth}`)
}

export function tooMany(maxItems: number): EthwireError {
  return new EthwireError('ERR_RLP_LIMIT', `RLP has more than ${maxItems} items`)
}
