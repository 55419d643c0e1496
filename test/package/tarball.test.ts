import { existsSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { beforeAll, describe, expect, test } from 'vitest'
import { projectRoot } from '../support/processes.js'
import { filesIn, manifest, Project, succeed, tarball, unpacked } from './support.js'

const PREBUILT = expect.stringMatching(
  new RegExp(
    `^prebuilds/${process.platform}-${process.arch}/ethwire` +
      (process.platform === 'linux' ? '\\.(glibc|musl)\\.node$' : '\\.node$'),
  ),
)
const subpaths = Object.keys(manifest.exports)
  .filter((key) => key !== './package.json')
  .map((key) => `ethwire${key.slice(1)}`)
const NEEDS_PEERS = 'ethwire/chainsafe'
const tool = (name) => join(projectRoot, 'node_modules/.bin', name)

/** The arguments of the README's `npm install` line that has this text. */
function fromReadme(text) {
  const lines = readFileSync(join(projectRoot, 'README.md'), 'utf8').matchAll(
    /npm install ([^\s`]+\.tgz)/g,
  )
  return [Array.from(lines, ([, argument]) => argument).find((each) => each.includes(text))]
}

/** What each subpath gives to `require` and `import`, each in a process of its own. */
async function expectToLoad({ folder }, names) {
  const source = `
    const required = require(process.argv[1])
    import(process.argv[1]).then((imported) => {
      const names = Object.keys(imported)
      console.log(names.length > 0 && names.every((name) => imported[name] === required[name]))
    })`
  for (const name of names) {
    const { stdout, stderr } = await succeed(folder, ['node', '--eval', source, name])
    expect([stdout, stderr], name).toEqual(['true\n', ''])
  }
}

/** A module of each kind imports the subpaths, and every declaration that they reach is checked. */
async function expectToCompile({ folder }, names, lib = 'es2022') {
  const imports = names.map((name, i) => `export * as subpath${i} from '${name}'`)
  const misuse = [
    `import { createNode } from 'ethwire'`,
    '// @ts-expect-error: this compiles only if the types have decayed to any',
    `createNode({ port: 'text' })`,
  ]
  const files = ['user.mts', 'user.cts']
  for (const file of files) writeFileSync(join(folder, file), [...imports, ...misuse].join('\n'))
  const flags = `--strict --exactOptionalPropertyTypes --skipLibCheck false --noEmit --types node
    --module nodenext --target es2022 --lib ${lib}`
  await succeed(folder, [tool('tsc'), ...flags.split(/\s+/), ...files])
}

test("the tarball has this build's binary and nothing stale, and the clone keeps no copy", async () => {
  const folder = await unpacked()
  const files = filesIn(folder)
  const binaries = files.filter((file) => file.endsWith('.node'))
  expect(binaries).toEqual([PREBUILT])
  const built = readFileSync(join(projectRoot, 'build/Release/ethwire.node'))
  expect(readFileSync(join(folder, binaries[0])).equals(built)).toBe(true)
  expect(files).toEqual(expect.arrayContaining(['LICENSE', 'NOTICE', 'README.md']))
  expect(files.filter((file) => /stale|^(src|test|bench|build)\b/.test(file))).toEqual([])
  expect(existsSync(join(projectRoot, 'prebuilds'))).toBe(false)
})

test('publint finds nothing', async () => {
  const { stdout } = await succeed(projectRoot, [tool('publint'), 'run', tarball, '--strict'])
  expect(stdout).toContain('All good')
})

test('with --ignore-scripts, it runs natively', async () => {
  const project = new Project()
  await project.install([tarball, '--ignore-scripts'])
  await project.expectNative()
})

test("the README's alias stands in for @ethereumjs/devp2p", async () => {
  const name = '@ethereumjs/devp2p'
  const project = new Project()
  await project.install(fromReadme(name))
  await project.expectNative(name)
  const source = `const { RLPx, ETH } = require('${name}'); RLPx.name + ETH.eth68.version`
  expect((await succeed(project.folder, ['node', '--print', source])).stdout).toBe('RLPx68\n')
})

describe('installed as the README says', () => {
  const project = new Project()
  const types = `@types/node@${manifest.devDependencies['@types/node']}`
  const others = subpaths.filter((name) => name !== NEEDS_PEERS)
  beforeAll(() => project.install([...fromReadme('./ethwire'), types]))

  test('it runs natively, and nothing was compiled', async () => {
    await project.expectNative()
    expect(project.binaries()).toEqual([PREBUILT])
  })

  test('subpaths load without the optional peers', () => expectToLoad(project, others))
  test('types compile without the optional peers', () => expectToCompile(project, others))

  test('what needs a peer names it', async () => {
    const source = `
      const { openDiskStore } = require('ethwire/portal')
      const store = openDiskStore('store', { localId: new Uint8Array(32), capacity: 1 << 20 })
      Promise.allSettled([import('${NEEDS_PEERS}'), store]).then((results) => {
        for (const { reason } of results) console.log(reason.message)
      })`
    const { stdout } = await succeed(project.folder, ['node', '--eval', source])
    expect(stdout).toMatch(
      /^Cannot find package '@(chainsafe|libp2p|multiformats)\/.*\n.*install lmdb/,
    )
  })
})

describe('installed with the optional peers', () => {
  const project = new Project()
  // It is wanted for one type only, and its own declarations compile only with skipLibCheck.
  const { '@ethereumjs/common': _, ...peers } = manifest.peerDependencies
  const wanted = { ...peers, '@types/node': '24' }
  beforeAll(() => project.install([tarball, ...Object.entries(wanted).map((it) => it.join('@'))]))

  test('every subpath loads', () => expectToLoad(project, subpaths))
  // libp2p's declarations need those of the DOM.
  test('all types compile', () => expectToCompile(project, subpaths, 'es2022,dom'))
})
