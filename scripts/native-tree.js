// Where the addon's sources are, and how to compile them. Plain JavaScript: it runs at install time.
import { spawnSync } from 'node:child_process'
import { existsSync, readdirSync, rmSync } from 'node:fs'
import { createRequire } from 'node:module'
import { dirname, join, relative, sep } from 'node:path'
import { fileURLToPath } from 'node:url'

export const packageRoot = dirname(dirname(fileURLToPath(import.meta.url)))
export const prebuildsFolder = join(packageRoot, 'prebuilds')

const require = createRequire(import.meta.url)

/** @param {string} path @returns {string} */
function fromRoot(path) {
  return relative(packageRoot, path).split(sep).join('/')
}

/** @param {string} name @param {string} folder @returns {string} */
function inPackage(name, folder) {
  return fromRoot(join(dirname(require.resolve(`${name}/package.json`)), folder))
}

/** Every file under native/, relative to the package root. @returns {string[]} */
export function nativeFiles() {
  const folder = join(packageRoot, 'native')
  return readdirSync(folder, { recursive: true, encoding: 'utf8' })
    .filter((name) => /\.(c|cc|h)$/.test(name))
    .map((name) => fromRoot(join(folder, name)))
    .sort()
}

/** The instruction set that a file is compiled for. @param {string} file @returns {string} */
export function levelOf(file) {
  return /_(avx2|avx512|ifma)\.\w+$/.exec(file)?.[1] ?? 'baseline'
}

/** Folders of the dependencies whose sources or headers are compiled in. @returns {string[]} */
export function dependencyIncludes() {
  return [
    inPackage('node-addon-api', '.'),
    inPackage('keccak', 'src/libkeccak-64'),
    inPackage('secp256k1', 'src/secp256k1'),
  ]
}

/** The prefix of the running Node, if its headers came with it. @returns {string | undefined} */
export function nodePrefix() {
  const prefix = dirname(dirname(process.execPath))
  return existsSync(join(prefix, 'include/node/common.gypi')) ? prefix : undefined
}

/** @returns {void} */
export function removePrebuilds() {
  rmSync(prebuildsFolder, { recursive: true, force: true })
}

/**
 * Runs node-gyp in a folder, with no download if Node has its headers.
 * @param {string} folder @param {'inherit' | 'ignore'} diagnostics @returns {boolean}
 */
export function compileAddon(folder, diagnostics) {
  const gyp = [require.resolve('node-gyp/bin/node-gyp.js'), 'configure', 'build']
  const options = ['--jobs=max', '--loglevel=error']
  const prefix = nodePrefix()
  if (prefix !== undefined) options.push(`--nodedir=${prefix}`)
  const run = spawnSync(process.execPath, [...gyp, ...options], {
    cwd: folder,
    env: { ...process.env, MAKEFLAGS: '--silent --no-print-directory' },
    stdio: ['ignore', 'ignore', diagnostics],
  })
  return run.status === 0
}
