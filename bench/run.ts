// npm run bench -- [FILTER]... [--json]
import { fork, spawnSync } from 'node:child_process'
import { once } from 'node:events'
import { readdirSync } from 'node:fs'
import { availableParallelism, cpus } from 'node:os'
import { fileURLToPath } from 'node:url'
import { parseArgs } from 'node:util'
import { backend } from 'ethwire'
import type { CaseResult } from './support/measure.js'
import { formatResult } from './support/report.js'

const { values, positionals: filters } = parseArgs({
  options: { json: { type: 'boolean' } },
  allowPositionals: true,
})

function here(path: string): string {
  return fileURLToPath(new URL(path, import.meta.url))
}

/** A case's name starts with its file's, so `area/` in every filter rules the other files out. */
function mayMatch(file: string): boolean {
  const area = file.replace(/\.ts$/, '')
  const matches = (filter: string): boolean =>
    !filter.includes('/') || area.endsWith(filter.slice(0, filter.indexOf('/')))
  return filters.length === 0 || filters.some(matches)
}

if (spawnSync('go', ['version']).status === 0) {
  console.error("Building geth's side; the first time takes minutes.")
  const build = ['-C', here('../test/interop/go'), 'build', '-o', 'bin/', './cmd/...']
  if (spawnSync('go', build, { stdio: ['ignore', 2, 2] }).status !== 0) process.exitCode = 1
}

if (mayMatch('archive.ts')) {
  const prepare = [...process.execArgv, here('../scripts/prepare-e2store.ts')]
  spawnSync(process.execPath, prepare, { stdio: ['ignore', 2, 2] })
}

const machine = {
  processor: cpus()[0]?.model,
  cores: availableParallelism(),
  node: process.version,
  backend: backend.name,
  cpu: backend.cpu,
  ifma: backend.ifma,
}
const facts = Object.entries(machine).map(([name, value]) => `${name}: ${value}`)
const legend = 'Columns: median, half the range of the samples, how many times better ethwire is.'
console.log(values.json ? JSON.stringify({ machine }) : `${facts.join(', ')}\n${legend}`)

let measured = 0
for (const file of readdirSync(here('cases')).filter(mayMatch).sort()) {
  const child = fork(here('support/run-file.ts'), [here(`cases/${file}`), ...filters], {
    execArgv: [...process.execArgv, '--expose-gc'],
  })
  child.on('message', (result: CaseResult) => {
    measured++
    console.log(values.json ? JSON.stringify(result) : formatResult(result))
  })
  const [status] = await once(child, 'close')
  if (status !== 0) process.exitCode = 1
}
if (measured === 0 && process.exitCode === undefined) {
  console.error(`No case has ${filters.join(' or ')} in its name.`)
  process.exitCode = 2
}
