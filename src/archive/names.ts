// Files are named NETWORK-NUMBER-ROOT, with Ere's profiles after that.
import { readdir } from 'node:fs/promises'
import { basename } from 'node:path'
import { toHex } from '../io/hex.js'
import { invalidArgument } from '../kernels/errors.js'
import { withFile } from './errors.js'
import type { ArchiveFormat } from './record-types.js'

export interface FileName {
  readonly network: string
  readonly era: number
  /** The hex of the first four bytes. */
  readonly shortRoot: string
  readonly profiles: readonly string[]
}

const NAME = /^(.+?)-(\d{5,})-([0-9a-f]{8})((?:-[a-z]+)*)\.\w+$/i
/** `.erae` is the name that Ere had at first. */
const EXTENSION = /\.(era1?|erae|ere|e2hs)$/i

/** Undefined unless the name follows the convention. */
export function parseName(path: string | undefined): FileName | undefined {
  const [, network, era, root = '', profiles = ''] = NAME.exec(basename(path ?? '')) ?? []
  if (network === undefined) return undefined
  const shortRoot = root.toLowerCase()
  return { network, era: Number(era), shortRoot, profiles: profiles.split('-').slice(1) }
}

export function shortRootOf(root: Uint8Array): string {
  return toHex(root.subarray(0, 4))
}

export function formatName(name: FileName, format: ArchiveFormat): string {
  const era = String(name.era).padStart(5, '0')
  return `${[name.network, era, name.shortRoot, ...name.profiles].join('-')}.${format}`
}

/** Throws unless the name of a network can start a file's name. */
export function checkNetwork(network: unknown): void {
  if (typeof network === 'string' && /^\w[\w.-]{0,63}$/.test(network)) return
  throw invalidArgument('network must be a name of up to 64 letters, digits, dots and dashes')
}

/** The names in a folder that end as an archive's do, sorted. Hidden files are passed over. */
export async function archiveNamesIn(folder: string): Promise<string[]> {
  const names = await withFile(folder, () => readdir(folder))
  return names.filter((name) => EXTENSION.test(name) && !name.startsWith('.')).sort()
}
