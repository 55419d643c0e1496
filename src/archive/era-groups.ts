// An Era file is one group for each era: a version, blocks, a state, and the indexes of the two.
import { badIndex } from './errors.js'
import { type Index, indexEndingAt, missingIndex, readIndex } from './index-record.js'
import { RECORD_HEADER_SIZE, type RecordPlace, type RecordReader } from './record-reader.js'
import { ERA_LENGTH, RecordType } from './record-types.js'

export interface EraGroup {
  readonly era: number
  /** Where its version record lies. */
  readonly start: number
  readonly stateOffset: number
  /** Where its first index lies. */
  readonly dataEnd: number
  /** For each slot, or 0 where it is empty. The genesis era has no slots. */
  readonly blockOffsets: Float64Array
}

/** Each takes 64 KiB while its file is open. Published files have one. */
const MAX_GROUPS = 256

function toGroup(
  reader: RecordReader,
  start: number,
  state: Index,
  blocks: Index | undefined,
): EraGroup {
  const { path } = reader.source
  const place = { path, offset: state.record.offset }
  if (state.count === ERA_LENGTH) throw missingIndex(reader)
  const length = BigInt(ERA_LENGTH)
  if (state.count !== 1 || state.start % length !== 0n) {
    const found = `${state.count} from slot ${state.start}`
    throw badIndex(`the state index must have one slot, at an era's end, but has ${found}`, place)
  }
  const fits = blocks?.count === ERA_LENGTH && blocks.start === state.start - length
  if (state.start === 0n ? blocks !== undefined : !fits) {
    throw badIndex(`the block index is not that of the era up to slot ${state.start}`, place)
  }
  const dataEnd = (blocks ?? state).record.offset
  let previous = start
  const checked = (target: number, { record, start: firstSlot }: Index, row: number): number => {
    if (target <= previous || target > dataEnd - RECORD_HEADER_SIZE) {
      const isInside = target > start && target < dataEnd
      const fault = isInside ? 'not after the block before it' : "outside the era's records"
      const entry = { path, offset: record.offset + 16 + 8 * row, slot: firstSlot + BigInt(row) }
      throw badIndex(`the index points to byte ${target}, ${fault}`, entry)
    }
    previous = target
    return target
  }
  // An empty slot is an offset of 0, but some writers count that from the start of the file.
  const blockOffsets = (blocks?.offsets ?? new Float64Array()).map((target, row) =>
    [dataEnd, start, 0].includes(target) ? 0 : checked(target, blocks as Index, row),
  )
  const stateOffset = checked(state.offsets[0] as number, state, 0)
  return { era: Number(state.start / length), start, stateOffset, dataEnd, blockOffsets }
}

/** The group that ends at `end`, if it has no unknown record at either edge. */
async function groupEndingAt(reader: RecordReader, end: number): Promise<EraGroup | undefined> {
  const slotIndexAt = async (at: number): Promise<Index | undefined> => {
    const record = await indexEndingAt(reader, at)
    return record?.type === RecordType.slotIndex ? readIndex(reader, record) : undefined
  }
  const state = await slotIndexAt(end)
  const blocks = state?.start ? await slotIndexAt(state.record.offset) : undefined
  if (state === undefined || (state.start > 0n && blocks === undefined)) return undefined
  const targets = [...state.offsets, ...(blocks?.offsets ?? [])].filter((target) => target !== 0)
  const first = Math.min(...targets)
  if (first < RECORD_HEADER_SIZE || first >= state.record.offset) return undefined
  for (const start of [first - RECORD_HEADER_SIZE, first]) {
    const { type, size } = await reader.peek(start)
    if (type !== RecordType.version || size !== 0) continue
    return toGroup(reader, start, state, blocks)
  }
  return undefined
}

async function walkBack(reader: RecordReader): Promise<EraGroup[] | undefined> {
  const groups: EraGroup[] = []
  for (let end = reader.source.size; end > 0 && groups.length <= MAX_GROUPS; ) {
    const group = await groupEndingAt(reader, end)
    if (group === undefined) return undefined
    groups.unshift(group)
    end = group.start
  }
  return groups
}

async function scanForward(reader: RecordReader): Promise<EraGroup[]> {
  const groups: EraGroup[] = []
  let start = 0
  let indexes: RecordPlace[] = []
  const endGroup = async (): Promise<void> => {
    const [state, blocks] = await Promise.all(indexes.map((record) => readIndex(reader, record)))
    if (state === undefined) throw missingIndex(reader)
    groups.push(toGroup(reader, start, state, blocks))
  }
  for await (const record of reader.scan(RECORD_HEADER_SIZE)) {
    if (record.type === RecordType.slotIndex) indexes = [record, ...indexes.slice(0, 1)]
    if (record.type !== RecordType.version) continue
    await endGroup()
    if (groups.length > MAX_GROUPS) return groups
    start = record.offset
    indexes = []
  }
  await endGroup()
  return groups
}

/** The groups of an Era file, from its indexes alone where that is possible. */
export async function readEraGroups(reader: RecordReader): Promise<EraGroup[]> {
  const groups = (await walkBack(reader)) ?? (await scanForward(reader))
  for (const [i, { era, start }] of groups.entries()) {
    const place = { path: reader.source.path, offset: start }
    const before = groups[i - 1]?.era ?? era - 1
    if (i === MAX_GROUPS) throw badIndex(`the file has more than ${MAX_GROUPS} eras`, place)
    if (era !== before + 1) throw badIndex(`era ${era} follows era ${before}`, place)
  }
  return groups
}
