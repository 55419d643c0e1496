import { Option } from 'commander'
import { parseName } from '../archive/names.js'
import type { Archive } from '../archive/open.js'
import type { OutputOptions } from './output.js'

export interface ArchiveOptions extends OutputOptions {
  network?: string
}

export function networkOption(): Option {
  return new Option('-n, --network <name>', 'the network in the names of the files')
}

/** The network that the names of an archive's files give. */
export function networkOf(archive: Archive): string | undefined {
  return archive.files.map(({ path }) => parseName(path)?.network).find(Boolean)
}
