import { EthwireError, invalidArgument, messageOf } from './errors.js'
import type { Backend, Kernels } from './kernels.js'
import { loadNativeKernels } from './native.js'
import { loadPortableKernels } from './portable/index.js'

export type { Backend }

function setting(name: string, choices: readonly string[]): string | undefined {
  const value = process.env[name]
  if (value === undefined || value === '') return undefined
  if (choices.includes(value)) return value
  throw invalidArgument(`${name} is "${value}", but must be one of: ${choices.join(', ')}`)
}

function choose(): [Backend['name'], Kernels] {
  setting('ETHWIRE_CPU', ['baseline', 'avx2', 'avx512'])
  const forced = setting('ETHWIRE_BACKEND', ['native', 'portable'])
  if (forced === 'portable') return ['portable', loadPortableKernels()]
  try {
    return ['native', loadNativeKernels()]
  } catch (cause) {
    const problem =
      `ethwire's addon did not load (${messageOf(cause).split('\n')[0]}). ` +
      'To build it, install a C++17 compiler and run `npm rebuild ethwire`.'
    if (forced === 'native') throw new EthwireError('ERR_ADDON_UNAVAILABLE', problem, { cause })
    process.emitWarning(
      `${problem} Using the slower portable backend; ETHWIRE_BACKEND=portable hides this warning.`,
      { code: 'ETHWIRE_PORTABLE_BACKEND' },
    )
    return ['portable', loadPortableKernels()]
  }
}

const [name, chosen] = choose()

export const kernels: Kernels = chosen

/** The backend that was chosen when ethwire was loaded. */
export const backend: Backend = Object.freeze({ name, cpu: chosen.cpu, ifma: chosen.ifma })
