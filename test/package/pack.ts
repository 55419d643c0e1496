// Makes the tarball once for all the tests, from a tree that has leftovers of an older build.
import { execFileSync } from 'node:child_process'
import { mkdirSync, mkdtempSync, readdirSync, writeFileSync } from 'node:fs'
import { rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { dirname, join } from 'node:path'
import { projectRoot } from '../support/processes.js'

const LEFTOVERS = ['dist/stale.js', `prebuilds/${process.platform}-${process.arch}/stale.node`]

export default function pack({ provide }) {
  for (const file of LEFTOVERS.map((name) => join(projectRoot, name))) {
    mkdirSync(dirname(file), { recursive: true })
    writeFileSync(file, '')
  }
  const folder = mkdtempSync(join(tmpdir(), 'ethwire-package-'))
  execFileSync('npm', ['pack', '--loglevel=error', `--pack-destination=${folder}`], {
    cwd: projectRoot,
  })
  provide('tarball', join(folder, readdirSync(folder)[0]))
  provide('scratch', folder)
  return () => rm(folder, { recursive: true, force: true })
}
