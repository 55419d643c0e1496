/** The record types of the archive formats, with their two bytes in the order of the file. */
export const RecordType = {
  version: 0x6532,
  beaconBlock: 0x0100,
  beaconState: 0x0200,
  header: 0x0300,
  headerWithProof: 0x0301,
  body: 0x0400,
  receipts: 0x0500,
  totalDifficulty: 0x0600,
  accumulator: 0x0700,
  slimReceipts: 0x0a00,
  proof: 0x0b00,
  blockIndex: 0x6632,
  dynamicBlockIndex: 0x6732,
  slotIndex: 0x6932,
} as const

/** A record that means nothing. Eight zeros are one. */
export const EMPTY_TYPE = 0

/** The formats that hold execution blocks. */
export type ExecutionFormat = 'era1' | 'e2hs' | 'ere'
/** Every format. `era` holds beacon blocks and states. */
export type ArchiveFormat = ExecutionFormat | 'era'

/** The most blocks in an execution file, and the slots in an era. */
export const ERA_LENGTH = 8192

const { version, header, body, receipts, totalDifficulty, accumulator, blockIndex } = RecordType

/** The records of one block, in their order. In Ere the last three are optional. */
export const BLOCK_TYPES: Readonly<Record<ExecutionFormat, readonly number[]>> = {
  era1: [header, body, receipts, totalDifficulty],
  e2hs: [RecordType.headerWithProof, body, receipts],
  ere: [header, body, RecordType.slimReceipts, totalDifficulty, RecordType.proof],
}

/** Any other type is unknown to the format, and is skipped. */
export const KNOWN_TYPES: Readonly<Record<ArchiveFormat, ReadonlySet<number>>> = {
  era1: new Set([version, ...BLOCK_TYPES.era1, accumulator, blockIndex]),
  e2hs: new Set([version, ...BLOCK_TYPES.e2hs, blockIndex]),
  ere: new Set([version, ...BLOCK_TYPES.ere, accumulator, RecordType.dynamicBlockIndex]),
  era: new Set([version, RecordType.beaconBlock, RecordType.beaconState, RecordType.slotIndex]),
}

/** Uncompressed. Each is several times what any chain's limits allow. */
const MAX_SIZES: ReadonlyMap<number, number> = new Map([
  [header, 256 << 10],
  [RecordType.headerWithProof, 4 << 10],
  [RecordType.proof, 4 << 10],
  [body, 64 << 20],
  [receipts, 128 << 20],
  [RecordType.slimReceipts, 128 << 20],
  [RecordType.beaconBlock, 64 << 20],
  [RecordType.beaconState, 1 << 30],
])

/** The most that a compressed record of this type may expand to; 0 for other types. */
export function maxSizeOf(type: number): number {
  return MAX_SIZES.get(type) ?? 0
}

/** Such as "header record". */
export function describeType(type: number): string {
  const name = Object.entries(RecordType).find(([, known]) => known === type)?.[0]
  const words = name?.replace(/[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`)
  return words ? `${words} record` : `record of type 0x${type.toString(16).padStart(4, '0')}`
}
