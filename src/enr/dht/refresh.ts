import { sleep } from '../../io/sleep.js'
import { BUCKET_SIZE, type NodeTable } from './node-table.js'
import type { Settings } from './settings.js'
import type { Walker } from './walker.js'

const MIN_PAUSE = 1000
const MAX_PAUSE = 10 * 60_000
const ENTRIES_PER_DOUBLING = 10
// A small network stays thin for good, so rounds that find nobody lengthen the pause as well.
const MAX_IDLE_DOUBLINGS = 4

/** The ms between two rounds, for a table of `size` that `idleRounds` in a row have not grown. */
export function refreshPause(size: number, idleRounds: number): number {
  const doublings = size / ENTRIES_PER_DOUBLING + Math.min(idleRounds, MAX_IDLE_DOUBLINGS)
  return Math.min(MIN_PAUSE * 2 ** doublings, MAX_PAUSE)
}

/** Ends by rejecting, once `closed`. */
async function fill(
  walker: Walker,
  { table }: NodeTable,
  { clock }: Settings,
  closed: AbortSignal,
): Promise<never> {
  for (let round = 0, idleRounds = 0; ; round++) {
    const sizeBefore = table.size
    // The few nodes of a thin table may be cut off from the rest. An empty one greets as it searches.
    if (sizeBefore > 0 && sizeBefore < BUCKET_SIZE) await walker.greet()
    if (sizeBefore === 0) round = 0
    // Others find us through our nearest neighbours, and one lookup from a cold start may miss them.
    const target = round === 0 || round % 2 === 1 ? walker.ownTarget : walker.randomTarget()
    await walker.search({ target, signal: closed, sparesNewcomers: true })
    idleRounds = table.size > sizeBefore ? 0 : idleRounds + 1
    await sleep(clock, refreshPause(table.size, idleRounds), closed)
  }
}

/** Fills the table until `closed`, by turns near our own id and anywhere. */
export function keepFilling(
  walker: Walker,
  nodes: NodeTable,
  settings: Settings,
  closed: AbortSignal,
): void {
  fill(walker, nodes, settings, closed).catch((error) => {
    if (!closed.aborted) throw error
  })
}
