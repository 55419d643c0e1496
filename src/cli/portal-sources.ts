import { readFile, stat } from 'node:fs/promises'
import type { Command } from 'commander'
import type { ExecutionArchive } from '../archive/execution-archive.js'
import { BlockHeader } from '../block/header.js'
import type { Chain } from '../chains/chain.js'
import { knownChains } from '../chains/known.js'
import { toHex } from '../io/hex.js'
import { equalBytes } from '../kernels/bytes.js'
import { EthwireError, messageOf } from '../kernels/errors.js'
import type { HeaderSource } from '../portal/history.js'
import { viewFirst } from '../rlp/view.js'

/** The options that say where headers come from. */
export interface SourceOptions {
  archive?: string
  headers?: string[]
}

// Such a file is kept in memory. More headers than this belong in an archive.
const MAX_HEADER_FILE_SIZE = 256 << 20

/** Adds --archive and --headers. `archiveUse` ends the help text of the first. */
export function addSourceOptions(command: Command, archiveUse: string): Command {
  return command
    .option('--archive <path>', `an Era1, E2HS or Ere file, or a folder of them, ${archiveUse}`)
    .option('--headers <files...>', 'files of trusted headers, in RLP and end to end')
}

async function readHeaders(path: string): Promise<BlockHeader[]> {
  try {
    if ((await stat(path)).size > MAX_HEADER_FILE_SIZE) throw new Error('it is over 256 MiB')
    const bytes = await readFile(path)
    const headers: BlockHeader[] = []
    for (let at = 0; at < bytes.length || at === 0; ) {
      const item = viewFirst(bytes.subarray(at))
      headers.push(new BlockHeader(item).validate())
      at += item.raw.length
    }
    return headers
  } catch (cause) {
    const problem = `cannot read headers from ${path}: ${messageOf(cause)}`
    throw new EthwireError('ERR_INVALID_BLOCK_DATA', problem, { cause })
  }
}

/** The headers that a command line names. */
export class Sources implements HeaderSource {
  readonly archive: ExecutionArchive | undefined
  readonly #headers: Map<bigint, BlockHeader>

  private constructor(headers: BlockHeader[], archive: ExecutionArchive | undefined) {
    this.archive = archive
    this.#headers = new Map(headers.map((header) => [header.number, header]))
  }

  /** Rejects, naming the file, if one cannot be read or has the genesis block of another chain. */
  static async open(options: SourceOptions, chain: Chain): Promise<Sources> {
    const headers = (await Promise.all((options.headers ?? []).map(readHeaders))).flat()
    if (options.archive === undefined) return new Sources(headers, undefined)
    const { openExecutionArchive } = await import('../archive/open.js')
    const network = knownChains.includes(chain) ? chain.name : undefined
    const archive = await openExecutionArchive(options.archive, { network })
    try {
      const hash = (await archive.getHeader(0))?.hash ?? chain.genesisHash
      if (equalBytes(hash, chain.genesisHash)) return new Sources(headers, archive)
      const problem = `${options.archive} is not of ${chain.name}: its genesis is 0x${toHex(hash)}`
      throw new EthwireError('ERR_BLOCK_MISMATCH', problem)
    } catch (error) {
      await archive.close()
      throw error
    }
  }

  async getHeader(number: bigint): Promise<BlockHeader | undefined> {
    return this.#headers.get(number) ?? this.archive?.getHeader(number)
  }

  async close(): Promise<void> {
    await this.archive?.close()
  }
}
