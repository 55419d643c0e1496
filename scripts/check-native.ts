// Checks the C++ with clang-format and clang-tidy, and the Go with gofmt and go vet.
// With --fix it only formats. Outside CI, a tool that is not installed is reported and passed over.
import { readdirSync } from 'node:fs'
import { join } from 'node:path'
import { type Command, inParallel, run } from './commands.js'
import { dependencyIncludes, levelOf, nativeFiles, nodePrefix, packageRoot } from './native-tree.js'

const TESTS = 'test/native'
const GO_MODULE = 'test/interop/go'
const INSTRUCTION_SETS: Record<string, string[]> = {
  avx2: ['-march=haswell'],
  avx512: ['-march=skylake-avx512'],
  ifma: ['-march=icelake-server'],
}

function tidy(file: string): Command {
  const includes = [...dependencyIncludes(), join(nodePrefix() ?? '/usr', 'include/node')]
  return [
    'clang-tidy',
    '--quiet',
    file,
    '--',
    '-std=c++17',
    '-Inative',
    '-DNAPI_CPP_EXCEPTIONS',
    '-DETHWIRE_X86_DISPATCH',
    ...includes.map((folder) => `-isystem${folder}`),
    ...(INSTRUCTION_SETS[levelOf(file)] ?? []),
  ]
}

async function check(command: Command): Promise<void> {
  const [program] = command
  try {
    const output = await run(command)
    // gofmt reports a badly formatted file by naming it, not by its status.
    if (program !== 'gofmt' || output === '') return
    console.error(`gofmt:\n${output}`)
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException
    console.error(code === 'ENOENT' ? `${program} is not installed` : message)
    if (code === 'ENOENT' && process.env.CI === undefined) return
  }
  process.exitCode = 1
}

const testFiles = readdirSync(join(packageRoot, TESTS)).filter((name) => /\.(cc|h)$/.test(name))
const files = [...nativeFiles(), ...testFiles.map((name) => `${TESTS}/${name}`)]
const commands: Command[] = process.argv.includes('--fix')
  ? [
      ['clang-format', '-i', ...files],
      ['gofmt', '-w', GO_MODULE],
    ]
  : [
      ['clang-format', '--dry-run', '--Werror', ...files],
      ['gofmt', '-l', GO_MODULE],
      ['go', '-C', GO_MODULE, 'vet', './...'],
      ...files.filter((file) => file.endsWith('.cc')).map(tidy),
    ]

await inParallel(commands, check)
