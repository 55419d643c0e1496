import { LruMap } from '../io/lru-map.js'
import { ArchiveError } from './errors.js'
import { type ArchiveFile, openFile } from './open-file.js'
import type { Source, SourcePool } from './source.js'

/** What is remembered of a file while it is not in use. */
export interface Volume {
  readonly source: Source
  readonly info: ArchiveFile['info']
  /** Its first and last block, or era. */
  readonly first: bigint
  readonly last: bigint
}

/** Each holds its index and a few read windows: under 2 MiB. */
const MAX_LOADED_FILES = 8

export async function toVolume(source: Source): Promise<Volume> {
  const { info } = await openFile(source)
  if (info.format === 'era') {
    return { source, info, first: BigInt(info.firstEra), last: BigInt(info.lastEra) }
  }
  return { source, info, first: info.firstBlock, last: info.firstBlock + BigInt(info.count - 1) }
}

function checkAdjacent(before: Volume, after: Volume): void {
  if (after.first === before.last + 1n) return
  const unit = after.info.format === 'era' ? 'era' : 'block'
  const problem =
    after.first > before.last
      ? `${unit}s ${before.last + 1n} to ${after.first - 1n} are missing before this file`
      : `${unit} ${after.first} is also in ${before.source.path}: move one of the two away`
  throw new ArchiveError('ERR_ARCHIVE_FOLDER', problem, { path: after.source.path })
}

/** One or more files of one layer that form a range with no gap. */
export class Shelf<File extends ArchiveFile> {
  readonly volumes: readonly Volume[]
  readonly first: bigint
  readonly last: bigint
  readonly pool: SourcePool
  readonly #loaded = new LruMap<Volume, Promise<File>>(MAX_LOADED_FILES)

  constructor(volumes: readonly Volume[], pool: SourcePool) {
    const sorted = volumes.toSorted((a, b) => Number(a.first - b.first))
    for (let i = 1; i < sorted.length; i++) {
      checkAdjacent(sorted[i - 1] as Volume, sorted[i] as Volume)
    }
    this.volumes = sorted
    this.first = (sorted[0] as Volume).first
    this.last = (sorted.at(-1) as Volume).last
    this.pool = pool
  }

  /** The file that has a block, or an era. */
  fileWith(number: bigint): Promise<File> | undefined {
    this.pool.checkOpen()
    if (number < this.first || number > this.last) return undefined
    let [low, high] = [0, this.volumes.length - 1]
    while (low < high) {
      const middle = (low + high) >> 1
      if ((this.volumes[middle] as Volume).last < number) low = middle + 1
      else high = middle
    }
    return this.load(this.volumes[low] as Volume)
  }

  load(volume: Volume): Promise<File> {
    this.pool.checkOpen()
    let file = this.#loaded.get(volume)
    if (file === undefined) {
      file = openFile(volume.source) as Promise<File>
      file.catch(() => this.#loaded.delete(volume))
      this.#loaded.set(volume, file)
    }
    return file
  }

  close(): Promise<void> {
    this.#loaded.clear()
    return this.pool.close()
  }
}
