// Every `ts` block of the README and of docs/ is type-checked, against dist/, as a module of its own.
// A plain `ts` block is also run. One marked `ts fragment` is not: it names a real network, or uses
// names that it does not define. Those in COMMON_NAMES are always there. Declare any others in a
// comment just above the block, which readers of the page do not see:
//
//   <!-- given
//   import type { EthSession } from 'ethwire/eth'
//   declare const session: EthSession
//   -->
//   ```ts fragment
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { beforeAll, describe, expect, test } from 'vitest'
import { definedProgram } from '../scripts/api/command.js'
import { projectRoot, run } from './support/processes.js'

const COMMON_NAMES = `
  declare const privateKey: Uint8Array
  declare const signal: AbortSignal
  declare const enode: string
  declare const bootnodes: string[]`

const read = (page) => readFileSync(join(projectRoot, page), 'utf8')
const proseOf = (text) => text.replace(/^ *```.*?^ *```/gms, '')

const pages = ['README.md', ...readdirSync(join(projectRoot, 'docs')).map((name) => `docs/${name}`)]
  .filter((page) => page.endsWith('.md'))
  .map((page) => ({ page, text: read(page) }))

/** As GitHub makes them from the headings. */
function anchorsOf(page) {
  return Array.from(proseOf(read(page)).matchAll(/^#+ (.*)/gm), ([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\p{L}\d _-]/gu, '')
      .replaceAll(' ', '-'),
  )
}

test.each(pages)('the links of $page lead to files and headings', ({ page, text }) => {
  const links = Array.from(proseOf(text).matchAll(/\]\((?!\w+:)([^)]+)/g), ([, link]) => link)
  const broken = links.filter((link) => {
    const [path, anchor] = link.split('#')
    const target = path === '' ? page : join(dirname(page), path)
    if (!existsSync(join(projectRoot, target))) return true
    return anchor !== undefined && !anchorsOf(target).includes(anchor)
  })
  expect(broken).toEqual([])
})

test('the npm scripts that the pages name exist', () => {
  const { scripts } = JSON.parse(read('package.json'))
  const named = pages.flatMap(({ text }) => text.match(/(?<=npm run )[\w:-]+/g) ?? [])
  expect(named).toContain('bench')
  expect(named.filter((name) => !(name in scripts))).toEqual([])
})

test('the ethwire lines of shell blocks name real commands and flags', async () => {
  const program = await definedProgram()
  const lines = pages
    .flatMap(({ text }) => text.match(/^```sh\n.*?^```/gms) ?? [])
    .flatMap((block) => block.match(/(?<=^(npx )?ethwire ).*(\n +.*)*/gm) ?? [])
  expect(lines.length).toBeGreaterThan(0)
  for (const line of lines) {
    const words = line.replace(/ #.*/g, '').split(/[\s[\]|]+/)
    let command = program
    while (command?.commands.length > 0) {
      const word = words.shift()
      command = command.commands.find((child) => child.name() === word)
    }
    expect(command, line).toBeDefined()
    const flags = ['--help', ...command.options.flatMap(({ short, long }) => [short, long])]
    expect(
      words.filter((word) => /^--?\w/.test(word) && !flags.includes(word)),
      line,
    ).toEqual([])
  }
})

describe('TypeScript blocks', () => {
  // Inside the package, so that a block can import it by name.
  const folder = join(projectRoot, 'build/docs')
  const BLOCK =
    /(?:<!-- given\s((?:(?!-->).)*)-->\s*)?^ *```(?:ts|typescript)\b(.*?)\n(.*?)^ *```/gms

  const blocks = pages.flatMap(({ page, text }) =>
    Array.from(text.matchAll(BLOCK), ({ 0: whole, 1: given = '', 2: mark, 3: source, index }) => {
      const line = text.slice(0, index + whole.lastIndexOf(source)).split('\n').length
      const file = `${page.replace(/\W/g, '-')}-${line}.ts`
      return { place: `${page}:${line}`, file, line, given, source, runs: mark === '' }
    }),
  )

  beforeAll(() => {
    rmSync(folder, { recursive: true, force: true })
    mkdirSync(folder, { recursive: true })
    writeFileSync(join(folder, 'names.d.ts'), COMMON_NAMES)
    for (const { file, line, given, source } of blocks) {
      // Padded, so that an error has the line number of the page.
      writeFileSync(join(folder, file), `${'\n'.repeat(line - 1)}${source}\n${given}`)
    }
  })

  test('compile with strict settings', async () => {
    const compilerOptions = {
      strict: true,
      noEmit: true,
      skipLibCheck: true,
      target: 'es2023',
      lib: ['es2023', 'esnext.disposable'],
      module: 'nodenext',
      types: ['node'],
    }
    writeFileSync(join(folder, 'tsconfig.json'), JSON.stringify({ compilerOptions }))
    const compiler = join(projectRoot, 'node_modules/typescript/bin/tsc')
    const { status, stdout } = await run(process.execPath, [compiler], { cwd: folder })
    expect(status, stdout).toBe(0)
  })

  test.each(blocks.filter(({ runs }) => runs))('$place runs to its end', async (block) => {
    expect(block.source, 'a program that runs here must stay on loopback').not.toMatch(
      /network:|bootnodes|Dns/,
    )
    expect(
      await run(process.execPath, ['--import', 'tsx', join(folder, block.file)]),
    ).toMatchObject({ status: 0, stderr: '' })
  })
})
