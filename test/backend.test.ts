import { cpSync, readFileSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { temporaryFolder } from './support/assertions.js'
import { projectRoot, runScript } from './support/processes.js'

const REPORT = `
  import { backend } from 'ethwire'
  import { keccak256 } from 'ethwire/crypto'
  console.log(backend.name, backend.cpu, keccak256(new Uint8Array(0))[0].toString(16))`

function packageWithoutBinary() {
  const folder = temporaryFolder()
  for (const name of ['dist', 'package.json']) {
    cpSync(join(projectRoot, name), join(folder, name), { recursive: true })
  }
  symlinkSync(join(projectRoot, 'node_modules'), join(folder, 'node_modules'), 'junction')
  return folder
}

test('without the binary, the portable backend runs after one warning with the cure', async () => {
  const run = await runScript(REPORT, { cwd: packageWithoutBinary(), env: { ETHWIRE_BACKEND: '' } })
  expect(run.stdout).toBe('portable baseline c5\n')
  expect(run.stderr.match(/No native build.*npm rebuild ethwire/g)).toHaveLength(1)
})

test('without the binary, forcing the native backend is an error', async () => {
  const env = { ETHWIRE_BACKEND: 'native' }
  const run = await runScript(REPORT, { cwd: packageWithoutBinary(), env })
  expect(run).toMatchObject({ status: 1, stderr: expect.stringContaining('ERR_ADDON_UNAVAILABLE') })
})

test.each(['ETHWIRE_BACKEND', 'ETHWIRE_CPU'])('a misspelt %s is named', async (name) => {
  const run = await runScript(REPORT, { env: { [name]: 'fast' } })
  expect(run).toMatchObject({ status: 1, stderr: expect.stringContaining(`${name} is "fast"`) })
})

test.runIf(process.platform === 'linux').each([
  ['baseline', 'baseline'],
  ['avx2', 'bmi2'],
  ['avx512', 'avx512vl'],
])('ETHWIRE_CPU=%s selects that level where the processor has it', async (level, flag) => {
  const available = level === 'baseline' || readFileSync('/proc/cpuinfo', 'utf8').includes(flag)
  const run = await runScript(REPORT, { env: { ETHWIRE_CPU: level, ETHWIRE_BACKEND: 'native' } })
  expect(run.stdout === `native ${level} c5\n`).toBe(available)
})

test('require() loads the package', async () => {
  const run = await runScript(`
    import { createRequire } from 'node:module'
    console.log(typeof createRequire(import.meta.url)('ethwire').backend.name)`)
  expect(run.stdout).toBe('string\n')
})
