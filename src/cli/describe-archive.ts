import type { BeaconFileInfo } from '../archive/beacon-file.js'
import type { ExecutionFileInfo } from '../archive/execution-file.js'
import { toHex } from '../io/hex.js'
import { type OutputOptions, printResult } from './output.js'

type FileInfo = ExecutionFileInfo | BeaconFileInfo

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
