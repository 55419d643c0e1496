// Installs @ethereumjs/client twice for the interop tests: as it is, and with our packed tarball in
// the place of @ethereumjs/devp2p. It needs the registry, which those tests cannot reach.
import { execFileSync } from 'node:child_process'
import { cpSync, existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { packageRoot } from './native-tree.js'

const CLIENT_VERSION = '0.10.5'
// Later releases of the client's dependencies are ignored, so that each run installs the same tree.
const AS_OF = '2026-12-01'
// The client does not start with any later version of these.
const LIBRARIES = `binarytree block blockchain common devp2p ethash evm genesis mpt rlp
  statemanager tx util verkle vm`.split(/\s+/)
const DEVP2P = 'node_modules/@ethereumjs/devp2p'
const ADDON = 'build/Release/ethwire.node'

const clients = join(packageRoot, 'test/interop/clients')

function npm(cwd: string, ...args: string[]): string {
  // No package's script is needed: each addon comes built, ours included.
  const flags = ['--ignore-scripts', '--loglevel=error']
  return execFileSync('npm', [...args, ...flags], { cwd, encoding: 'utf8' })
}

function manifestWith(devp2p: string): string {
  const overrides = Object.fromEntries(LIBRARIES.map((each) => [`@ethereumjs/${each}`, '10.0.0']))
  overrides['@ethereumjs/devp2p'] = devp2p
  return JSON.stringify({ dependencies: { '@ethereumjs/client': CLIENT_VERSION }, overrides })
}

function install(folder: string, files: Record<string, string>, ...flags: string[]): void {
  rmSync(folder, { recursive: true, force: true })
  mkdirSync(folder, { recursive: true })
  for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text)
  npm(folder, 'install', '--prefer-offline', '--no-audit', '--no-fund', ...flags)
}

function installOriginal(folder: string): void {
  const manifest = manifestWith('10.0.0')
  // Written last, so that an install that was cut short is done again.
  const stamp = join(folder, 'installed')
  if (existsSync(stamp) && readFileSync(stamp, 'utf8') === manifest + AS_OF) return
  install(folder, { 'package.json': manifest }, `--before=${AS_OF}`)
  writeFileSync(stamp, manifest + AS_OF)
}

/** From the original's lock file, so that the two differ only in devp2p and what that needs. */
function installWithEthwire(folder: string, originalFolder: string): void {
  const packed = npm(packageRoot, 'pack', `--pack-destination=${clients}`)
  const tarball = join(clients, packed.trim().split('\n').at(-1) as string)
  const lock = JSON.parse(readFileSync(join(originalFolder, 'package-lock.json'), 'utf8'))
  for (const path of Object.keys(lock.packages)) {
    if (path.startsWith(DEVP2P)) delete lock.packages[path]
  }
  const manifest = manifestWith(`file:${tarball}`)
  install(folder, { 'package.json': manifest, 'package-lock.json': JSON.stringify(lock) })
  // Compiling the same sources once more would take as long as the tests.
  cpSync(join(packageRoot, ADDON), join(folder, DEVP2P, ADDON))
}

installOriginal(join(clients, 'original'))
installWithEthwire(join(clients, 'ethwire'), join(clients, 'original'))
