import type { BlockHeader } from '../block/header.js'
import { toUnsigned } from '../chains/chain.js'
import { ChainChecker } from './chain-checker.js'
import type { ArchiveBlock, ExecutionFile, ExecutionFileInfo } from './execution-file.js'
import { clip, overlap, Pacer, type RangeOptions } from './range.js'
import type { VerifyOptions } from './report.js'
import type { Shelf } from './shelf.js'
import { type ExecutionReport, verifyExecutionFile } from './verify-execution.js'

/** Execution blocks from one or more Era1, E2HS or Ere files, with no gap. */
export class ExecutionArchive {
  readonly layer = 'execution'
  /** In the order of their blocks. */
  readonly files: readonly ExecutionFileInfo[]
  readonly firstBlock: bigint
  readonly lastBlock: bigint
  readonly count: number
  readonly #shelf: Shelf<ExecutionFile>

  /** @internal */
  constructor(shelf: Shelf<ExecutionFile>) {
    this.#shelf = shelf
    this.files = shelf.volumes.map(({ info }) => info as ExecutionFileInfo)
    this.firstBlock = shelf.first
    this.lastBlock = shelf.last
    this.count = Number(shelf.last - shelf.first) + 1
  }

  /** Reads one block through the index. Undefined if the archive lacks it. */
  async getBlock(number: bigint | number): Promise<ArchiveBlock | undefined> {
    const exact = toUnsigned(number, 'number')
    return (await this.#shelf.fileWith(exact))?.block(exact)
  }

  /** The same for a header alone. */
  async getHeader(number: bigint | number): Promise<BlockHeader | undefined> {
    const exact = toUnsigned(number, 'number')
    return (await this.#shelf.fileWith(exact))?.header(exact)
  }

  /** Streams blocks in order. Checksums are checked as they are read; the rest is for `verify`. */
  blocks(options: RangeOptions = {}): AsyncGenerator<ArchiveBlock, void> {
    return this.#stream(options, (file, number) => file.block(number))
  }

  /** The same for headers alone. */
  headers(options: RangeOptions = {}): AsyncGenerator<BlockHeader, void> {
    return this.#stream(options, (file, number) => file.header(number))
  }

  [Symbol.asyncIterator](): AsyncGenerator<ArchiveBlock, void> {
    return this.blocks()
  }

  /** Checks every file, and the links between them. Throws an `ArchiveError` at the first fault. */
  async verify(options: VerifyOptions<ExecutionReport> = {}): Promise<ExecutionReport[]> {
    const chain = new ChainChecker()
    const reports: ExecutionReport[] = []
    for (const volume of this.#shelf.volumes) {
      const done = Number(volume.first - this.firstBlock)
      const report = await verifyExecutionFile(await this.#shelf.load(volume), chain, {
        signal: options.signal,
        onProgress: (blocks) => options.onProgress?.(done + blocks),
      })
      reports.push(report)
      options.onFile?.(report)
    }
    return reports
  }

  /** Closes the files. Blocks that were read stay valid. */
  close(): Promise<void> {
    return this.#shelf.close()
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close()
  }

  async *#stream<Item>(
    options: RangeOptions,
    read: (file: ExecutionFile, number: bigint) => Promise<Item>,
  ): AsyncGenerator<Item, void> {
    const wanted = clip(options, this.firstBlock, this.lastBlock)
    const pacer = new Pacer(options.signal)
    for (const volume of this.#shelf.volumes) {
      const [first, last] = overlap(wanted, [volume.first, volume.last])
      if (first > last) continue
      const file = await this.#shelf.load(volume)
      for (let number = first; number <= last; number++) {
        await pacer.step()
        this.#shelf.pool.checkOpen()
        yield read(file, number)
      }
    }
  }
}
