// Installs a tarball whose prebuilt binary is of no use here.
import { mkdirSync, renameSync, symlinkSync, truncateSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { expect, test } from 'vitest'
import { filesIn, newFolder, Project, succeed, unpacked } from './support.js'

async function tarballWith(change) {
  const folder = await unpacked()
  change(
    join(
      folder,
      filesIn(folder).find((file) => file.endsWith('.node')),
    ),
  )
  await succeed(dirname(folder), ['tar', 'czf', 'changed.tgz', 'package'])
  return join(dirname(folder), 'changed.tgz')
}

function tagForOtherLibc(binary) {
  const libc = binary.endsWith('.musl.node') ? 'glibc' : 'musl'
  const other = process.platform === 'linux' ? libc : 'abi1'
  renameSync(binary, join(dirname(binary), `ethwire.${other}.node`))
}

/** A PATH with no compiler, make or Python. */
async function barePath() {
  const folder = join(newFolder(), 'bin')
  mkdirSync(folder)
  for (const name of ['node', 'npm', 'sh']) {
    const { stdout } = await succeed(folder, ['sh', '-c', `command -v ${name}`])
    symlinkSync(stdout.trim(), join(folder, name))
  }
  return folder
}

test.each([
  ['is for another libc', tagForOtherLibc],
  ['crashes what loads it', (binary) => truncateSync(binary, 8192)],
])(
  'with no compiler and a binary that %s, the portable backend runs and warns',
  async (_, change) => {
    const project = new Project()
    const printed = await project.install([await tarballWith(change)], { PATH: await barePath() })
    expect(printed).toContain('the addon did not compile')
    const warning = expect.stringMatching(/ETHWIRE_PORTABLE_BACKEND.*npm rebuild ethwire/)
    expect(await project.expectBackend('portable')).toEqual([warning, warning])
  },
)

test('with a compiler, the sources in the tarball are enough, under an alias too', async () => {
  const name = '@ethereumjs/devp2p'
  const project = new Project()
  await project.install([`${name}@file:${await tarballWith(tagForOtherLibc)}`])
  expect(project.binaries(name)).toContain('build/Release/ethwire.node')
  await project.expectNative(name)
})
