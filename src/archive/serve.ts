import type { BlockHeader } from '../block/header.js'
import type { EthHandlers } from '../eth/handlers.js'
import { type HeaderSource, lookUpHeaders } from '../eth/header-lookup.js'
import type { Head } from '../eth/status.js'
import type { WaitOptions } from '../io/wait.js'
import { equalBytes } from '../kernels/bytes.js'
import { type EthwireError, toEthwireError } from '../kernels/errors.js'
import { mismatch } from './errors.js'
import type { ExecutionArchive } from './execution-archive.js'
import type { ArchiveBlock } from './execution-file.js'
import { HashIndex } from './hash-index.js'

/** What `serveArchive` takes. */
export interface ServeOptions extends WaitOptions {
  /** Called now and then with the number of headers that have been indexed. */
  onProgress?: ((blocks: number) => void) | undefined
  /** Hears of a block that cannot be read. The peer, who is not to blame, gets a shorter reply. */
  onError?: ((error: EthwireError) => void) | undefined
}

/** Options for `eth`, to be spread into its own. */
export interface ArchiveService {
  /** The archive's last block, with its first as `earliestBlock`. */
  readonly head: Head
  readonly handlers: EthHandlers
}

async function indexHashes(archive: ExecutionArchive, options: ServeOptions): Promise<HashIndex> {
  const index = new HashIndex(archive.count)
  let last: BlockHeader | undefined
  let done = 0
  for await (const header of archive.headers({ signal: options.signal })) {
    if (last && !equalBytes(header.parentHash, last.hash)) {
      throw mismatch('its parent is not the block before it', { block: header.number })
    }
    index.add(header.hash)
    last = header
    if (++done % 1024 === 0 || done === archive.count) options.onProgress?.(done)
  }
  return index
}

/**
 * Makes handlers that serve headers, bodies and receipts from an archive. Files have no index of
 * hashes, so it first reads every header, and keeps ten bytes for each.
 */
export async function serveArchive(
  archive: ExecutionArchive,
  options: ServeOptions = {},
): Promise<ArchiveService> {
  const index = await indexHashes(archive, options)
  const missing = (error: unknown): undefined => void options.onError?.(toEthwireError(error))
  const headers: HeaderSource = {
    byNumber: (number) => archive.getHeader(number).catch(missing),
    async byHash(hash): Promise<BlockHeader | undefined> {
      for (const position of index.candidates(hash)) {
        const header = await headers.byNumber(archive.firstBlock + BigInt(position))
        if (header && equalBytes(header.hash, hash)) return header
      }
      return undefined
    },
  }
  async function* parts<Name extends 'body' | 'receipts'>(
    hashes: readonly Uint8Array[],
    name: Name,
  ): AsyncGenerator<ArchiveBlock[Name] | undefined, void> {
    for (const hash of hashes) {
      const header = await headers.byHash(hash)
      yield header && (await archive.getBlock(header.number).catch(missing))?.[name]
    }
  }
  const { header, totalDifficulty } = (await archive.getBlock(archive.lastBlock)) as ArchiveBlock
  const { number, timestamp, hash } = header
  return {
    head: { number, timestamp, hash, totalDifficulty, earliestBlock: archive.firstBlock },
    handlers: {
      getBlockHeaders: (query) => lookUpHeaders(headers, query),
      getBlockBodies: (hashes) => parts(hashes, 'body'),
      getReceipts: (hashes) => parts(hashes, 'receipts'),
    },
  }
}
