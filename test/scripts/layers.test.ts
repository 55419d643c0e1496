import { cpSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { expect, test } from 'vitest'
import { temporaryFolder } from '../support/assertions.js'
import { projectRoot, run } from '../support/processes.js'

const LAYERS = [
  'kernels',
  'rlp crypto snappy io',
  'enr kademlia chains block',
  'rlpx discv4 discv5 dns utp',
  'eth snap overlay portal archive reqresp',
  'node',
  'cli compat',
]
const folders = LAYERS.flatMap((names, layer) => names.split(' ').map((name) => ({ name, layer })))
const source = join(projectRoot, 'src')

/** The files in which the linter, as the project sets it up, finds a forbidden import. */
async function refusedAmong(files: Record<string, string>) {
  const cwd = temporaryFolder()
  for (const name of ['biome.json', '.gitignore']) cpSync(join(projectRoot, name), join(cwd, name))
  for (const [file, text] of Object.entries(files)) {
    mkdirSync(dirname(join(cwd, file)), { recursive: true })
    writeFileSync(join(cwd, file), text)
  }
  const linter = join(projectRoot, 'node_modules/@biomejs/biome/bin/biome')
  const args = [linter, 'lint', '--reporter=github', '--max-diagnostics=none', 'src']
  const { status, stdout } = await run(process.execPath, args, { cwd })
  expect(status).toBe(1)
  const errors = stdout.matchAll(
    /::error title=\S+\/no(?:RestrictedImports|ImportCycles),file=.*?(src\/[^,]+)/g,
  )
  return Array.from(errors, ([, file]) => file).sort()
}

test('every folder of src/ has a layer, and no file is excused from the rule', () => {
  expect(readdirSync(source).sort()).toEqual(
    [...folders.map(({ name }) => name), 'index.ts'].sort(),
  )
  const excused = readdirSync(source, { recursive: true, encoding: 'utf8' })
    .filter((file) => file.endsWith('.ts'))
    .filter((file) =>
      /biome-ignore\S* lint(:|\/(style|suspicious):|\S*(RestrictedImports|ImportCycles))/.test(
        readFileSync(join(source, file), 'utf8'),
      ),
    )
  expect(excused).toEqual([])
})

test('the linter refuses each import from a higher layer, and no other', async () => {
  const cases = folders.flatMap(({ name, layer }) => [
    ...folders.map((other) => ({
      file: `src/${name}/${other.name}.ts`,
      text: `import type { X } from '../${other.name}/x.js'`,
      refused: other.layer > layer,
    })),
    { file: `src/${name}/deep/lazy.ts`, text: `import('../../cli/x.js')`, refused: layer < 6 },
    { file: `src/${name}/by-name.ts`, text: `import 'ethwire/node'`, refused: true },
    { file: `src/${name}/addon.ts`, text: `import '../kernels/native.js'`, refused: layer > 0 },
  ])
  const refused = await refusedAmong(
    Object.fromEntries(cases.map(({ file, text }) => [file, text])),
  )
  const expected = cases.filter((each) => each.refused).map(({ file }) => file)
  expect(refused).toEqual(expected.sort())
})

test('the linter refuses a cycle', async () => {
  const files = { 'src/io/a.ts': `import './b.js'`, 'src/io/b.ts': `import './a.js'` }
  expect(await refusedAmong(files)).toEqual(Object.keys(files))
})
