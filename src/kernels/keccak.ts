/** Keccak-256 over input that comes in pieces. */
export interface Keccak256 {
  /** Adds bytes to the input. They are not kept. */
  update(data: Uint8Array): this
  /** The hash of everything so far. More can be added afterwards. */
  digest(): Uint8Array
}

export interface KeccakKernels {
  keccak256(data: Uint8Array): Uint8Array
  /** Hashes each (start, end) pair of `ranges` in `data`. Returns 32 bytes for each pair. */
  keccak256Ranges(data: Uint8Array, ranges: Uint32Array): Uint8Array
  readonly Keccak256: new () => Keccak256
}
