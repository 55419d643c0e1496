import { asBuffer, asPlainBytes } from '../bytes.js'
import { checkBytes } from '../checks.js'
import type { Keccak256, KeccakKernels } from '../keccak.js'
import { lazyRequire } from '../lazy-require.js'
import { partsOf } from './ranges.js'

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
  const inputs = partsOf(data, ranges)
  const digests = new Uint8Array(inputs.length * 32)
  for (const [i, input] of inputs.entries()) digests.set(keccak256(input), i * 32)
  return digests
}

export const portableKeccak: KeccakKernels = {
  keccak256,
  keccak256Ranges,
  Keccak256: PortableKeccak256,
}
