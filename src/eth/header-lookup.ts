import type { BlockHeader } from '../block/header.js'
import { equalBytes } from '../kernels/bytes.js'
import type { ReceivedHeadersQuery } from './requests.js'
import type { Eventually } from './supply.js'

/** Where `lookUpHeaders` finds headers. */
export interface HeaderSource {
  /** The header of the canonical chain. */
  byNumber(number: bigint): Eventually<BlockHeader | undefined>
  /** Any header, canonical or not. */
  byHash(hash: Uint8Array): Eventually<BlockHeader | undefined>
}

const MAX_NUMBER = 2n ** 64n - 1n

/**
 * The headers that a query asks for, up to the first that is missing. From a block that is not
 * canonical, only its ancestors are served, and only without `skip`.
 */
export async function* lookUpHeaders(
  source: HeaderSource,
  { start, limit, skip, reverse }: ReceivedHeadersQuery,
): AsyncGenerator<BlockHeader, void> {
  if (limit === 0) return
  const isByHash = start instanceof Uint8Array
  let header = await (isByHash ? source.byHash(start) : source.byNumber(start))
  if (header === undefined) return
  yield header
  if (limit === 1) return
  const canonical = isByHash ? await source.byNumber(header.number) : header
  const isCanonical = canonical !== undefined && equalBytes(canonical.hash, header.hash)
  if (!isCanonical && (!reverse || skip > 0n)) return
  const step = reverse ? -1n - skip : 1n + skip
  for (let count = 1; count < limit; count++) {
    const number: bigint = header.number + step
    if (number < 0n || number > MAX_NUMBER) return
    header = await (isCanonical ? source.byNumber(number) : source.byHash(header.parentHash))
    if (header === undefined) return
    yield header
  }
}
