import { createRequire } from 'node:module'
import { fileURLToPath } from 'node:url'
import { EthwireError } from './errors.js'
import type { Kernels } from './kernels.js'

interface Addon extends Kernels {
  useErrorClass(errorClass: typeof EthwireError): void
}

/** Loads the addon that was compiled here, or else a prebuilt one for this platform and libc. */
export function loadNativeKernels(): Kernels {
  const load: (packageRoot: string) => Addon = createRequire(import.meta.url)('node-gyp-build')
  const addon = load(fileURLToPath(new URL('../..', import.meta.url)))
  addon.useErrorClass(EthwireError)
  return addon
}
