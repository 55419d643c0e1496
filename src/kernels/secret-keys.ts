// Every operation on a secret key runs in the libsecp256k1 binary of the `secp256k1` package. A
// build of our own would not do: today's compilers can undo that source's constant-time code.
import { randomBytes } from 'node:crypto'
import { createRequire } from 'node:module'
import { dirname } from 'node:path'
import { isMainThread } from 'node:worker_threads'
import { EMPTY } from './bytes.js'
import { kernels } from './index.js'
import type { SecretKeyLibrary } from './secp256k1.js'

const require = createRequire(import.meta.url)

function loadPackage(): typeof import('secp256k1') {
  try {
    return require('secp256k1/bindings')
  } catch {
    process.emitWarning(
      'The secp256k1 package has no binary here, so secret keys are handled by JavaScript that is ' +
        'slow and not constant-time. Install a C++ compiler and run `npm rebuild secp256k1`.',
      { code: 'ETHWIRE_SECRET_KEYS_IN_JAVASCRIPT' },
    )
    return require('secp256k1/elliptic')
  }
}

function throughPackageBinding(): SecretKeyLibrary {
  const library = loadPackage()
  library.contextRandomize(randomBytes(32))
  // The package writes x and y into these before it asks for a hash, of which we want none.
  const coordinates = new Uint8Array(64)
  const [xbuf, ybuf] = [coordinates.subarray(0, 32), coordinates.subarray(32)]
  const keepCoordinates = { hashfn: (): Uint8Array => EMPTY, xbuf, ybuf }
  return {
    isValid: (secret) => library.privateKeyVerify(secret),
    publicKey: (secret, out) => library.publicKeyCreate(secret, false, out),
    sign(hash, secret, out): void {
      out[64] = library.ecdsaSign(hash, secret, undefined, out.subarray(0, 64)).recid
    },
    ecdh(point, secret, out): void {
      library.ecdh(point, secret, keepCoordinates, EMPTY)
      out.set(coordinates)
      coordinates.fill(0)
    },
  }
}

/** The path of the package's binary. Throws if it has none. */
export function packageBinary(): string {
  return require('node-gyp-build').path(dirname(require.resolve('secp256k1/package.json')))
}

/** Undefined on the portable backend, and where the package's binary hides its functions. */
export function throughAddon(): SecretKeyLibrary | undefined {
  if (kernels.LinkedSecretKeys === undefined) return undefined
  try {
    const binary = packageBinary()
    require(binary)
    return new kernels.LinkedSecretKeys(binary, randomBytes(32))
  } catch {
    return undefined
  }
}

let chosen: SecretKeyLibrary | undefined

/**
 * The package's binding aborts the whole process if its thread is terminated during a call. So in a
 * Worker, the addon makes the same calls into the same binary instead.
 */
export function secretKeys(): SecretKeyLibrary {
  chosen ??= (isMainThread ? undefined : throughAddon()) ?? throughPackageBinding()
  return chosen
}
