import { toUnsigned } from '../chains/chain.js'
import {
  type Body,
  checkedHash,
  checkedHashes,
  firstHashes,
  type RequestCodec,
  readExactly,
  readStrings,
  reply,
  request,
} from '../eth/codec.js'
import { badMessage } from '../eth/errors.js'
import { MAX_SERVED } from '../eth/limits.js'
import { accessListsBody, readCount } from '../eth/requests.js'
import { EMPTY } from '../kernels/bytes.js'
import { invalidArgument } from '../kernels/errors.js'
import { encoded } from '../rlp/encode.js'
import type { RlpCursor, RlpView } from '../rlp/view.js'
import { Account } from './account.js'

/** What every snap request has. */
export interface SizedQuery {
  /** The size at which the peer should stop adding to its reply. Default 512 KiB. */
  readonly responseBytes?: number | undefined
}

/** A range of the hashes that are a trie's keys. A bound that is left out is open. */
export interface Bounds {
  readonly origin?: Uint8Array | undefined
  /** The reply ends with the first key that is at or past it. */
  readonly limit?: Uint8Array | undefined
}

/** Which accounts to fetch, from the state with this `root`. */
export interface AccountRangeQuery extends Bounds, SizedQuery {
  readonly root: Uint8Array
}

/** Whose storage to fetch. The bounds are for the first of the accounts. */
export interface StorageRangesQuery extends Bounds, SizedQuery {
  readonly root: Uint8Array
  /** The hashes of the accounts. */
  readonly accounts: readonly Uint8Array[]
}

/** Which codes, or which blocks' access lists, to fetch. */
export interface HashesQuery extends SizedQuery {
  readonly hashes: readonly Uint8Array[]
}

/** Which trie nodes to fetch. */
export interface TrieNodesQuery extends SizedQuery {
  readonly root: Uint8Array
  /**
   * Each entry is one path in the account trie, or an account's hash and then paths in its storage
   * trie. Paths are hex-prefix encoded.
   */
  readonly paths: readonly (readonly Uint8Array[])[]
}

/** A query as a peer sent it. */
export type Received<Query> = Query & { readonly responseBytes: number }

/** Consecutive accounts, and the trie nodes that prove the two ends of the range. */
export interface AccountRange {
  readonly accounts: readonly Account[]
  readonly proof: readonly Uint8Array[]
}

/** One slot of an account's storage. */
export interface StorageSlot {
  /** The keccak-256 of its key. */
  readonly hash: Uint8Array
  /** As the trie holds it: the RLP of the value without its leading zeros. */
  readonly value: Uint8Array
}

/** Consecutive slots for each account. The proof is for the last list, if that is not whole. */
export interface StorageRanges {
  readonly slots: readonly (readonly StorageSlot[])[]
  readonly proof: readonly Uint8Array[]
}

/** What geth asks for. */
export const DEFAULT_RESPONSE_BYTES = 512 << 10
/** Two paths of 64 nibbles. */
const MAX_PROOF_NODES = 128
/** A hash and one more byte in a list. */
const MIN_ENTRY_SIZE = 35
export const LOWEST_HASH: Uint8Array = new Uint8Array(32)
export const HIGHEST_HASH: Uint8Array = new Uint8Array(32).fill(0xff)

function writeSize({ responseBytes = DEFAULT_RESPONSE_BYTES }: SizedQuery): bigint {
  return toUnsigned(responseBytes, 'responseBytes')
}

/** A bound of any length, which is taken as geth takes it: by its last 32 bytes, as a number. */
function readBound(fields: RlpCursor): Uint8Array | undefined {
  const tail = fields.next().bytes().subarray(-32)
  if (tail.length === 0) return undefined
  const bound = new Uint8Array(32)
  bound.set(tail, 32 - tail.length)
  return bound
}

/** A list of (hash, value) pairs whose hashes rise. */
function readEntries<Entry>(
  list: RlpView,
  make: (hash: Uint8Array, value: RlpView) => Entry,
): Entry[] {
  let previous: Uint8Array | undefined
  return list.items(Math.floor(list.size / MIN_ENTRY_SIZE)).map((item) =>
    readExactly(item, (fields) => {
      const hash = fields.next().bytes(32)
      if (previous && Buffer.compare(previous, hash) >= 0)
        throw badMessage('its hashes do not rise')
      previous = hash
      return make(hash, fields.next())
    }),
  )
}

/** The paths up to the most that are served. The rest are not read. */
function readPaths(list: RlpView): Uint8Array[][] {
  const sets: Uint8Array[][] = []
  for (let room = MAX_SERVED, rest = list.cursor(); room > 0 && !rest.done; ) {
    const paths = rest.next().cursor()
    const set = [paths.next().bytes()]
    while (!paths.done && set.length <= room) set.push(paths.next().bytes())
    room -= countPaths([set])
    sets.push(set)
  }
  return sets
}

/** How many nodes the paths name. */
export function countPaths(paths: TrieNodesQuery['paths']): number {
  return paths.reduce((count, set) => count + Math.max(1, set.length - 1), 0)
}

const hashesBody: Body<HashesQuery, Received<HashesQuery>> = {
  write: (query) => [checkedHashes(query.hashes), writeSize(query)],
  read: (fields) => ({
    hashes: firstHashes(fields.next(), MAX_SERVED),
    responseBytes: readCount(fields),
  }),
}

const everyVersion = {
  GetAccountRange: request<AccountRangeQuery, Received<AccountRangeQuery>>(0x00, 'AccountRange', {
    write: (query) => [
      checkedHash(query.root, 'root'),
      checkedHash(query.origin ?? LOWEST_HASH, 'origin'),
      checkedHash(query.limit ?? HIGHEST_HASH, 'limit'),
      writeSize(query),
    ],
    read: (fields) => ({
      root: fields.next().bytes(32),
      origin: fields.next().bytes(32),
      limit: fields.next().bytes(32),
      responseBytes: readCount(fields),
    }),
  }),
  AccountRange: reply<AccountRange>(0x01, {
    write: ({ accounts, proof }) => [
      accounts.map((account) => [account.hash, encoded(account.slim())]),
      proof,
    ],
    read: (fields) => ({
      accounts: readEntries(fields.next(), (hash, body) => new Account(hash, body).validate()),
      proof: readStrings(fields.next(), MAX_PROOF_NODES),
    }),
  }),
  GetStorageRanges: request<StorageRangesQuery, Received<StorageRangesQuery>>(
    0x02,
    'StorageRanges',
    {
      write: (query) => [
        checkedHash(query.root, 'root'),
        checkedHashes(query.accounts),
        query.origin ? checkedHash(query.origin, 'origin') : EMPTY,
        query.limit ? checkedHash(query.limit, 'limit') : EMPTY,
        writeSize(query),
      ],
      read: (fields) => ({
        root: fields.next().bytes(32),
        accounts: firstHashes(fields.next(), MAX_SERVED),
        origin: readBound(fields),
        limit: readBound(fields),
        responseBytes: readCount(fields),
      }),
    },
  ),
  StorageRanges: reply<StorageRanges>(0x03, {
    write: ({ slots, proof }) => [
      slots.map((list) => list.map(({ hash, value }) => [checkedHash(hash), value])),
      proof,
    ],
    read: (fields, maxItems) => {
      const lists = fields.next().items(maxItems)
      return {
        slots: lists.map((list) =>
          readEntries(list, (hash, value) => ({ hash, value: value.bytes() })),
        ),
        proof: readStrings(fields.next(), MAX_PROOF_NODES),
      }
    },
  }),
  GetByteCodes: request(0x04, 'ByteCodes', hashesBody),
  ByteCodes: reply<{ readonly codes: readonly Uint8Array[] }>(0x05, {
    write: ({ codes }) => [codes],
    read: (fields, maxItems) => ({ codes: readStrings(fields.next(), maxItems) }),
  }),
}

const snap1 = {
  ...everyVersion,
  GetTrieNodes: request<TrieNodesQuery, Received<TrieNodesQuery>>(0x06, 'TrieNodes', {
    write: (query) => {
      if (query.paths.some((set) => set.length === 0)) throw invalidArgument('a path set is empty')
      return [checkedHash(query.root, 'root'), query.paths, writeSize(query)]
    },
    read: (fields) => ({
      root: fields.next().bytes(32),
      paths: readPaths(fields.next()),
      responseBytes: readCount(fields),
    }),
  }),
  TrieNodes: reply<{ readonly nodes: readonly (Uint8Array | undefined)[] }>(0x07, {
    write: ({ nodes }) => [nodes.map((node) => node ?? EMPTY)],
    read: (fields, maxItems) => ({
      nodes: readStrings(fields.next(), maxItems).map((node) => (node.length ? node : undefined)),
    }),
  }),
}

// EIP-8189
const snap2 = {
  ...everyVersion,
  GetBlockAccessLists: request(0x08, 'BlockAccessLists', hashesBody),
  BlockAccessLists: reply(0x09, accessListsBody),
}

/** The messages of each version, by name, each with its `id`, `encode` and `decode`. */
export const snapMessages = { 1: snap1, 2: snap2 } as const

/** Every message of any version, by name. */
export type SnapMessages = (typeof snapMessages)[1] & (typeof snapMessages)[2]

/** A version of snap that is spoken here. */
export type SnapVersion = keyof typeof snapMessages

/** The name of a message of some version. */
export type SnapMessageType = keyof SnapMessages

/** The versions that have a message. */
export type SnapVersionWith<Type extends SnapMessageType> = {
  [Version in SnapVersion]: Type extends keyof (typeof snapMessages)[Version] ? Version : never
}[SnapVersion]

/** The name of a request. */
export type SnapRequestType = Extract<SnapMessageType, `Get${string}`>

/** What is sent for a type of request, without its id. */
export type SnapQuery<Type extends SnapRequestType> =
  SnapMessages[Type] extends RequestCodec<infer Query, unknown> ? Query : never
