import { loadNativeKernels } from '../../src/kernels/native.js'
import { loadPortableKernels } from '../../src/kernels/portable/index.js'

export const native = loadNativeKernels()
export const portable = loadPortableKernels()

/** For `describe.each`. */
export const backends = [
  { name: 'native', kernels: native },
  { name: 'portable', kernels: portable },
]

/** A copy of `bytes` at offset 7 of a larger buffer of other bytes. */
export function atOffset(bytes: Uint8Array): Uint8Array {
  const view = new Uint8Array(bytes.length + 20).fill(0xa5).subarray(7, 7 + bytes.length)
  view.set(bytes)
  return view
}
