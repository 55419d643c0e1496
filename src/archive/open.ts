import { stat } from 'node:fs/promises'
import { join } from 'node:path'
import { throwIfAborted, type WaitOptions } from '../io/wait.js'
import { BeaconArchive } from './beacon-archive.js'
import { ArchiveError, withFile } from './errors.js'
import { ExecutionArchive } from './execution-archive.js'
import { archiveNamesIn, parseName } from './names.js'
import { Shelf, toVolume, type Volume } from './shelf.js'
import { SourcePool } from './source.js'

/** Either kind of archive. `layer` tells which. */
export type Archive = ExecutionArchive | BeaconArchive

/** What the `open` functions take. */
export interface OpenOptions extends WaitOptions {
  /** In a folder, passes over the files whose name starts with another network's. */
  network?: string | undefined
}

type Layer = Archive['layer']

function layerOf({ info }: Volume): Layer {
  return info.format === 'era' ? 'beacon' : 'execution'
}

function badFolder(path: string, problem: string): ArchiveError {
  return new ArchiveError('ERR_ARCHIVE_FOLDER', problem, { path })
}

async function listFolder(folder: string, network: string | undefined): Promise<string[]> {
  const names = (await archiveNamesIn(folder)).filter(
    (name) => network === undefined || (parseName(name)?.network ?? network) === network,
  )
  const networks = new Set(names.flatMap((name) => parseName(name)?.network ?? []))
  if (networks.size > 1) {
    throw badFolder(folder, `it has files of ${[...networks].join(' and ')}: name one network`)
  }
  if (names.length > 0) return names.map((name) => join(folder, name))
  throw badFolder(
    folder,
    `it has no .era1, .e2hs, .ere or .era file${network ? ` of ${network}` : ''}`,
  )
}

async function open(
  source: string | Uint8Array,
  { network, signal }: OpenOptions,
  wanted?: Layer,
): Promise<Archive> {
  const path = typeof source === 'string' ? source : undefined
  const isFolder = path !== undefined && (await withFile(path, () => stat(path))).isDirectory()
  const pool = new SourcePool()
  try {
    const all: Volume[] = []
    for (const file of isFolder ? await listFolder(path, network) : [source]) {
      throwIfAborted(signal)
      all.push(await toVolume(await pool.open(file)))
    }
    const layer = wanted ?? layerOf(all[0] as Volume)
    const volumes = all.filter((volume) => layerOf(volume) === layer)
    if (volumes.length === 0) {
      const problem = `it holds no ${layer} blocks: its format is ${all[0]?.info.format}`
      throw new ArchiveError('ERR_ARCHIVE_LAYER', problem, { path })
    }
    if (wanted === undefined && volumes.length < all.length) {
      throw badFolder(path as string, 'it has both beacon and execution files')
    }
    return layer === 'beacon'
      ? new BeaconArchive(new Shelf(volumes, pool))
      : new ExecutionArchive(new Shelf(volumes, pool))
  } catch (error) {
    await pool.close()
    throw error
  }
}

/**
 * Opens a file, a folder of files as one range, or a file's bytes, which must not change
 * afterwards. The records tell the format. Only indexes are read.
 */
export function openArchive(
  source: string | Uint8Array,
  options: OpenOptions = {},
): Promise<Archive> {
  return open(source, options)
}

/** `openArchive` for Era1, E2HS and Ere. In a folder, Era files are passed over. */
export function openExecutionArchive(
  source: string | Uint8Array,
  options: OpenOptions = {},
): Promise<ExecutionArchive> {
  return open(source, options, 'execution') as Promise<ExecutionArchive>
}

/** `openArchive` for Era. In a folder, files of the other formats are passed over. */
export function openBeaconArchive(
  source: string | Uint8Array,
  options: OpenOptions = {},
): Promise<BeaconArchive> {
  return open(source, options, 'beacon') as Promise<BeaconArchive>
}
