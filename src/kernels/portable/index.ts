import type { Kernels } from '../kernels.js'
import { portableDiscovery } from './discovery.js'
import { portableDiscv5 } from './discv5.js'
import { portableDistance } from './distance.js'
import { portableEcies } from './ecies.js'
import { portableKeccak } from './keccak.js'
import { portableRlpx } from './rlpx.js'
import { portableSecp256k1 } from './secp256k1.js'
import { portableSnappy } from './snappy.js'

/** The kernels in TypeScript. Each npm package behind them is loaded on first use. */
export function loadPortableKernels(): Kernels {
  return {
    cpu: 'baseline',
    ifma: false,
    ...portableDiscovery,
    ...portableDiscv5,
    ...portableDistance,
    ...portableEcies,
    ...portableKeccak,
    ...portableRlpx,
    ...portableSecp256k1,
    ...portableSnappy,
  }
}
