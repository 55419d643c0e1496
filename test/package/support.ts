import { cpSync, mkdtempSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { basename, join } from 'node:path'
import { expect, inject } from 'vitest'
import { projectRoot, run } from '../support/processes.js'

export const tarball = inject('tarball')
export const manifest = JSON.parse(readFileSync(join(projectRoot, 'package.json'), 'utf8'))

/** Lets ethwire choose its backend, as it does for a user. */
const DEFAULTS = { ETHWIRE_BACKEND: '', ETHWIRE_CPU: '' }

/** Its name has a space, which build tools are known to trip over. */
export function newFolder() {
  return mkdtempSync(join(inject('scratch'), 'my project-'))
}

/** Runs a program, which must succeed. */
export async function succeed(cwd, [program, ...args], env = {}) {
  const result = await run(program, args, { cwd, env: { ...DEFAULTS, ...env } })
  expect(result.status, `${program} ${args.join(' ')}\n${result.stdout}${result.stderr}`).toBe(0)
  return result
}

export function filesIn(folder) {
  return readdirSync(folder, { recursive: true, encoding: 'utf8' }).sort()
}

/** The folder of the tarball's files. */
export async function unpacked() {
  const folder = newFolder()
  await succeed(folder, ['tar', 'xzf', tarball])
  return join(folder, 'package')
}

/** A project that starts empty, but for a copy of the tarball. */
export class Project {
  folder = newFolder()

  constructor() {
    writeFileSync(join(this.folder, 'package.json'), '{ "private": true }')
    cpSync(tarball, join(this.folder, basename(tarball)))
  }

  /** Resolves to what npm and the install scripts printed. */
  async install(args, env = {}) {
    const flags = ['--prefer-offline', '--no-audit', '--no-fund', '--foreground-scripts']
    const { stdout, stderr } = await succeed(
      this.folder,
      ['npm', 'install', ...args, ...flags],
      env,
    )
    return stdout + stderr
  }

  /** The addon's binaries in the installed package. */
  binaries(name = 'ethwire') {
    return filesIn(join(this.folder, 'node_modules', name)).filter((file) =>
      /^(prebuilds\/.*|build\/Release\/[^/]*)\.node$/.test(file),
    )
  }

  /** The library and the command must work on this backend. Resolves to the stderr of each. */
  async expectBackend(backend, name = 'ethwire') {
    cpSync(join(import.meta.dirname, 'program.mjs'), join(this.folder, 'program.mjs'))
    const library = await succeed(this.folder, ['node', 'program.mjs', name])
    expect(library.stdout).toBe(`${backend} hello, ${backend} hello\n`)
    const command = await succeed(this.folder, ['node_modules/.bin/ethwire', 'info', '--json'])
    expect(JSON.parse(command.stdout)).toMatchObject({ backend, version: manifest.version })
    return [library.stderr, command.stderr]
  }

  async expectNative(name = 'ethwire') {
    expect(await this.expectBackend('native', name)).toEqual(['', ''])
  }
}
