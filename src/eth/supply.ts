import { MAX_REPLY_ITEMS_SIZE, SOFT_REPLY_SIZE } from './limits.js'

/** A value, or the promise of one. */
export type Eventually<Value> = Value | Promise<Value>

/**
 * What a handler returns: an array or a generator, synchronous or not. Items are taken only until
 * the reply is full, so a generator does no work that would be thrown away.
 */
export type Supply<Item> = Eventually<Iterable<Eventually<Item>> | AsyncIterable<Item>>

/** Covers the RLP header of an item that is sent as a string. */
const ITEM_OVERHEAD = 4

/**
 * Shows items to `visit` until it returns false, or `maxItems` have been seen. `for await` would
 * cost each item of an array several promises.
 */
export async function visitSupply<Item>(
  supply: Supply<Item> | undefined,
  maxItems: number,
  visit: (item: Item) => boolean,
): Promise<void> {
  const items = (await supply) ?? []
  // A promise that is left in an array must not fail unheard, which would end the process.
  if (Array.isArray(items))
    for (const item of items) if (item instanceof Promise) item.catch(() => {})
  let room = maxItems
  if (room === 0) return
  if (Symbol.asyncIterator in items) {
    for await (const item of items) if (!visit(item) || --room === 0) return
    return
  }
  for (const item of items) {
    if (!visit(item instanceof Promise ? await item : item) || --room === 0) return
  }
}

/** The items of one reply, kept within the size limits. */
export class ReplyItems<Item> {
  readonly items: Item[] = []
  readonly #softLimit: number
  #size = 0

  constructor(softLimit: number = SOFT_REPLY_SIZE) {
    this.#softLimit = softLimit
  }

  /** How many bytes are left before the hard limit. */
  get room(): number {
    return MAX_REPLY_ITEMS_SIZE - this.#size - ITEM_OVERHEAD
  }

  /** Adds the item if it fits. Returns whether another may follow. */
  add(item: Item, size: number): boolean {
    if (size > this.room) return false
    this.items.push(item)
    this.#size += size + ITEM_OVERHEAD
    return this.#size - ITEM_OVERHEAD * this.items.length <= this.#softLimit
  }
}

/** Bytes that stand for the hashes of a request by position, with undefined for a gap. */
export async function collectByPosition(
  supply: Supply<Uint8Array | undefined> | undefined,
  count: number,
  softLimit?: number,
): Promise<(Uint8Array | undefined)[]> {
  const reply = new ReplyItems<Uint8Array | undefined>(softLimit)
  await visitSupply(supply, count, (item) => reply.add(item, item?.length ?? 0))
  return reply.items
}

/** The same with the gaps left out. */
export async function collectPresent(
  supply: Supply<Uint8Array | undefined> | undefined,
  count: number,
  softLimit?: number,
): Promise<Uint8Array[]> {
  return (await collectByPosition(supply, count, softLimit)).filter((item) => item !== undefined)
}
