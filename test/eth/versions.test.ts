import { join } from 'node:path'
import { expect, it } from 'vitest'
import { projectRoot, run } from '../support/processes.js'

it('a message compiles only with the versions that have it', async () => {
  const compiler = join(projectRoot, 'node_modules/typescript/bin/tsc')
  const flags = '--ignoreConfig --noEmit --strict --module nodenext --target esnext --types node'
  const args = [compiler, ...flags.split(' '), '--skipLibCheck', 'test/eth/versions.compile.ts']
  expect(await run(process.execPath, args)).toEqual({ status: 0, stdout: '', stderr: '' })
})
