import { toHex } from '../io/hex.js'
import { EMPTY, equalBytes } from '../kernels/bytes.js'
import { Accumulator } from './accumulator.js'
import { type ChainChecker, inBatches } from './chain-checker.js'
import { ArchiveError, badIndex, badRecord, mismatch } from './errors.js'
import type { ArchiveBlock, ExecutionFile, ExecutionFileInfo } from './execution-file.js'
import { ProofChecker } from './proofs.js'
import { Pacer } from './range.js'
import { RecordReader } from './record-reader.js'
import { describeType, ERA_LENGTH, KNOWN_TYPES, RecordType } from './record-types.js'
import { type Findings, Notes, type VerifyOptions } from './report.js'

/** What `verify` says of an execution file. */
export interface ExecutionReport extends ExecutionFileInfo, Findings {
  /** Computed from the blocks, also if the file stores none. Undefined after the merge. */
  readonly accumulator: Uint8Array | undefined
  /** Every block of the file is an ancestor of this one. */
  readonly lastHash: Uint8Array
}

/** Every record must be one that the index accounts for, or of an unknown type. */
async function checkRecords(file: ExecutionFile, notes: Notes, pacer: Pacer): Promise<void> {
  const { format, index, types, indexError, accumulator } = file.layout
  const place = { offset: index.record.offset }
  if (indexError !== 0) {
    const cure = 'as @ethereumjs/e2store writes it; converting the file puts that right'
    throw badIndex(`each offset in the index is off by ${indexError} bytes, ${cure}`, place)
  }
  if (format === 'e2hs' && index.count !== ERA_LENGTH) {
    throw badIndex(`an E2HS file must have ${ERA_LENGTH} blocks, not ${index.count}`, place)
  }
  const left = new Map(types.map((type) => [type, index.count]))
  left.set(RecordType.version, 1).set(index.record.type, 1)
  if (accumulator) left.set(RecordType.accumulator, 1)
  for await (const record of new RecordReader(file.source).scan()) {
    await pacer.step()
    const { type, offset } = record
    if (!KNOWN_TYPES[format].has(type)) {
      notes.skipped(record)
      continue
    }
    const remaining = left.get(type) ?? 0
    if (remaining === 0)
      throw badRecord(`the index has no place for this ${describeType(type)}`, { offset })
    left.set(type, remaining - 1)
    const row = index.count - remaining
    const column = types.indexOf(type)
    if (column < 0 || column >= index.width) continue
    const listed = index.offsets[row * index.width + column]
    if (listed === offset) continue
    const problem = `the index points to byte ${listed}, not to this ${describeType(type)}`
    throw badIndex(problem, { offset, block: index.start + BigInt(row) })
  }
  for (const [type, remaining] of left) {
    if (remaining > 0) throw badRecord(`a ${describeType(type)} lies inside another record`, place)
  }
}

interface Summary {
  /** Undefined if the blocks that it would cover have no total difficulty, or there are none. */
  readonly accumulator: Accumulator | undefined
  readonly proofs: ProofChecker
  readonly lastHash: Uint8Array
}

async function checkBlocks(
  file: ExecutionFile,
  chain: ChainChecker,
  pacer: Pacer,
  onProgress: ((blocks: number) => void) | undefined,
): Promise<Summary> {
  const { format, firstBlock, count } = file.info
  async function* blocks(): AsyncGenerator<ArchiveBlock, void> {
    for (let i = 0; i < count; i++) yield file.block(firstBlock + BigInt(i))
  }
  const accumulator = new Accumulator()
  const proofs = new ProofChecker()
  let lastHash = EMPTY
  let done = 0
  for await (const batch of inBatches(blocks())) {
    const totals = chain.add(batch, format !== 'ere')
    for (const [i, { header, proof }] of batch.entries()) {
      const total = totals[i]
      if (proof) proofs.add(header, proof, total)
      // Some Era1 files run past the merge, and their accumulators with them.
      const isCovered = format === 'era1' || header.difficulty > 0n
      if (isCovered && total !== undefined) accumulator.add(header.hash, total)
      lastHash = header.hash
    }
    done += batch.length
    onProgress?.(done)
    await pacer.step()
  }
  const known = accumulator.count > 0 ? accumulator : undefined
  return { accumulator: known, proofs, lastHash: lastHash.slice() }
}

async function checkAccumulator(
  file: ExecutionFile,
  root: Uint8Array | undefined,
  notes: Notes,
): Promise<void> {
  const { accumulator: stored, index } = file.layout
  const offset = index.record.offset
  if (stored && root) {
    const roots = `0x${toHex(stored)}, but the blocks give 0x${toHex(root)}`
    if (!equalBytes(stored, root)) throw mismatch(`the accumulator is ${roots}`, { offset })
    notes.passed('accumulator')
  } else if (stored) {
    notes.left('accumulator', 'the file has no total difficulty from before the merge')
  } else if (root && file.info.format === 'ere') {
    // The record is optional, so with a damaged type it would pass for an unknown one.
    if (equalBytes(await file.source.read(offset - 32, 32), root)) {
      throw badRecord('the accumulator record has a wrong type', { offset: offset - 40 })
    }
    notes.left('accumulator', 'the file stores none')
  }
}

function checkProofs({ info }: ExecutionFile, summary: Summary, notes: Notes): void {
  const { epoch, hasBeaconProofs } = summary.proofs
  const { accumulator } = summary
  const isAligned = info.firstBlock % BigInt(ERA_LENGTH) === 0n
  // An accumulator ends with its epoch or at the merge, whatever length the proofs give it.
  const count = accumulator?.count ?? 0
  const hasEnd = count === ERA_LENGTH || count < info.count
  if (epoch && accumulator && isAligned && (hasEnd || epoch.count <= count)) {
    if (!equalBytes(epoch.root, accumulator.root())) {
      const problem = `the proofs lead to 0x${toHex(epoch.root)}, not to these blocks' accumulator`
      throw mismatch(problem, { block: info.firstBlock })
    }
    notes.passed('accumulatorProofs')
  } else if (epoch) {
    const reason = `they all lead to 0x${toHex(epoch.root)}, but the file has only part of that epoch`
    notes.left('accumulatorProofs', reason)
  }
  if (hasBeaconProofs) {
    notes.left('beaconProofs', "each leads to its beacon block; the rest needs the chain's state")
  }
}

/** Checks one file, whose first block must follow the last that `chain` has seen. */
export async function verifyExecutionFile(
  file: ExecutionFile,
  chain: ChainChecker,
  { signal, onProgress }: VerifyOptions<never>,
): Promise<ExecutionReport> {
  const { path, format, firstBlock } = file.info
  const { types } = file.layout
  const notes = new Notes()
  const pacer = new Pacer(signal)
  try {
    // The blocks come first, since their errors can name a block.
    const summary = await checkBlocks(file, chain, pacer, onProgress)
    await checkRecords(file, notes, pacer)
    notes.passed('checksums', 'index', 'parentLinks')
    notes.passed('transactionRoots', 'uncleHashes', 'withdrawalRoots')
    if (format !== 'ere' || types.includes(RecordType.slimReceipts)) notes.passed('receiptRoots')
    else notes.left('receiptRoots', 'the file has no receipts')
    if (types.includes(RecordType.totalDifficulty) || summary.proofs.epoch) {
      notes.passed('totalDifficulty')
    }
    const accumulator = summary.accumulator?.root()
    await checkAccumulator(file, accumulator, notes)
    checkProofs(file, summary, notes)
    const { lastHash } = summary
    const era = Number(firstBlock / BigInt(ERA_LENGTH))
    if (format === 'era1') notes.checkName(path, era, accumulator ?? EMPTY, 'the accumulator')
    else notes.checkName(path, era, lastHash, "the last block's hash")
    notes.left('canonical', 'compare the accumulator or the last hash with one that you trust')
    const root = accumulator ?? file.info.accumulator
    return { ...file.info, accumulator: root, lastHash, ...notes.findings }
  } catch (error) {
    throw error instanceof ArchiveError ? ArchiveError.at({ path }, error) : error
  }
}
