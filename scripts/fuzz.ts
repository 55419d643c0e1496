// npx tsx scripts/fuzz.ts [SECONDS] [TARGET]
// Runs each libFuzzer target of test/native, or one, with ASan and UBSan. The corpus stays under
// build/ for the next run. To repeat a failure, give the saved input to the target's program.
import { mkdirSync, readdirSync } from 'node:fs'
import { basename, join } from 'node:path'
import { ADDRESS_FLAGS, buildAddressVariant } from './addon-variants.js'
import { type Command, inParallel, run } from './commands.js'
import { dependencyIncludes, levelOf, nativeFiles, packageRoot } from './native-tree.js'

const SOURCES = 'test/native'
const SUFFIX = '_fuzzer.cc'
const JUDGE_SETTINGS = [
  ...['ECMULT_GEN_PREC_BITS=4', 'ECMULT_WINDOW_SIZE=10', 'ENABLE_MODULE_RECOVERY', 'USE_NUM_NONE'],
  ...['HAVE___INT128', 'USE_FIELD_5X52', 'USE_SCALAR_4X64'],
  ...['USE_FIELD_INV_BUILTIN', 'USE_SCALAR_INV_BUILTIN'],
]

const known = readdirSync(join(packageRoot, SOURCES))
  .filter((file) => file.endsWith(SUFFIX))
  .map((file) => basename(file, SUFFIX))
const [seconds = '5', chosen] = process.argv.slice(2)
const targets = known.filter((target) => chosen === undefined || target === chosen)
if (!/^[1-9]\d*$/.test(seconds) || targets.length === 0) {
  console.error(`Usage: tsx scripts/fuzz.ts [SECONDS] [${known.join('|')}]`)
  process.exit(2)
}

const variant = await buildAddressVariant()
const folder = join(packageRoot, 'build/fuzz')
mkdirSync(folder, { recursive: true })

function objectOf(source: string): string {
  const level = levelOf(source)
  const library = level === 'baseline' ? 'ethwire' : `kernels_${level}`
  return join(variant, 'build/Release/obj.target', library, source.replace(/cc$/, 'o'))
}

const kernels = nativeFiles()
  .filter((file) => file.endsWith('.cc') && !file.startsWith('native/binding/'))
  .filter((file) => process.arch === 'x64' || levelOf(file) === 'baseline')
  .map(objectOf)

const [judge, support] = [join(folder, 'libsecp256k1.o'), join(folder, 'fuzzer.o')]
const judgeFolder = dependencyIncludes().find((path) => path.endsWith('/secp256k1')) as string
// The targets' own code gets no counters: they would slow it, and reward inputs for the wrong code.
const compile: Command = [
  ...(['clang++', '-std=c++17', '-Wall', '-Wextra', '-Werror', ...ADDRESS_FLAGS] as const),
  ...['-Inative', `-isystem${judgeFolder}`, '-c'],
]
const compileTarget = (target: string): Command => [
  ...compile,
  ...[`${SOURCES}/${target}${SUFFIX}`, '-o', join(folder, `${target}.o`)],
]
const compileJudge: Command = [
  ...(['clang', '-O2', '-w', `-I${judgeFolder}`] as const),
  ...JUDGE_SETTINGS.map((setting) => `-D${setting}`),
  ...['-c', `${judgeFolder}/src/secp256k1.c`, '-o', judge],
]
await inParallel(
  [
    compileJudge,
    [...compile, `${SOURCES}/fuzzer.cc`, '-o', support],
    ...targets.map(compileTarget),
  ],
  run,
)

await inParallel(targets, async (target) => {
  const program = join(folder, target)
  const objects = [...kernels, `${program}.o`, support, judge]
  await run([
    'clang++',
    ...ADDRESS_FLAGS,
    '-fsanitize=fuzzer',
    ...objects,
    '-lcrypto',
    '-o',
    program,
  ])
  const corpus = `${program}-corpus`
  mkdirSync(corpus, { recursive: true })
  const options = [
    ...[`-max_total_time=${seconds}`, '-max_len=4096', '-timeout=60'],
    ...['-entropic_scale_per_exec_time=1', `-artifact_prefix=${program}-`],
  ]
  const output = await run([program, ...options, corpus], { FUZZ_SEEDS: corpus })
  const [, runs, edges] = /^#(\d+)\s+DONE\s+cov: (\d+)/m.exec(output) ?? []
  if (runs === undefined) throw new Error(`${target} did not finish:\n${output}`)
  console.log(`${target}: ${runs} inputs in ${seconds} s, ${edges} edges of the kernels covered`)
})
