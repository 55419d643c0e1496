import { hasChainData, realBlocks } from '../../test/support/chain-data.js'
import { Random } from '../../test/support/random.js'

/** Alternates 32 random bytes with 32 zeros, as ABI-encoded data does. */
export function halfCompressible(size: number, seed: number = size): Uint8Array {
  return new Random(seed).bytes(size).map((byte, i) => (i & 32 ? 0 : byte))
}

/** The note for a case that uses `blockParts`. */
export const blockDataNote: string | undefined = hasChainData
  ? undefined
  : 'generated data: set ETHWIRE_TEST_DATA for the real blocks'

/** These parts of the real blocks, or generated data of their usual size. */
export function blockParts(...parts: ('body' | 'receipts')[]): Uint8Array[] {
  if (hasChainData) return realBlocks().flatMap((block) => parts.map((part) => block[part]))
  return Array.from({ length: 7 * parts.length }, (_, i) => new Random(i).compressible(80_000))
}

export function totalSize(parts: readonly Uint8Array[]): number {
  return parts.reduce((sum, part) => sum + part.length, 0)
}

export function sameBytes(a: Uint8Array | undefined, b: Uint8Array | undefined): boolean {
  return a !== undefined && b !== undefined && Buffer.compare(a, b) === 0
}
