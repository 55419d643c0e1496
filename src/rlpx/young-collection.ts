// Payloads live outside V8's heap, so a program that only passes them on hardly fills the young
// generation, and dead payloads pile up until V8 starts a full collection, once for every 30 MB.
// That takes a fifth of such a program's time. Filling the young generation in time makes V8 free
// them with a young collection instead, for which it has no call.
import { getHeapSpaceStatistics } from 'node:v8'

/** V8 lets memory grow by the young generation's size and 8 MiB before a full collection. */
const MARGIN = 4 << 20
/** Filling more would cost as much as it saves. */
const MAX_FILL = 16 << 20
/** Small enough to be an ordinary young object. */
const FILLER_WORDS = 8192

/** Holds the newest filler, so that the compiler cannot leave it out. */
const fillers: unknown[] = []
let untilCollection = MARGIN

/** Counts memory that was taken for received bytes, and now and then brings on a young collection. */
export function countReceived(bytes: number): void {
  untilCollection -= bytes
  if (untilCollection > 0) return
  const young = getHeapSpaceStatistics().find((space) => space.space_name === 'new_space')
  const available = young?.space_available_size ?? Number.POSITIVE_INFINITY
  untilCollection = MARGIN + Math.min(available + (young?.space_used_size ?? 0), MAX_FILL)
  if (available > MAX_FILL) return
  for (let left = available; left >= 0; left -= 8 * FILLER_WORDS)
    fillers[0] = new Array(FILLER_WORDS)
  fillers.length = 0
}
