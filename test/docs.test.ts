import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { expect, test } from 'vitest'
import { projectRoot, run } from './support/processes.js'

const pages = ['README.md', ...readdirSync(join(projectRoot, 'docs')).map((name) => `docs/${name}`)]
  .filter((page) => page.endsWith('.md'))
  .map((page) => ({ page, text: readFileSync(join(projectRoot, page), 'utf8') }))

test.each(pages)('the links of $page lead to files', ({ page, text }) => {
  const targets = Array.from(text.matchAll(/\]\((?!\w+:)([^)#]+)/g), ([, target]) => target)
  expect(targets.filter((target) => !existsSync(join(projectRoot, dirname(page), target)))).toEqual(
    [],
  )
})

// A block marked "fragment" needs a network or names that it does not define.
const programs = pages.flatMap(({ page, text }) =>
  Array.from(text.matchAll(/^```ts\n(.*?)^```/gms), ([, source], i) => ({ page, i, source })),
)

test.each(programs)('program $i of $page runs to its end', async ({ page, i, source }) => {
  expect(source, 'a program that runs here must stay on loopback').not.toMatch(
    /network:|bootnodes|Dns/,
  )
  // Inside the package, so that it can import it by name.
  const file = join(projectRoot, 'build/docs', `${page.replace(/\W/g, '-')}-${i}.ts`)
  mkdirSync(dirname(file), { recursive: true })
  writeFileSync(file, source)
  expect(await run(process.execPath, ['--import', 'tsx', file])).toMatchObject({
    status: 0,
    stderr: '',
  })
})
