import { toUnsigned } from '../chains/chain.js'
import { checkInteger } from '../kernels/checks.js'
import {
  type BeaconFile,
  type BeaconFileInfo,
  type BeaconItem,
  eraOfSlot,
  slotOfEra,
} from './beacon-file.js'
import { clip, Pacer, type RangeOptions } from './range.js'
import type { Shelf } from './shelf.js'
import { type BeaconReport, BeaconVerifier, type BeaconVerifyOptions } from './verify-beacon.js'

/** Beacon blocks and states from one or more Era files, with no gap. */
export class BeaconArchive {
  readonly layer = 'beacon'
  /** In the order of their eras. */
  readonly files: readonly BeaconFileInfo[]
  readonly firstEra: number
  readonly lastEra: number
  /** Of blocks. */
  readonly count: number
  readonly #shelf: Shelf<BeaconFile>

  /** @internal */
  constructor(shelf: Shelf<BeaconFile>) {
    this.#shelf = shelf
    this.files = shelf.volumes.map(({ info }) => info as BeaconFileInfo)
    this.firstEra = Number(shelf.first)
    this.lastEra = Number(shelf.last)
    this.count = this.files.reduce((sum, { count }) => sum + count, 0)
  }

  /** Reads one block through the index. Undefined if the slot is empty or outside the archive. */
  async getBlock(slot: bigint | number): Promise<BeaconItem | undefined> {
    const exact = toUnsigned(slot, 'slot')
    return (await this.#shelf.fileWith(BigInt(eraOfSlot(exact))))?.block(exact)
  }

  /** The state at slot 8,192 × `era`, of at most 1 GiB. Undefined if the archive lacks it. */
  async getState(era: number): Promise<BeaconItem | undefined> {
    return (await this.#shelf.fileWith(BigInt(checkInteger(era, 'era'))))?.state(era)
  }

  /** Streams the blocks of a range of slots, in order. */
  async *blocks(options: RangeOptions = {}): AsyncGenerator<BeaconItem, void> {
    const firstSlot = slotOfEra(Math.max(0, this.firstEra - 1))
    const [first, last] = clip(options, firstSlot, slotOfEra(this.lastEra) - 1n)
    const pacer = new Pacer(options.signal)
    for (let slot = first; slot <= last; slot++) {
      await pacer.step()
      const block = await this.getBlock(slot)
      if (block !== undefined) yield block
    }
  }

  [Symbol.asyncIterator](): AsyncGenerator<BeaconItem, void> {
    return this.blocks()
  }

  /** Checks every file, and the links between them. Throws an `ArchiveError` at the first fault. */
  async verify(options: BeaconVerifyOptions = {}): Promise<BeaconReport[]> {
    const verifier = new BeaconVerifier(options)
    const reports: BeaconReport[] = []
    for (const volume of this.#shelf.volumes) {
      const report = await verifier.verify(await this.#shelf.load(volume))
      reports.push(report)
      options.onFile?.(report)
    }
    return reports
  }

  /** Closes the files. What was read stays valid. */
  close(): Promise<void> {
    return this.#shelf.close()
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close()
  }
}
