// npx tsx scripts/test-sanitizers.ts [address|thread]
// Runs the addon's tests on a build with ASan and UBSan, and its threaded paths on one with TSan.
import { join } from 'node:path'
import { buildAddressVariant, buildVariant } from './addon-variants.js'
import { type Command, run, type Variables } from './commands.js'

interface Sanitizer {
  build(): Promise<string>
  findRuntime: Command
  options: Variables
  tests: string[]
}

const MACHINE = process.arch === 'x64' ? 'x86_64' : 'aarch64'

const SANITIZERS: Record<string, Sanitizer> = {
  address: {
    build: buildAddressVariant,
    findRuntime: ['clang', `-print-file-name=libclang_rt.asan-${MACHINE}.so`],
    // V8 hides its pointers from the leak checker. The fuzzers check the kernels for leaks.
    options: { ASAN_OPTIONS: 'detect_leaks=0' },
    tests: ['test/kernels', 'test/crypto', 'test/snappy'],
  },
  thread: {
    // Clang 14's runtime crashes when it is preloaded.
    build: () => buildVariant('tsan', { CXX: 'g++', CXXFLAGS: '-O1 -g1 -fsanitize=thread' }),
    findRuntime: ['g++', '-print-file-name=libtsan.so'],
    // TSan cannot see Node's own atomics, so it would take Node's memory for raced upon.
    options: { TSAN_OPTIONS: 'halt_on_error=1 ignore_noninstrumented_modules=1' },
    tests: ['test/kernels/threads.test.ts', 'test/crypto/recover-async.test.ts'],
  },
}

const SHOW_LIBRARIES = `await import('ethwire/crypto')
  console.log(process.report.getReport().sharedObjects.join())`

async function test({ build, findRuntime, options, tests }: Sanitizer): Promise<string> {
  const variant = await build()
  const variables = {
    ...options,
    // Node is not built with the sanitizer, whose runtime must therefore be loaded ahead of it.
    LD_PRELOAD: (await run(findRuntime)).trim(),
    ETHWIRE_BACKEND: 'native',
    ETHWIRE_PREBUILD: variant,
  }
  const loaded = await run(
    [process.execPath, '--input-type=module', '-e', SHOW_LIBRARIES],
    variables,
  )
  if (!loaded.includes(join(variant, 'build'))) throw new Error(`${variant} was not loaded`)

  const vitest = ['node_modules/vitest/vitest.mjs', 'run', '--project=unit', '--reporter=dot']
  const settings = ['--testTimeout=120000', '--maxWorkers=100%']
  return run([process.execPath, ...vitest, ...settings, ...tests], variables)
}

const [chosen] = process.argv.slice(2)
if (chosen !== undefined && !Object.hasOwn(SANITIZERS, chosen)) {
  console.error('Usage: tsx scripts/test-sanitizers.ts [address|thread]')
  process.exit(2)
}
for (const [name, sanitizer] of Object.entries(SANITIZERS)) {
  if (chosen === undefined || chosen === name) console.log(`${name}:${await test(sanitizer)}`)
}
