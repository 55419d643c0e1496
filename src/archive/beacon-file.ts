import { concatBytes } from '../kernels/bytes.js'
import { FramedDecoder } from '../snappy/framed.js'
import { slotOfBlock, slotOfState } from './beacon-ssz.js'
import { type EraGroup, readEraGroups } from './era-groups.js'
import { ArchiveError, badIndex } from './errors.js'
import { checkNoChunkIsLost } from './lost-chunks.js'
import { RECORD_HEADER_SIZE, type RecordReader } from './record-reader.js'
import { ERA_LENGTH, maxSizeOf, RecordType } from './record-types.js'

/** A `SignedBeaconBlock` or a `BeaconState`. Its slot tells the fork, and so the SSZ type. */
export interface BeaconItem {
  readonly slot: bigint
  readonly ssz: Uint8Array
}

/** What an Era file's indexes say. */
export interface BeaconFileInfo {
  /** Undefined for an archive that was opened from bytes. */
  readonly path: string | undefined
  readonly format: 'era'
  /** In bytes. */
  readonly size: number
  /** Era N is the state at slot 8,192 × N and the blocks of the 8,192 slots before it. */
  readonly firstEra: number
  readonly lastEra: number
  /** Of blocks. */
  readonly count: number
}

const STATE_PIECE_SIZE = 256 << 10

/** The era whose group has a slot's block. */
export function eraOfSlot(slot: bigint): number {
  return Number(slot / BigInt(ERA_LENGTH)) + 1
}

/** The slot of an era's state. */
export function slotOfEra(era: number): bigint {
  return BigInt(era) * BigInt(ERA_LENGTH)
}

/** One Era file. */
export class BeaconFile {
  readonly reader: RecordReader
  readonly groups: readonly EraGroup[]
  readonly info: BeaconFileInfo

  private constructor(reader: RecordReader, groups: readonly EraGroup[]) {
    const { path, size } = reader.source
    const firstEra = groups[0]?.era ?? 0
    let count = 0
    for (const { blockOffsets } of groups) count += blockOffsets.filter(Boolean).length
    this.reader = reader
    this.groups = groups
    this.info = {
      path,
      format: 'era',
      size,
      firstEra,
      lastEra: firstEra + groups.length - 1,
      count,
    }
  }

  static async open(reader: RecordReader): Promise<BeaconFile> {
    return new BeaconFile(reader, await readEraGroups(reader))
  }

  /** The block in a slot of one of the file's eras, or undefined if the slot is empty. */
  async block(slot: bigint): Promise<BeaconItem | undefined> {
    const { blockOffsets, stateOffset } = this.#group(eraOfSlot(slot))
    const row = Number(slot % BigInt(ERA_LENGTH))
    const offset = blockOffsets[row]
    if (!offset) return undefined
    try {
      const limit = blockOffsets.subarray(row + 1).find(Boolean) ?? stateOffset
      const record = await this.reader.indexed(offset, RecordType.beaconBlock, limit)
      const ssz = await this.reader.uncompressed(record)
      await checkNoChunkIsLost(this.reader, record)
      if (slotOfBlock(ssz) === slot) return { slot, ssz }
      throw badIndex(`the index leads to the block of slot ${slotOfBlock(ssz)}`, {})
    } catch (error) {
      throw ArchiveError.at({ path: this.info.path, offset, slot }, error)
    }
  }

  /** The state of one of the file's eras. All of it is checked, and about `keep` bytes are kept. */
  async state(era: number, keep = Number.POSITIVE_INFINITY): Promise<BeaconItem> {
    const group = this.#group(era)
    const slot = slotOfEra(era)
    try {
      const ssz = await this.#readState(group, keep)
      if (slotOfState(ssz) === slot) return { slot, ssz }
      throw badIndex(`the index leads to the state of slot ${slotOfState(ssz)}`, {})
    } catch (error) {
      throw ArchiveError.at({ path: this.info.path, offset: group.stateOffset, slot }, error)
    }
  }

  #group(era: number): EraGroup {
    return this.groups[era - this.info.firstEra] as EraGroup
  }

  async #readState({ stateOffset, dataEnd }: EraGroup, keep: number): Promise<Uint8Array> {
    const { reader } = this
    const record = await reader.indexed(stateOffset, RecordType.beaconState, dataEnd)
    const maxSize = maxSizeOf(record.type)
    const decoder = new FramedDecoder()
    const kept: Uint8Array[] = []
    let size = 0
    for (let at = stateOffset + RECORD_HEADER_SIZE; at < record.end; at += STATE_PIECE_SIZE) {
      decoder.push(await reader.bytes(at, Math.min(STATE_PIECE_SIZE, record.end - at)))
      try {
        for (let data = decoder.read(); data !== undefined; data = decoder.read()) {
          if (size < keep) kept.push(data)
          size += data.length
          if (size > maxSize) throw new Error(`it expands to more than ${maxSize} bytes`)
        }
        if (at + STATE_PIECE_SIZE >= record.end) decoder.finish()
      } catch (cause) {
        throw reader.damaged(record, cause)
      }
    }
    await checkNoChunkIsLost(reader, record)
    return concatBytes(kept)
  }
}
