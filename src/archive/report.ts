import type { WaitOptions } from '../io/wait.js'
import { mismatch } from './errors.js'
import { parseName, shortRootOf } from './names.js'
import type { RecordPlace } from './record-reader.js'

/** Something that `verify` checks, or says that it could not. */
export type Check =
  | 'checksums'
  | 'index'
  | 'parentLinks'
  | 'transactionRoots'
  | 'uncleHashes'
  | 'withdrawalRoots'
  | 'receiptRoots'
  | 'totalDifficulty'
  | 'accumulator'
  | 'accumulatorProofs'
  | 'beaconProofs'
  | 'emptySlots'
  | 'stateRoots'
  | 'blockRoots'
  | 'signatures'
  | 'fileName'
  | 'canonical'

/** What `verify` says of a file that has passed. */
export interface Findings {
  readonly checked: readonly Check[]
  readonly unchecked: readonly { readonly check: Check; readonly reason: string }[]
  /** The records that were skipped, by type. `size` is that of all their data. */
  readonly unknownRecords: readonly { type: number; count: number; size: number }[]
}

/** What `verify` takes. */
export interface VerifyOptions<Report> extends WaitOptions {
  /** Called now and then with the number of blocks that have been checked. */
  onProgress?: ((blocks: number) => void) | undefined
  /** Called for each file that has passed. */
  onFile?: ((report: Report) => void) | undefined
}

/** Collects the findings about one file. */
export class Notes {
  readonly #checked: Check[] = []
  readonly #unchecked: Findings['unchecked'][number][] = []
  readonly #unknown = new Map<number, Findings['unknownRecords'][number]>()

  get findings(): Findings {
    const unknownRecords = [...this.#unknown.values()]
    return { checked: this.#checked, unchecked: this.#unchecked, unknownRecords }
  }

  passed(...checks: Check[]): void {
    this.#checked.push(...checks)
  }

  left(check: Check, reason: string): void {
    this.#unchecked.push({ check, reason })
  }

  skipped({ type, size }: RecordPlace): void {
    const before = this.#unknown.get(type) ?? { count: 0, size: 0 }
    this.#unknown.set(type, { type, count: before.count + 1, size: before.size + size })
  }

  /** Checks the number and the root in the file's name, if it has them. */
  checkName(path: string | undefined, era: number, root: Uint8Array, rootName: string): void {
    const name = parseName(path)
    if (name === undefined) {
      this.left('fileName', 'the file has no name of the form NETWORK-NUMBER-ROOT')
    } else if (name.era !== era) {
      throw mismatch(`the name gives the number ${name.era}, but the content ${era}`, { path })
    } else if (name.shortRoot !== shortRootOf(root)) {
      const actual = `${rootName} starts with ${shortRootOf(root)}`
      throw mismatch(`the name gives the root ${name.shortRoot}, but ${actual}`, { path })
    } else {
      this.passed('fileName')
    }
  }
}
