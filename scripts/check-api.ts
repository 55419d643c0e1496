// Compares the public API with its snapshot, or with --update rewrites that. Either way it fails if
// an export has no doc comment, or mentions a type of ours that users cannot import.
import { spawnSync } from 'node:child_process'
import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { parseArgs } from 'node:util'
import { definedProgram, describeCommand } from './api/command.js'
import { describeLibrary } from './api/library.js'
import { packageRoot } from './native-tree.js'

const { values: options } = parseArgs({ options: { update: { type: 'boolean' } } })
const snapshot = join(packageRoot, 'test/public-api.txt')

const library = await describeLibrary(packageRoot)
const text = `${library.text}\n== the command\n\n${describeCommand(await definedProgram())}`
const faults = [...library.faults]

if (options.update) {
  writeFileSync(snapshot, text)
} else if (readFileSync(snapshot, 'utf8') !== text) {
  spawnSync('diff', ['-u', snapshot, '-'], { input: text, stdio: ['pipe', 'inherit', 'inherit'] })
  faults.push('The public API has changed. If that is meant, run `npm run api -- --update`.')
}

for (const fault of faults) console.error(fault)
process.exitCode = faults.length === 0 ? 0 : 1
