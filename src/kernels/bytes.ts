/** No bytes. */
export const EMPTY: Uint8Array = new Uint8Array(0)

/** The same memory as a Buffer, for APIs that insist on one. */
export function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length)
}

/** The same memory as a plain Uint8Array, whose `slice` copies, unlike a Buffer's. */
export function asPlainBytes(bytes: Uint8Array): Uint8Array {
  return new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.length)
}

/** Memory of its own that is not cleared: the caller must write every byte that it exposes. */
export function allocateUncleared(size: number): Uint8Array {
  return asPlainBytes(Buffer.allocUnsafeSlow(size))
}

/** A new array that holds the parts end to end. */
export function concatBytes(parts: readonly Uint8Array[]): Uint8Array {
  let size = 0
  for (const part of parts) size += part.length
  const joined = new Uint8Array(size)
  let offset = 0
  for (const part of parts) {
    joined.set(part, offset)
    offset += part.length
  }
  return joined
}

/** Not in constant time: never for a secret or a MAC. */
export function equalBytes(a: Uint8Array, b: Uint8Array): boolean {
  if (a.length !== b.length) return false
  for (let i = 0; i < a.length; i++) if (a[i] !== b[i]) return false
  return true
}

/** As many bytes as `a` has. */
export function xorBytes(a: Uint8Array, b: Uint8Array): Uint8Array {
  return new Uint8Array(a).map((byte, i) => byte ^ (b[i] as number))
}

const SCRATCH_SIZE = 1 << 20
let scratch: Uint8Array | undefined

/**
 * Uncleared memory that is valid until the next call, for bytes that are used up at once. The page
 * faults of new memory can cost more than the work on it.
 */
export function borrowScratch(size: number): Uint8Array {
  if (size > SCRATCH_SIZE) return allocateUncleared(size)
  scratch ??= allocateUncleared(SCRATCH_SIZE)
  return scratch.subarray(0, size)
}
