import { Option } from 'commander'
import type { BeaconFileInfo } from '../archive/beacon-file.js'
import type { ExecutionFileInfo } from '../archive/execution-file.js'
import { parseName } from '../archive/names.js'
import type { Archive } from '../archive/open.js'
import { toHex } from '../io/hex.js'
import { type OutputOptions, printResult } from './output.js'
import { Progress } from './progress.js'

type FileInfo = ExecutionFileInfo | BeaconFileInfo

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

/** How a file appears in JSON, where its first block is a number, as its count is. */
export function fileFacts(file: FileInfo): object {
  return file.format === 'era' ? file : { ...file, firstBlock: Number(file.firstBlock) }
}

export function describeFile(file: FileInfo): string {
  const { format, size, count } = file
  if (format === 'era') {
    return `era, eras ${file.firstEra} to ${file.lastEra}, ${count} blocks, ${size} bytes`
  }
  const { firstBlock, accumulator } = file
  const root = accumulator ? `, accumulator 0x${toHex(accumulator)}` : ''
  return `${format}, blocks ${firstBlock} to ${firstBlock + BigInt(count - 1)}, ${size} bytes${root}`
}

export function printFile(options: OutputOptions, file: FileInfo): void {
  printResult(options, fileFacts(file), `${file.path}`, `  ${describeFile(file)}`)
}

/** Runs work that reports how many of `total` blocks it has done, and shows that on stderr. */
export async function withProgress<Result>(
  verb: string,
  total: number,
  work: (onProgress: (blocks: number) => void) => Promise<Result>,
): Promise<Result> {
  let done = 0
  const progress = new Progress(() => `${verb} ${done} of ${total} blocks`)
  try {
    return await work((blocks) => {
      done = blocks
    })
  } finally {
    progress.finish()
  }
}
