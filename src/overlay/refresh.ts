import { refreshPause } from '../enr/dht/refresh.js'
import { doNothing } from '../io/do-nothing.js'
import { sleep } from '../io/sleep.js'
import { xorBytes } from '../kernels/bytes.js'
import type { Settings } from './settings.js'

/** What upkeep needs of an overlay. */
export interface Refreshable {
  readonly localKey: Uint8Array
  readonly table: { readonly size: number }
  bootstrap(): Promise<void>
  lookup(target: Uint8Array): Promise<unknown>
}

// The few nodes of a table thinner than this may be cut off from the rest.
const THIN_TABLE_SIZE = 4

/** A key at a log distance of 1 or more from `key`, with the bits of `noise` where there is a choice. */
export function keyAt(key: Uint8Array, distance: number, noise: Uint8Array): Uint8Array {
  const shared = 8 * key.length - distance
  const difference = new Uint8Array(noise).fill(0, 0, shared >>> 3)
  const bit = 0x80 >>> (shared & 7)
  difference[shared >>> 3] = bit | ((difference[shared >>> 3] as number) & (bit - 1))
  return xorBytes(key, difference)
}

/** Joins, then fills the table by turns anywhere and near our own key, until `closed`. */
export async function keepFilling(
  overlay: Refreshable,
  { clock, randomBytes }: Settings,
  closed: AbortSignal,
): Promise<void> {
  const { table, localKey } = overlay
  for (let round = 0, idleRounds = 0; !closed.aborted; round++) {
    const sizeBefore = table.size
    const target = round % 2 === 0 ? localKey : randomBytes(localKey.length)
    if (sizeBefore < THIN_TABLE_SIZE) await overlay.bootstrap().catch(doNothing)
    await overlay.lookup(target).catch(doNothing)
    idleRounds = table.size > sizeBefore ? 0 : idleRounds + 1
    await sleep(clock, refreshPause(table.size, idleRounds), closed).catch(doNothing)
  }
}
