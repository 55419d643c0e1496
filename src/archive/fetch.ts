import type { BlockBody } from '../block/body.js'
import { BlockHeader } from '../block/header.js'
import type { BlockReceipts } from '../block/receipts.js'
import { toUnsigned } from '../chains/chain.js'
import type { EthSession } from '../eth/session.js'
import type { WaitOptions } from '../io/wait.js'
import { equalBytes } from '../kernels/bytes.js'
import { checkInteger } from '../kernels/checks.js'
import { type BlockInput, ChainChecker, withWholeBody } from './chain-checker.js'
import { ArchiveError, mismatch } from './errors.js'
import type { ArchiveBlock } from './execution-file.js'

/** What `fetchBlocks` takes. */
export interface FetchOptions extends WaitOptions {
  /** The number of the first block. */
  from: bigint | number
  /** If the peer has fewer, the iteration throws ERR_BLOCK_UNAVAILABLE. */
  count: number
  /**
   * That of the block before `from`. Without it, blocks from before the merge need every header
   * since genesis to be fetched first.
   */
  parentTotalDifficulty?: bigint | undefined
  /** The hash that the block before `from` must have. */
  parentHash?: Uint8Array | undefined
}

/** What geth serves at once. */
const HEADERS_PER_REQUEST = 1024

function unavailable(what: string, block: bigint): ArchiveError {
  return new ArchiveError('ERR_BLOCK_UNAVAILABLE', `the peer does not have its ${what}`, { block })
}

async function* headerBatches(
  session: EthSession,
  from: bigint,
  end: bigint,
  wait: WaitOptions,
): AsyncGenerator<BlockHeader[], void> {
  for (let start = from; start < end; ) {
    const limit = Math.min(HEADERS_PER_REQUEST, Number(end - start))
    const headers = await session.getBlockHeaders({ start, limit }, wait)
    const [first] = headers
    if (first === undefined) throw unavailable('header', start)
    if (start === 0n && !equalBytes(first.hash, session.status.genesisHash)) {
      throw mismatch("it is not the chain's genesis block", { block: 0n })
    }
    BlockHeader.hashAll(headers)
    yield headers
    start += BigInt(headers.length)
  }
}

/** Adds up the difficulties from genesis to `last`, along the chain that leads to it. */
async function sumDifficulties(
  session: EthSession,
  last: BlockHeader,
  wait: WaitOptions,
): Promise<bigint> {
  let total = 0n
  let parent: Uint8Array | undefined
  const follow = ({ number, hash, parentHash, difficulty }: BlockHeader): void => {
    if (parent && !equalBytes(parentHash, parent)) {
      throw mismatch('its parent is not the block before it', { block: number })
    }
    total += difficulty
    parent = hash
  }
  for await (const headers of headerBatches(session, 0n, last.number, wait)) headers.forEach(follow)
  follow(last)
  return total
}

/** Holds at most one reply of bodies and one of receipts. */
async function* completeBatches(
  session: EthSession,
  headers: readonly BlockHeader[],
  wait: WaitOptions,
): AsyncGenerator<BlockInput[], void> {
  let bodies: BlockBody[] = []
  let receipts: BlockReceipts[] = []
  for (let done = 0; done < headers.length; ) {
    const rest = headers.slice(done)
    const hashes = rest.map(({ hash }) => hash)
    ;[bodies, receipts] = await Promise.all([
      bodies.length > 0 ? bodies : session.getBlockBodies(hashes, wait),
      receipts.length > 0 ? receipts : session.getReceipts(hashes, wait),
    ])
    const count = Math.min(bodies.length, receipts.length)
    if (count === 0)
      throw unavailable(bodies.length === 0 ? 'body' : 'receipts', rest[0]?.number ?? 0n)
    yield rest.slice(0, count).map((header) => ({
      header,
      body: bodies.shift() as BlockBody,
      receipts: receipts.shift(),
    }))
    done += count
  }
}

/**
 * Downloads consecutive blocks with their receipts from one peer, checked against their headers
 * and one another. Whether they are canonical is for the caller to know.
 */
export async function* fetchBlocks(
  session: EthSession,
  options: FetchOptions,
): AsyncGenerator<ArchiveBlock, void> {
  const from = toUnsigned(options.from, 'from')
  const end = from + BigInt(checkInteger(options.count, 'count', 0, Number.MAX_SAFE_INTEGER))
  const { parentHash, parentTotalDifficulty } = options
  const wait = { signal: options.signal }
  const start = async (first: BlockInput): Promise<BlockInput> => {
    const { header } = first
    if (parentHash && !equalBytes(header.parentHash, parentHash)) {
      throw mismatch('its parent is not the block that was expected', { block: from })
    }
    if (parentTotalDifficulty !== undefined) {
      return { ...first, totalDifficulty: parentTotalDifficulty + header.difficulty }
    }
    if (header.difficulty === 0n) return first
    return { ...first, totalDifficulty: await sumDifficulties(session, header, wait) }
  }
  const chain = new ChainChecker()
  for await (const headers of headerBatches(session, from, end, wait)) {
    for await (const batch of completeBatches(session, headers, wait)) {
      if (batch[0]?.header.number === from) batch[0] = await start(withWholeBody(batch[0]))
      const totals = chain.add(batch)
      for (const [i, { header, body, receipts }] of batch.entries()) {
        const { number } = header
        yield { number, header, body, receipts, totalDifficulty: totals[i], proof: undefined }
      }
    }
  }
}
