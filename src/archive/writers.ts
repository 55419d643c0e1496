// How each execution format lays out the blocks of one epoch.
import type { BlockReceipts } from '../block/receipts.js'
import { EMPTY } from '../kernels/bytes.js'
import type { BlockInput } from './chain-checker.js'
import type { Draft, Drafts } from './draft.js'
import { type Epoch, incomplete } from './epoch.js'
import { badRecord } from './errors.js'
import { encodeIndex } from './index-record.js'
import { toWord } from './merkle.js'
import { encodeProof, loadHeaderWithProof, MAX_PROVED_HEADER_SIZE } from './proofs.js'
import { ERA_LENGTH, type ExecutionFormat, RecordType } from './record-types.js'

/** What an Ere file leaves out. It becomes part of the name. */
export type EreProfile = 'noproofs' | 'noreceipts'

export interface FileWriter {
  /** The epoch has been told of the block. */
  add(block: BlockInput): Promise<void>
  /** Writes all that follows the last block. Returns the profiles of the file. */
  finish(): Promise<EreProfile[]>
}

export interface WriterSetup {
  readonly epoch: Epoch
  /** Becomes the file. */
  readonly out: Draft
  /** For what cannot be written to the file yet. */
  readonly drafts: Drafts
  readonly profiles: readonly EreProfile[]
}

function receiptsOf({ header, receipts }: BlockInput): BlockReceipts {
  if (receipts === undefined) throw incomplete('its receipts are needed', header.number)
  return receipts
}

async function era1({ epoch, out }: WriterSetup): Promise<FileWriter> {
  const rows: number[][] = []
  return {
    async add(block: BlockInput): Promise<void> {
      rows.push([await out.record(RecordType.header, block.header.raw)])
      await out.record(RecordType.body, block.body.raw)
      await out.record(RecordType.receipts, receiptsOf(block).withBlooms())
      await out.record(RecordType.totalDifficulty, toWord(epoch.totalDifficulties.at(-1) as bigint))
    },
    async finish(): Promise<EreProfile[]> {
      await out.record(RecordType.accumulator, epoch.accumulator() as Uint8Array)
      await out.write(encodeIndex(RecordType.blockIndex, out.size, epoch.firstBlock, rows))
      return []
    },
  }
}

/** A proof goes in front of its block, but may depend on the blocks after it. */
async function e2hs({ epoch, out, drafts }: WriterSetup): Promise<FileWriter> {
  const partial = `an E2HS file needs all ${ERA_LENGTH} blocks of its epoch`
  if (!epoch.isAligned) throw incomplete(`${partial}, which this does not start`, epoch.firstBlock)
  const headerWithProof = await loadHeaderWithProof()
  const rest = await drafts.create()
  const blocks: { header: Uint8Array; start: number; end: number }[] = []
  return {
    async add(block: BlockInput): Promise<void> {
      const { raw, difficulty, number } = block.header
      if (difficulty === 0n && block.proof === undefined) {
        throw incomplete('its proof is needed, and after the merge none can be computed', number)
      }
      if (raw.length > MAX_PROVED_HEADER_SIZE) {
        throw badRecord(`E2HS has no room for a header of ${raw.length} bytes`, {})
      }
      const start = await rest.record(RecordType.body, block.body.raw)
      await rest.record(RecordType.receipts, receiptsOf(block).withBlooms())
      blocks.push({ header: new Uint8Array(raw), start, end: rest.size })
    },
    async finish(): Promise<EreProfile[]> {
      const next = epoch.firstBlock + BigInt(epoch.count)
      if (!epoch.isFull) throw incomplete(`${partial}, and this one is missing`, next)
      const proofs = epoch.proofs()
      const rows: number[][] = []
      for (const [i, { header, start, end }] of blocks.entries()) {
        const ssz = headerWithProof.serialize({ header, proof: proofs[i]?.ssz ?? EMPTY })
        rows.push([await out.record(RecordType.headerWithProof, ssz)])
        await rest.copyTo(out, start, end)
      }
      await out.write(encodeIndex(RecordType.blockIndex, out.size, epoch.firstBlock, rows))
      return []
    },
  }
}

/** All headers come first, then all bodies, and so on. */
async function ere({ epoch, out, drafts, profiles }: WriterSetup): Promise<FileWriter> {
  const bodies = await drafts.create()
  const receipts = profiles.includes('noreceipts') ? undefined : await drafts.create()
  const rows: number[][] = []
  return {
    async add(block: BlockInput): Promise<void> {
      const row = [await out.record(RecordType.header, block.header.raw)]
      row.push(await bodies.record(RecordType.body, block.body.raw))
      if (receipts) {
        row.push(await receipts.record(RecordType.slimReceipts, receiptsOf(block).withoutBlooms()))
      }
      rows.push(row)
    },
    async finish(): Promise<EreProfile[]> {
      for (const [i, section] of (receipts ? [bodies, receipts] : [bodies]).entries()) {
        for (const row of rows) row[1 + i] = out.size + (row[1 + i] as number)
        await section.copyTo(out)
      }
      const proofs = profiles.includes('noproofs') ? [] : epoch.proofs().filter((proof) => !!proof)
      const hasProofs = proofs.length === rows.length
      const proofOffsets: number[] = []
      for (const proof of hasProofs ? proofs : []) {
        proofOffsets.push(await out.record(RecordType.proof, encodeProof(proof)))
      }
      // The index has these two the other way round.
      for (const [i, total] of epoch.totalDifficulties.entries()) {
        rows[i]?.push(await out.record(RecordType.totalDifficulty, toWord(total)))
      }
      for (const [i, offset] of proofOffsets.entries()) rows[i]?.push(offset)
      const accumulator = epoch.accumulator()
      if (accumulator) await out.record(RecordType.accumulator, accumulator)
      await out.write(encodeIndex(RecordType.dynamicBlockIndex, out.size, epoch.firstBlock, rows))
      const left: EreProfile[] = hasProofs ? [] : ['noproofs']
      return receipts ? left : [...left, 'noreceipts']
    },
  }
}

/** Starts a file of each format, after its version record. */
export const WRITERS: Readonly<
  Record<ExecutionFormat, (setup: WriterSetup) => Promise<FileWriter>>
> = { era1, e2hs, ere }
