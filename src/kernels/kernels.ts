import type { DiscoveryKernels } from './discovery.js'
import type { Discv5Kernels } from './discv5.js'
import type { DistanceKernels } from './distance.js'
import type { EciesKernels } from './ecies.js'
import type { KeccakKernels } from './keccak.js'
import type { RlpxKernels } from './rlpx.js'
import type { Secp256k1Kernels } from './secp256k1.js'
import type { SnappyKernels } from './snappy.js'

/** Which code does the work on bytes in this process. */
export interface Backend {
  readonly name: 'native' | 'portable'
  /** The instruction sets in use. The portable backend chooses none, and reports "baseline". */
  readonly cpu: 'baseline' | 'avx2' | 'avx512'
  /** Whether batches of signatures use AVX-512 IFMA. */
  readonly ifma: boolean
}

/**
 * All the work on bytes. Both backends give the same results and the same error codes, except that
 * their compressors may choose different, equally valid encodings.
 */
export interface Kernels
  extends DiscoveryKernels,
    Discv5Kernels,
    DistanceKernels,
    EciesKernels,
    KeccakKernels,
    RlpxKernels,
    Secp256k1Kernels,
    SnappyKernels,
    Omit<Backend, 'name'> {}
