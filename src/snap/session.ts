import { splitHashes } from '../block/fields.js'
import { keccak256Batch } from '../crypto/keccak.js'
import type { ReplyCodec } from '../eth/codec.js'
import { type RawChannel, wrongReply } from '../eth/errors.js'
import { Exchange } from '../eth/exchange.js'
import { checkAllAsked } from '../eth/reply-checks.js'
import type { RequestOptions, RequestSettings } from '../eth/requester.js'
import { mapKey } from '../io/hex.js'
import { viewFirst } from '../rlp/view.js'
import type { Peer } from '../rlpx/peer.js'
import { answers, type SnapHandlers } from './handlers.js'
import {
  type AccountRange,
  type AccountRangeQuery,
  type Bounds,
  countPaths,
  DEFAULT_RESPONSE_BYTES,
  type HashesQuery,
  type SizedQuery,
  type SnapMessageType,
  type SnapQuery,
  type SnapRequestType,
  type SnapVersion,
  type SnapVersionWith,
  type StorageRanges,
  type StorageRangesQuery,
  snapMessages,
  type TrieNodesQuery,
} from './messages.js'

/** A peer may add one item beyond the size asked for. This is the most that one takes. */
const LAST_ITEM_SIZE = {
  /** An account, a slot or a trie node, and the headers of lists that are empty. */
  entry: 4096,
  /** Sixteen times the limit on code that EIP-170 set. */
  code: 384 << 10,
  accessList: Number.POSITIVE_INFINITY,
}

function checkOrigin(first: { hash: Uint8Array } | undefined, { origin }: Bounds): void {
  if (first && origin && Buffer.compare(first.hash, origin) < 0) {
    throw wrongReply('it starts before the origin')
  }
}

/**
 * snap with one peer. A peer may return less than was asked for, and returns nothing for a state
 * that it does not have. Proofs are passed on, not checked.
 */
export class SnapSession<Version extends SnapVersion = SnapVersion> {
  readonly peer: Peer
  /** The version that was negotiated. */
  readonly version: Version
  readonly #exchange: Exchange

  /** @internal */
  constructor(channel: RawChannel, settings: RequestSettings, handlers: SnapHandlers) {
    this.peer = channel.peer
    this.version = channel.version as Version
    this.#exchange = new Exchange(channel, snapMessages[this.version], settings)
    this.#exchange.start((type, query) =>
      answers[type as keyof typeof answers](query, handlers, this),
    )
  }

  /** Whether the negotiated version has a message. */
  has<Type extends SnapMessageType>(type: Type): this is SnapSession<SnapVersionWith<Type>> {
    return Object.hasOwn(snapMessages[this.version], type)
  }

  /** Consecutive accounts. The last may be past `limit`, which shows that none is left before. */
  async getAccountRange(query: AccountRangeQuery, options?: RequestOptions): Promise<AccountRange> {
    const reply = snapMessages[1].AccountRange
    const { accounts, proof } = await this.#ask('GetAccountRange', query, reply, 0, options)
    checkOrigin(accounts[0], query)
    return { accounts, proof }
  }

  /** Consecutive slots for each account. geth gives no list for an account that has no slots. */
  async getStorageRanges(
    query: StorageRangesQuery,
    options?: RequestOptions,
  ): Promise<StorageRanges> {
    const reply = snapMessages[1].StorageRanges
    const count = query.accounts?.length
    const { slots, proof } = await this.#ask('GetStorageRanges', query, reply, count, options)
    checkOrigin(slots[0]?.[0], query)
    return { slots, proof }
  }

  /** The code for each hash, checked against it, or undefined where the reply has none. */
  async getByteCodes(
    query: HashesQuery,
    options?: RequestOptions,
  ): Promise<(Uint8Array | undefined)[]> {
    const reply = snapMessages[1].ByteCodes
    const count = query.hashes?.length
    const { codes } = await this.#ask('GetByteCodes', query, reply, count, options, 'code')
    const hashes = splitHashes(keccak256Batch(codes))
    checkAllAsked(hashes, query.hashes)
    const byHash = new Map(hashes.map((hash, i) => [mapKey(hash), codes[i]]))
    return query.hashes.map((hash) => byHash.get(mapKey(hash)))
  }

  /** Trie nodes in the order of the paths, undefined where there is none. Only snap/1 has it. */
  async getTrieNodes(
    this: SnapSession<SnapVersionWith<'GetTrieNodes'>>,
    query: TrieNodesQuery,
    options?: RequestOptions,
  ): Promise<(Uint8Array | undefined)[]> {
    const reply = snapMessages[1].TrieNodes
    const count = countPaths(query.paths)
    return [...(await this.#ask('GetTrieNodes', query, reply, count, options)).nodes]
  }

  /** The RLP of each block's access list, or undefined where the peer lacks it. From snap/2 on. */
  async getBlockAccessLists(
    this: SnapSession<SnapVersionWith<'GetBlockAccessLists'>>,
    query: HashesQuery,
    options?: RequestOptions,
  ): Promise<(Uint8Array | undefined)[]> {
    const codec = snapMessages[2].BlockAccessLists
    const count = query.hashes?.length
    const reply = await this.#ask('GetBlockAccessLists', query, codec, count, options, 'accessList')
    return [...reply.accessLists]
  }

  /** Any request. Resolves to the payload of its reply, of which only the request id was read. */
  requestRaw<Type extends SnapRequestType>(
    this: SnapSession<SnapVersionWith<Type>>,
    type: Type,
    query: SnapQuery<Type>,
    options?: RequestOptions,
  ): Promise<Uint8Array> {
    return this.#exchange.request(type, query, (payload) => payload, options)
  }

  #ask<Output>(
    type: string,
    query: SizedQuery,
    reply: ReplyCodec<never, Output>,
    maxItems: number,
    options: RequestOptions | undefined,
    item: keyof typeof LAST_ITEM_SIZE = 'entry',
  ): Promise<Output> {
    const asked = Number(query.responseBytes ?? DEFAULT_RESPONSE_BYTES)
    const read = (payload: Uint8Array): Output => {
      // The size asked for is a soft limit. Like geth, we draw the line at twice as much.
      const { size } = viewFirst(payload).at(1)
      if (size > 2 * asked + LAST_ITEM_SIZE[item]) {
        throw new Error(`it has ${size} bytes where ${asked} were asked for`)
      }
      return reply.decode(payload, maxItems)
    }
    return this.#exchange.request(type, query, read, options)
  }
}
