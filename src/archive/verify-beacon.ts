import { equalBytes } from '../kernels/bytes.js'
import { type BeaconFile, type BeaconFileInfo, slotOfEra } from './beacon-file.js'
import { type BlockRootFunction, EraHistory, STATE_PREFIX_SIZE } from './beacon-ssz.js'
import type { EraGroup } from './era-groups.js'
import { ArchiveError, badIndex, badRecord, mismatch } from './errors.js'
import { Pacer } from './range.js'
import { describeType, KNOWN_TYPES, RecordType } from './record-types.js'
import { type Findings, Notes, type VerifyOptions } from './report.js'

/** What `verify` says of an Era file. */
export interface BeaconReport extends BeaconFileInfo, Findings {
  /** The last era's historical root or summary; for era 0, the genesis validators root. */
  readonly root: Uint8Array
}

/** What `verify` takes for Era files. */
export interface BeaconVerifyOptions extends VerifyOptions<BeaconReport> {
  /** With it, each block's root is checked against the state, and so its body too. */
  blockRoot?: BlockRootFunction | undefined
}

/** Every record must be one that the indexes account for, or of an unknown type. */
async function checkRecords(file: BeaconFile, notes: Notes): Promise<void> {
  for (const [i, { start, blockOffsets, stateOffset, dataEnd }] of file.groups.entries()) {
    const expected = [start, ...blockOffsets.filter(Boolean), stateOffset].values()
    let indexes = blockOffsets.length > 0 ? 2 : 1
    for await (const record of file.reader.scan(start, file.groups[i + 1]?.start)) {
      const { type, offset } = record
      if (!KNOWN_TYPES.era.has(type)) {
        notes.skipped(record)
        continue
      }
      const isIndex = type === RecordType.slotIndex && offset >= dataEnd
      if (isIndex ? indexes-- > 0 : offset === expected.next().value) continue
      throw badIndex(`the indexes have no place for this ${describeType(type)}`, { offset })
    }
    if (indexes > 0 || !expected.next().done) {
      throw badRecord('a record of the era lies inside another', { offset: start })
    }
  }
}

/** Checks Era files in the order of their eras. */
export class BeaconVerifier {
  readonly #options: BeaconVerifyOptions
  readonly #pacer: Pacer
  #last: EraHistory | undefined
  #done = 0

  constructor(options: BeaconVerifyOptions) {
    this.#options = options
    this.#pacer = new Pacer(options.signal)
  }

  async verify(file: BeaconFile): Promise<BeaconReport> {
    const { path, firstEra, lastEra } = file.info
    const notes = new Notes()
    try {
      for (const group of file.groups) await this.#checkEra(file, group)
      await checkRecords(file, notes)
      notes.passed('checksums', 'index')
      if (lastEra > 0) {
        notes.passed('parentLinks', 'emptySlots', 'stateRoots')
        if (this.#options.blockRoot) notes.passed('blockRoots')
        else notes.left('blockRoots', "they need the SSZ types of each block's fork")
        notes.left('signatures', 'they need BLS')
      }
      const root = (this.#last as EraHistory).root()
      notes.checkName(path, firstEra, root, "the state's root for the era")
      notes.left('canonical', 'compare the root with a state that you trust')
      return { ...file.info, root, ...notes.findings }
    } catch (error) {
      throw error instanceof ArchiveError ? ArchiveError.at({ path }, error) : error
    }
  }

  async #checkEra(file: BeaconFile, { era, blockOffsets }: EraGroup): Promise<void> {
    const last = this.#last
    await this.#pacer.step()
    const state = await file.state(era, STATE_PREFIX_SIZE)
    const history = new EraHistory(state.ssz, last?.lastBlockRoot)
    if (last && !equalBytes(history.genesisValidatorsRoot, last.genesisValidatorsRoot)) {
      throw mismatch('the state is of another chain than the one before it', { slot: state.slot })
    }
    for (let row = 0; row < blockOffsets.length; row++) {
      const slot = slotOfEra(era - 1) + BigInt(row)
      const block = await file.block(slot)
      history.checkSlot(slot, block?.ssz, this.#options.blockRoot)
      if (block !== undefined) this.#done++
      this.#options.onProgress?.(this.#done)
      await this.#pacer.step()
    }
    this.#last = history
  }
}
