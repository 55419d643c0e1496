// Compiles the addon. With --install, a prebuilt binary that loads is kept, and a failed build is
// only a warning, because the portable backend can take over.
import { spawnSync } from 'node:child_process'
import { existsSync } from 'node:fs'
import { join } from 'node:path'
import { compileAddon, packageRoot, removePrebuilds } from './native-tree.js'

const installing = process.argv.includes('--install')

/** @returns {boolean} */
function prebuiltBinaryLoads() {
  // In a child, since a binary for another system can crash the process that loads it.
  const probe = spawnSync(process.execPath, ['-e', "require('node-gyp-build')('.')"], {
    cwd: packageRoot,
    env: { ...process.env, PREBUILDS_ONLY: '1' },
  })
  if (probe.signal !== null) removePrebuilds()
  return probe.status === 0
}

// In a clone, one is left from a pack that was cut short, and may be older than the sources.
if (existsSync(join(packageRoot, 'src'))) removePrebuilds()

if (!(installing && prebuiltBinaryLoads()) && !compileAddon(packageRoot, 'inherit')) {
  if (installing) {
    console.warn(
      'ethwire: the addon did not compile, so the slower portable backend will run. ' +
        'Install a C++17 compiler, make and Python 3, then run `npm rebuild ethwire`.',
    )
  } else {
    process.exitCode = 1
  }
}
