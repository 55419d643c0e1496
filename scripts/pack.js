// npm's steps around making a tarball. prebuilds/ exists only while one is made.
import { cpSync, rmSync } from 'node:fs'
import { join, relative } from 'node:path'
import { compileAddon, packageRoot, prebuildsFolder, removePrebuilds } from './native-tree.js'

/** node-gyp-build picks a binary by the tags in its name. @returns {string} */
function prebuiltName() {
  if (process.platform !== 'linux') return 'ethwire.node'
  const { header } = /** @type {{ header: object }} */ (process.report.getReport())
  return 'glibcVersionRuntime' in header ? 'ethwire.glibc.node' : 'ethwire.musl.node'
}

/** A failure is only a warning, as an install from git comes here too. @returns {void} */
function addPrebuilt() {
  removePrebuilds()
  if (compileAddon(packageRoot, 'inherit')) {
    const target = join(prebuildsFolder, `${process.platform}-${process.arch}`, prebuiltName())
    cpSync(join(packageRoot, 'build/Release/ethwire.node'), target)
  } else {
    console.warn('ethwire: the addon did not compile, so the tarball has no prebuilt binary.')
  }
}

const [step] = process.argv.slice(2)

if (step === 'prepare') {
  // tsc would leave the output of a source that is gone.
  rmSync(join(packageRoot, 'dist'), { recursive: true, force: true })
  // For another project's install from git, npm packs with this step alone.
  const project = process.env.npm_config_local_prefix ?? packageRoot
  if (relative(packageRoot, project) !== '') addPrebuilt()
} else if (step === 'prepack') {
  addPrebuilt()
} else if (step === 'postpack') {
  removePrebuilds()
} else {
  throw new Error(`unknown step: ${step}`)
}
