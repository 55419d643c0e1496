// Installs @ethereumjs/e2store for the interop tests and the benchmark. The install script of its
// old snappy addon would try a download first, so that addon is compiled here instead.
import { execFileSync } from 'node:child_process'
import { existsSync } from 'node:fs'
import { join } from 'node:path'
import { compileAddon, packageRoot } from './native-tree.js'

const folder = join(packageRoot, 'test/interop/e2store')
const snappy = join(folder, 'node_modules/snappy')

if (!existsSync(join(snappy, 'build/Release/binding.node'))) {
  execFileSync('npm', ['ci', '--ignore-scripts', '--loglevel=error'], { cwd: folder })
  if (!compileAddon(snappy, 'ignore')) throw new Error(`node-gyp failed in ${snappy}`)
}
