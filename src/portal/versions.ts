import type { NodeRecord } from '../enr/record.js'
import { checkInteger } from '../kernels/checks.js'
import type { RlpInput } from '../rlp/encode.js'

/** Of the wire protocol. */
export const LATEST_VERSION = 2
// Before this version a record had a list of versions under `pv`, or nothing, and named no chain.
const FIRST_WITH_CHAIN = 2
const MAINNET = 1n

/** The versions of the wire protocol that a node speaks, and its chain. */
export class Versions {
  readonly #all: number[] = []
  readonly #chainId: bigint

  constructor(chainId: bigint, min = 1, max: number = LATEST_VERSION) {
    checkInteger(max, 'maxVersion', 0, LATEST_VERSION)
    checkInteger(min, 'minVersion', 0, max)
    for (let version = min; version <= max; version++) this.#all.push(version)
    this.#chainId = chainId
  }

  /** What to publish in our record. */
  entries(): Record<'p' | 'pv', RlpInput | undefined> {
    const [min, max] = [this.#all[0] as number, this.#all.at(-1) as number]
    const servesOlder = min < FIRST_WITH_CHAIN && this.#chainId === MAINNET
    return {
      p: max >= FIRST_WITH_CHAIN ? [min, max, this.#chainId] : undefined,
      pv: servesOlder ? Uint8Array.from(this.#all) : undefined,
    }
  }

  /** The highest version in common. Undefined if there is none, or the chain is another. */
  sharedWith(record: NodeRecord | undefined): number | undefined {
    try {
      const entry = record?.get('p')
      if (entry === undefined) {
        const theirs = record?.get('pv')?.bytes() ?? Uint8Array.of(0)
        return this.#chainId === MAINNET
          ? this.#all.findLast((one) => theirs.includes(one))
          : undefined
      }
      const [min, max] = [entry.at(0).number(), entry.at(1).number()]
      if (entry.at(2).bigint() !== this.#chainId) return undefined
      return this.#all.findLast((version) => version >= min && version <= max)
    } catch {
      return undefined
    }
  }
}
