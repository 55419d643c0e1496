import { SOFT_REPLY_SIZE } from '../eth/limits.js'
import {
  collectByPosition,
  collectPresent,
  type Eventually,
  type Supply,
  visitSupply,
} from '../eth/supply.js'
import { mapKey } from '../io/hex.js'
import { equalBytes } from '../kernels/bytes.js'
import type { Account } from './account.js'
import {
  type Bounds,
  countPaths,
  HIGHEST_HASH,
  LOWEST_HASH,
  type SnapMessages,
  type SnapRequestType,
  type StorageSlot,
  type TrieNodesQuery,
} from './messages.js'
import type { SnapSession } from './session.js'

/** A trie that ranges are served from. Where a range ends, and what it needs proved, is our job. */
export interface RangeSource<Entry> {
  /** The entries whose hash is `origin` or higher, in rising order. */
  entriesFrom(origin: Uint8Array): Supply<Entry>
  /** The nodes on the path from the root to `hash`, whether or not an entry is there. */
  prove(hash: Uint8Array): Eventually<Iterable<Uint8Array>>
}

/** What answers a peer's requests. A request with no handler gets an empty reply. */
export interface SnapHandlers {
  /** The account trie of the state with this root, or undefined if it is not known. */
  getAccountRange?(
    root: Uint8Array,
    session: SnapSession,
  ): Eventually<RangeSource<Account> | undefined>
  /** The storage trie of one account, or undefined if the root or the account is not known. */
  getStorageRanges?(
    query: { readonly root: Uint8Array; readonly account: Uint8Array },
    session: SnapSession,
  ): Eventually<RangeSource<StorageSlot> | undefined>
  /** The code for each hash. An undefined is passed over. */
  getByteCodes?(hashes: readonly Uint8Array[], session: SnapSession): Supply<Uint8Array | undefined>
  /** snap/1: the node, or undefined, for each path. None at all if the root is not known. */
  getTrieNodes?(
    query: Pick<TrieNodesQuery, 'root' | 'paths'>,
    session: SnapSession,
  ): Supply<Uint8Array | undefined>
  /** snap/2: the RLP of an access list, or undefined, for each block hash. */
  getBlockAccessLists?(
    hashes: readonly Uint8Array[],
    session: SnapSession,
  ): Supply<Uint8Array | undefined>
}

/** As in geth, storage may run this far over, to spare a contract from being split and proved. */
const STORAGE_SLACK = 1.1
const HASH_SIZE = 32

interface Range<Entry> {
  readonly entries: Entry[]
  readonly size: number
  /** Whether it ended before the trie did. */
  readonly isCut: boolean
}

/** Entries until `isFull`, or up to the first at or past the limit. At least one, if there is any. */
async function takeRange<Entry extends { hash: Uint8Array }>(
  source: RangeSource<Entry>,
  { origin = LOWEST_HASH, limit = HIGHEST_HASH }: Bounds,
  sizeOf: (entry: Entry) => number,
  isFull: (size: number) => boolean,
): Promise<Range<Entry>> {
  const entries: Entry[] = []
  let size = 0
  let isCut = false
  await visitSupply(source.entriesFrom(origin), Number.POSITIVE_INFINITY, (entry) => {
    isCut = entries.length > 0 && isFull(size)
    if (isCut) return false
    entries.push(entry)
    size += HASH_SIZE + sizeOf(entry)
    isCut = Buffer.compare(entry.hash, limit) >= 0
    return !isCut
  })
  return { entries, size, isCut }
}

/** The nodes that prove both ends of a range, each once. */
async function proveRange(
  source: RangeSource<unknown>,
  origin: Uint8Array,
  last: { hash: Uint8Array } | undefined,
): Promise<Uint8Array[]> {
  const nodes = [...(await source.prove(origin)), ...(last ? await source.prove(last.hash) : [])]
  return [...new Map(nodes.map((node) => [mapKey(node), node])).values()]
}

function softLimit({ responseBytes }: { responseBytes: number }): number {
  return Math.min(responseBytes, SOFT_REPLY_SIZE)
}

type Answers = {
  [Type in SnapRequestType]: (
    query: ReturnType<SnapMessages[Type]['decode']>,
    handlers: SnapHandlers,
    session: SnapSession,
  ) => Promise<object>
}

/** For each request, asks its handler and gives the fields of a reply within the limits. */
export const answers: Answers = {
  async GetAccountRange(query, handlers, session): Promise<object> {
    const source = await handlers.getAccountRange?.(query.root, session)
    if (source === undefined) return { accounts: [], proof: [] }
    const sizeOf = (account: Account): number => account.slim().length
    const { entries } = await takeRange(source, query, sizeOf, (size) => size > softLimit(query))
    // The specification lets a whole state go unproved, but geth's tests expect the proof.
    const proof = await proveRange(source, query.origin ?? LOWEST_HASH, entries.at(-1))
    return { accounts: entries, proof }
  },

  async GetStorageRanges(query, handlers, session): Promise<object> {
    const slots: StorageSlot[][] = []
    let proof: Uint8Array[] = []
    let total = 0
    const sizeOf = ({ value }: StorageSlot): number => value.length
    const isFull = (size: number): boolean =>
      total + size >= Math.floor(softLimit(query) * STORAGE_SLACK)
    for (const [index, account] of query.accounts.entries()) {
      const source = await handlers.getStorageRanges?.({ root: query.root, account }, session)
      if (source === undefined) return { slots: [], proof: [] }
      const bounds = index === 0 ? query : {}
      const { entries, size, isCut } = await takeRange(source, bounds, sizeOf, isFull)
      const { origin = LOWEST_HASH }: Bounds = bounds
      slots.push(entries)
      total += size
      if (isCut || !equalBytes(origin, LOWEST_HASH)) {
        proof = await proveRange(source, origin, entries.at(-1))
        break
      }
      if (total > 0 && total >= softLimit(query)) break
    }
    // geth sends no empty list. One in the middle stays, to keep the others in their places.
    while (slots.at(-1)?.length === 0) slots.pop()
    return { slots, proof }
  },

  async GetByteCodes(query, handlers, session): Promise<object> {
    const supply = handlers.getByteCodes?.(query.hashes, session)
    return { codes: await collectPresent(supply, query.hashes.length, softLimit(query)) }
  },

  async GetTrieNodes(query, handlers, session): Promise<object> {
    const { root, paths } = query
    const supply = handlers.getTrieNodes?.({ root, paths }, session)
    return { nodes: await collectByPosition(supply, countPaths(paths), softLimit(query)) }
  },

  async GetBlockAccessLists(query, handlers, session): Promise<object> {
    const { hashes } = query
    const supply = handlers.getBlockAccessLists?.(hashes, session) ?? hashes.map(() => undefined)
    return { accessLists: await collectByPosition(supply, hashes.length, softLimit(query)) }
  },
}
