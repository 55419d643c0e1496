import { asBuffer, asPlainBytes } from '../bytes.js'
import { checkBytes } from '../checks.js'
import { invalidArgument } from '../errors.js'
import type { Keccak256, KeccakKernels } from '../keccak.js'
import { lazyRequire } from '../lazy-require.js'

interface PackageHash {
  update(data: Buffer): PackageHash
  digest(): Buffer
  _clone(): PackageHash
}

const keccakPackage = lazyRequire<(algorithm: 'keccak256') => PackageHash>('keccak')

class PortableKeccak256 implements Keccak256 {
  readonly #hash: PackageHash = keccakPackage()('keccak256')

  update(data: Uint8Array): this {
    checkBytes(data, 'data')
    this.#hash.update(asBuffer(data))
    return this
  }

  digest(): Uint8Array {
    return asPlainBytes(this.#hash._clone().digest())
  }
}

function keccak256(data: Uint8Array): Uint8Array {
  checkBytes(data, 'data')
  return asPlainBytes(keccakPackage()('keccak256').update(asBuffer(data)).digest())
}

function keccak256Ranges(data: Uint8Array, ranges: Uint32Array): Uint8Array {
  checkBytes(data, 'data')
  if (!(ranges instanceof Uint32Array) || ranges.length % 2 !== 0) {
    throw invalidArgument('ranges must be a Uint32Array of pairs')
  }
  const digests = new Uint8Array(ranges.length * 16)
  for (let i = 0; i < ranges.length; i += 2) {
    const start = ranges[i] as number
    const end = ranges[i + 1] as number
    if (start > end || end > data.length) throw invalidArgument('ranges must lie inside the data')
    digests.set(keccak256(data.subarray(start, end)), i * 16)
  }
  return digests
}

export const portableKeccak: KeccakKernels = {
  keccak256,
  keccak256Ranges,
  Keccak256: PortableKeccak256,
}
