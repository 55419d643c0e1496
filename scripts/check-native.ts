// Checks the C++ with clang-format and clang-tidy, and the Go with gofmt and go vet.
// With --fix it only formats. Outside CI, a tool that is not installed is reported and passed over.
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { availableParallelism } from 'node:os'
import { join } from 'node:path'
import { dependencyIncludes, levelOf, nativeFiles, nodePrefix, packageRoot } from './native-tree.js'

type Command = readonly [program: string, ...args: string[]]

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

async function run([program, ...args]: Command): Promise<void> {
  const child = spawn(program, args, { cwd: packageRoot })
  let output = ''
  for (const stream of [child.stdout, child.stderr]) {
    stream.on('data', (text) => {
      output += text
    })
  }
  try {
    const [status] = await once(child, 'close')
    // gofmt reports a badly formatted file by naming it, not by its status.
    if (status === 0 && !(program === 'gofmt' && output !== '')) return
    console.error(`${program}:\n${output}`)
  } catch {
    console.error(`${program} is not installed`)
    if (process.env.CI === undefined) return
  }
  process.exitCode = 1
}

const files = nativeFiles()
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

const waiting = commands.values()
await Promise.all(
  Array.from({ length: availableParallelism() }, async () => {
    for (const command of waiting) await run(command)
  }),
)
