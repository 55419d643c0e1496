import { cpSync, existsSync } from 'node:fs'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { expect, inject, test } from 'vitest'
import { projectRoot } from '../support/processes.js'
import { Project, succeed } from './support.js'

/** A repository of the working tree, so that what is not committed yet is tested too. */
async function repository() {
  const folder = join(inject('scratch'), 'repository')
  const git = (cwd, line) => succeed(cwd, ['git', ...line.split(' ')])
  const listed = await git(projectRoot, 'ls-files --cached --others --exclude-standard')
  const files = listed.stdout.trim().split('\n')
  expect(files.filter((file) => /\.(node|tgz)$|^dist\//.test(file))).toEqual([])
  for (const file of files.filter((each) => existsSync(join(projectRoot, each)))) {
    cpSync(join(projectRoot, file), join(folder, file))
  }
  await git(folder, 'init')
  await git(folder, 'add .')
  await git(folder, '-c user.name=test -c user.email= -c commit.gpgsign=false commit -m test')
  return folder
}

test('from a git URL, it is compiled once and runs natively', async () => {
  const project = new Project()
  await project.install([`git+${pathToFileURL(await repository())}`])
  await project.expectNative()
  expect(project.binaries()).toEqual([expect.stringMatching(/^prebuilds/)])
})
