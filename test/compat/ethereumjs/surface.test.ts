// The names and types that the built package offers, against those of the original.
import { readdirSync, readFileSync, realpathSync, writeFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { join } from 'node:path'
import { describe, expect, it } from 'vitest'
import { temporaryFolder } from '../../support/assertions.js'
import { projectRoot, run, runScript } from '../../support/processes.js'
import { connect, keyOf, original, ours, startDpt, startRlpx } from './support.js'

const originalTypes = join(projectRoot, 'node_modules/@ethereumjs/devp2p/dist/esm')
const classes = Object.keys(original).filter((name) => /^class/.test(String(original[name])))
const missing = (from, wanted) => wanted.filter((name) => !from.includes(name)).sort()

/** Steps of the original's own state machines and logging. The migration page lists them. */
const LEFT_OUT = {
  Peer: `_sendAuth _sendAck _sendHello _handleAuth _handleAck _handleHello _handleDisconnect
    _handlePing _handlePong _handleMessage _handleHeader _handleBody _onSocketData _onSocketClose
    _addFirstPeerDebugger`,
  ETH: '_forkHashFromForkId _nextForkFromForkId _getStatusString _addFirstPeerDebugger _firstPeer',
  SNAP: '_addFirstPeerDebugger _firstPeer',
  Server: '_handler',
  ECIES: '_setupFrame',
}
const leftOut = (name: string): string[] => LEFT_OUT[name]?.split(/\s+/) ?? []

/** The original's declarations, less those of the k-bucket that it does not export. */
const declarations = readdirSync(originalTypes, { recursive: true, encoding: 'utf8' })
  .filter((file) => file.endsWith('.d.ts') && !file.startsWith('ext'))
  .map((file) => readFileSync(join(originalTypes, file), 'utf8'))
  .join('\n')

/** What the original declares as neither private nor protected. */
function publicMembers(name: string): string[] {
  const [, parent, body] = new RegExp(
    `class ${name}(?:<T>)? (?:extends (\\w+) )?{\n(.*?)\n}`,
    's',
  ).exec(declarations)!
  const members = body.matchAll(/^ {4}(?:abstract |readonly )?(?!constructor)(\w+)[?:(]/gm)
  const own = Array.from(members, (match) => match[1])
  return [...new Set([...own, ...(parent ? publicMembers(parent) : [])])]
}

describe('exports', () => {
  it('are all there for import and for require, and load no ethereumjs package', async () => {
    const { stdout, stderr } = await runScript(`
      import { createRequire } from 'node:module'
      const require = createRequire(process.cwd() + '/')
      const [required, imported] = [require('ethwire'), await import('ethwire')]
      console.log(JSON.stringify(Object.keys(imported).filter((n) => required[n] === imported[n])))
    `)
    const names = Object.keys(createRequire(import.meta.url)('@ethereumjs/devp2p'))
    expect(names.sort()).toEqual(Object.keys(original).sort())
    expect([missing(JSON.parse(stdout), names), stderr]).toEqual([[], ''])
    const built = join(projectRoot, 'dist/compat/ethereumjs')
    for (const file of readdirSync(built).filter((name) => name.endsWith('.js'))) {
      expect(readFileSync(join(built, file), 'utf8')).not.toMatch(/['"]@ethereumjs/)
    }
  })

  it('are exactly those of the original', async () => {
    const adapter = await import('../../../src/compat/ethereumjs/index.js')
    expect(Object.keys(adapter).sort()).toEqual(Object.keys(original).sort())
  })

  it('have the same constants, and codes for the later versions of eth', () => {
    const tables = Object.keys(original).filter((name) => typeof original[name] === 'object')
    expect(tables).toHaveLength(9)
    for (const name of tables) {
      if (name.startsWith('Eth')) expect(ours[name]).toMatchObject(original[name])
      else expect(ours[name]).toEqual(original[name])
    }
    const statics = (type) => JSON.parse(JSON.stringify({ ...type }))
    for (const name of classes) {
      expect(ours[name].name).toBe(name)
      expect(statics(ours[name])).toMatchObject(statics(original[name]))
      const [own, wanted] = [ours[name], original[name]].map(Object.getOwnPropertyNames)
      expect(missing(own, wanted), name).toEqual([])
    }
  })
})

it('every class has the public members of the original, but for those that are listed', async () => {
  const capabilities = [ours.ETH.eth68, ours.SNAP.snap]
  const [a, b] = await Promise.all([1, 2].map((n) => startRlpx(ours, n, { capabilities })))
  const [{ peer }] = await connect(a, b)
  const { dpt } = await startDpt(ours, 3)
  const instances = [
    ...[a.rlpx, peer, ...peer.getProtocols(), dpt, dpt._server, dpt._kbucket, dpt._banlist],
    ...[dpt._dns, new ours.ENR(), new ours.Deferred(), new ours.MAC(keyOf(1))],
    new ours.ECIES(keyOf(1), a.rlpx.id, b.rlpx.id),
  ]
  expect(instances.map((each) => each.constructor.name).sort()).toEqual(classes.toSorted())
  const page = readFileSync(join(projectRoot, 'docs/migrating-from-ethereumjs.md'), 'utf8')
  for (const instance of instances) {
    const { name } = instance.constructor
    const absent = publicMembers(name).filter((member) => !(member in instance))
    expect(absent.sort(), name).toEqual(leftOut(name).sort())
    for (const member of absent) expect(page).toContain(`\`${member}\``)
  }
})

/** Claims that each of our exports can stand in for the original's, member by member. */
function assignments(): string {
  const typeNames = declarations.matchAll(/^export (?:interface|type) (\w+)/gm)
  const types = Array.from(typeNames, ([, name]) => name)
  const values = Object.keys(original).filter((name) => !classes.includes(name))
  // Classes with private members are told apart by name, so what mentions one is left to program.ts.
  const mentionsClass = /^(RLPx(Event|Options)|Capabilities|PeerOptions)$/
  const givesClass =
    /^(RLPx\.(events|getPeers)|Peer\.(getHelloMessage|getProtocols|_protocols|_getProtocol))$/
  const members = classes.flatMap((name) =>
    publicMembers(name)
      .filter((member) => !leftOut(name).includes(member) && !givesClass.test(`${name}.${member}`))
      .map((member) => `${name === 'Deferred' ? 'Deferred<1>' : name}['${member}']`),
  )
  const fits = (from: string, to: string, i: number) => `export type T${i} = Fits<${from}, ${to}>`
  const pairs = [
    ...types.map((name) => [
      mentionsClass.test(name) ? `keyof Theirs.${name}` : `Theirs.${name}`,
      mentionsClass.test(name) ? `keyof Ours.${name}` : `Ours.${name}`,
    ]),
    ...values.map((name) => [`typeof Ours.${name}`, `typeof Theirs.${name}`]),
    // Our emitter of eth can give the codes of the later versions too.
    ...members
      .filter((m) => !/^(ETH|SNAP)\['events/.test(m))
      .map((m) => [`Ours.${m}`, `Theirs.${m}`]),
  ]
  expect(pairs.length).toBeGreaterThan(130)
  return [
    `import type * as Ours from '${projectRoot}dist/index.js'`,
    `import type * as Theirs from '${originalTypes}/index.js'`,
    'type Fits<From extends To, To> = [From, To]',
    ...pairs.map(([from, to], i) => fits(from, to, i)),
  ].join('\n')
}

it.each([
  ['the original', join(originalTypes, 'index.d.ts')],
  ['ours', join(projectRoot, 'dist/index.d.ts')],
])('a program for the original compiles against the declarations of %s', async (which, types) => {
  const folder = temporaryFolder()
  const files = [join(import.meta.dirname, 'program.ts')]
  if (which === 'ours') {
    files.push(join(folder, 'assignments.mts'))
    writeFileSync(files[1], assignments())
  }
  const compilerOptions = {
    ...{ strict: true, noEmit: true, skipLibCheck: true, module: 'nodenext', types: ['node'] },
    typeRoots: [join(projectRoot, 'node_modules/@types')],
    paths: { '@ethereumjs/devp2p': [realpathSync(types)] },
  }
  writeFileSync(join(folder, 'tsconfig.json'), JSON.stringify({ compilerOptions, files }))
  const tsc = join(projectRoot, 'node_modules/.bin/tsc')
  const { status, stdout } = await run(tsc, ['--project', folder, '--listFiles'])
  expect(stdout.split('\n').filter((line) => /error TS|^ /.test(line))).toEqual([])
  expect([status, stdout.includes(realpathSync(types))]).toEqual([0, true])
})
