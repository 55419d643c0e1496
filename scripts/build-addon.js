// Compiles the addon. With --install, a prebuilt binary that loads is kept, and a failed build is
// only a warning, because the portable backend can take over.
import { spawnSync } from 'node:child_process'
import { createRequire } from 'node:module'
import { nodePrefix, packageRoot } from './native-tree.js'

const require = createRequire(import.meta.url)
const installing = process.argv.includes('--install')

/** @returns {boolean} */
function prebuiltBinaryLoads() {
  // In a child, since a binary for another system can crash the process that loads it.
  const probe = spawnSync(process.execPath, ['-e', "require('node-gyp-build')('.')"], {
    cwd: packageRoot,
    env: { ...process.env, PREBUILDS_ONLY: '1' },
  })
  return probe.status === 0
}

/** @returns {boolean} */
function compile() {
  const gyp = [require.resolve('node-gyp/bin/node-gyp.js'), 'configure', 'build']
  const options = ['--jobs=max', '--loglevel=error']
  const prefix = nodePrefix()
  if (prefix !== undefined) options.push(`--nodedir=${prefix}`)
  const run = spawnSync(process.execPath, [...gyp, ...options], {
    cwd: packageRoot,
    env: { ...process.env, MAKEFLAGS: '--silent --no-print-directory' },
    stdio: ['ignore', 'ignore', 'inherit'],
  })
  return run.status === 0
}

if (!(installing && prebuiltBinaryLoads()) && !compile()) {
  if (installing) {
    console.warn(
      'ethwire: the addon did not compile, so the slower portable backend will run. ' +
        'Install a C++17 compiler, make and Python 3, then run `npm rebuild ethwire`.',
    )
  } else {
    process.exitCode = 1
  }
}
