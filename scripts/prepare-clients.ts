// Installs @ethereumjs/client twice for the interop tests: as it is, and with our packed tarball in
// the place of @ethereumjs/devp2p. It needs the registry, which those tests cannot reach.
import { execFileSync } from 'node:child_process'
import { cpSync, existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { packageRoot } from './native-tree.js'

const CLIENT_VERSION = '0.10.5'
// Later releases of any package are ignored, so that each run installs the same tree.
const AS_OF = '2026-12-01'
// The client does not start with any later version of these.
const LIBRARIES = `binarytree block blockchain common devp2p ethash evm genesis mpt rlp
  statemanager tx util verkle vm`.split(/\s+/)
const ADDON = 'build/Release/ethwire.node'

const clients = join(packageRoot, 'test/interop/clients')

function npm(cwd: string, ...args: string[]): string {
  // No package's script is needed: each addon comes built, ours included.
  const flags = ['--ignore-scripts', '--loglevel=error']
  return execFileSync('npm', [...args, ...flags], { cwd, encoding: 'utf8' })
}

function install(name: string, devp2p: string): string {
  const folder = join(clients, name)
  const overrides = Object.fromEntries(LIBRARIES.map((each) => [`@ethereumjs/${each}`, '10.0.0']))
  overrides['@ethereumjs/devp2p'] = devp2p
  const manifest = JSON.stringify({
    dependencies: { '@ethereumjs/client': CLIENT_VERSION },
    overrides,
  })
  // Written last, so that an install that was cut short is done again.
  const stamp = join(folder, 'installed')
  const state = [manifest, AS_OF].join('\n')
  const isFromRegistry = !devp2p.startsWith('file:')
  if (isFromRegistry && existsSync(stamp) && readFileSync(stamp, 'utf8') === state) return folder
  rmSync(folder, { recursive: true, force: true })
  mkdirSync(folder)
  writeFileSync(join(folder, 'package.json'), manifest)
  npm(folder, 'install', `--before=${AS_OF}`, '--prefer-offline', '--no-audit', '--no-fund')
  writeFileSync(stamp, state)
  return folder
}

mkdirSync(clients, { recursive: true })
install('original', '10.0.0')
const tarball = npm(packageRoot, 'pack', `--pack-destination=${clients}`).trim().split('\n').at(-1)
const folder = install('ethwire', `file:${join(clients, tarball as string)}`)
// Compiling the same sources once more would take longer than the tests.
cpSync(join(packageRoot, ADDON), join(folder, 'node_modules/@ethereumjs/devp2p', ADDON))
