import type { ExecutionArchive } from '../archive/execution-archive.js'
import type { ArchiveBlock } from '../archive/execution-file.js'
import type { HistoryNetwork } from '../portal/history.js'
import { Progress } from './progress.js'

/** Counts of bodies and sets of receipts, apart from `blocks`. */
export interface Seeded {
  blocks: number
  /** In our own store at the time. */
  stored: number
  /** Held by at least one other node. */
  spread: number
}

// Their two parts fill one offer, and share one write to the disk.
const BLOCKS_AT_ONCE = 32

/** Puts every block of an archive into the network, and shows progress. */
export async function seed(
  history: HistoryNetwork,
  archive: ExecutionArchive,
  signal: AbortSignal,
): Promise<Seeded> {
  const counts: Seeded = { blocks: 0, stored: 0, spread: 0 }
  const put = async ({ number, body, receipts }: ArchiveBlock): Promise<void> => {
    const results = await Promise.all([
      history.putBody(number, body, { signal }),
      receipts && history.putReceipts(number, receipts, { signal }),
    ])
    counts.blocks++
    counts.stored += results.filter((result) => result?.stored).length
    counts.spread += results.filter((result) => result?.holders).length
  }
  const progress = new Progress(() => `seeded ${counts.blocks} of ${archive.count} blocks`)
  try {
    const batch: ArchiveBlock[] = []
    for await (const block of archive.blocks({ signal })) {
      if (batch.push(block) === BLOCKS_AT_ONCE) await Promise.all(batch.splice(0).map(put))
    }
    await Promise.all(batch.map(put))
    return counts
  } finally {
    progress.finish()
  }
}
