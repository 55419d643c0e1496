// Builds the addon from binding.gyp with another compiler or other flags. Each variant has a copy
// of the sources under build/, so that it is rebuilt only in part and never replaces the real one.
import { cpSync, existsSync, rmSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { run, type Variables } from './commands.js'
import { packageRoot } from './native-tree.js'

export const ADDRESS_FLAGS: readonly string[] = [
  ...['-O1', '-gline-tables-only', '-fno-omit-frame-pointer', '-fno-sanitize-recover=all'],
  '-fsanitize=address,undefined',
]

/** Returns the variant's folder, which `ETHWIRE_PREBUILD` can name to have it loaded. */
export async function buildVariant(name: string, variables: Variables): Promise<string> {
  const folder = join(packageRoot, 'build', name)
  for (const part of ['binding.gyp', 'package.json', 'native', 'scripts']) {
    rmSync(join(folder, part), { recursive: true, force: true })
    cpSync(join(packageRoot, part), join(folder, part), {
      recursive: true,
      preserveTimestamps: true,
    })
  }
  const modules = join(folder, 'node_modules')
  if (!existsSync(modules)) symlinkSync(join(packageRoot, 'node_modules'), modules)
  await run([process.execPath, join(folder, 'scripts/build-addon.js')], variables)
  return folder
}

/** With ASan, UBSan and coverage counters, so that its objects also serve the fuzzers. */
export function buildAddressVariant(): Promise<string> {
  const flags = [...ADDRESS_FLAGS, '-fsanitize=fuzzer-no-link']
  return buildVariant('asan', { CXX: 'clang++', CXXFLAGS: flags.join(' ') })
}
