import type { BlockBody } from '../block/body.js'
import type { BlockHeader } from '../block/header.js'
import type { BlockReceipts } from '../block/receipts.js'
import { Transaction } from '../block/transaction.js'
import type { WaitOptions } from '../io/wait.js'
import { broadcast } from '../rlpx/broadcast.js'
import { DisconnectReason } from '../rlpx/disconnect.js'
import type { Peer } from '../rlpx/peer.js'
import { AnnouncementQueue } from './announcement-queue.js'
import { Cells, type CellsQuery } from './cells.js'
import type { MessageTable, ReplyCodec } from './codec.js'
import { type RawChannel, unsupported } from './errors.js'
import { Exchange } from './exchange.js'
import { fetchReceipts } from './fetch-receipts.js'
import { answers, type EthHandlers } from './handlers.js'
import { MAX_RECEIPTS_ASKED, MAX_SERVED } from './limits.js'
import { checkAllAsked, checkCells, checkHeaders } from './reply-checks.js'
import type { RequestOptions, RequestSettings } from './requester.js'
import * as requests from './requests.js'
import { type BlockRange, rangeOf, type Status } from './status.js'
import {
  type Announcement,
  type AnnouncementInput,
  type AnnouncementType,
  type EthMessageType,
  type EthQuery,
  type EthRequestType,
  type EthVersion,
  type EthVersionWith,
  ethMessages,
} from './versions.js'

/** @internal */
export interface SessionSettings extends RequestSettings {
  readonly handlers: EthHandlers
  readonly onAnnouncement:
    | ((announcement: Announcement, session: EthSession) => unknown)
    | undefined
}

/**
 * eth with one peer, after Status. A peer may return fewer items than were asked for, or none. A
 * message that some versions lack compiles only once `has` has confirmed it.
 */
export class EthSession<Version extends EthVersion = EthVersion> {
  readonly peer: Peer
  /** The version that was negotiated. */
  readonly version: Version
  /** What the peer said on connecting. */
  readonly status: Status
  /** What `afterStatus` returned. */
  readonly extension: unknown
  /** @internal */
  readonly channel: RawChannel
  readonly #settings: SessionSettings
  readonly #table: MessageTable
  readonly #exchange: Exchange
  readonly #queue = new AnnouncementQueue(({ type, raw }) => this.#decode(type, raw))
  #blockRange: BlockRange | undefined

  /** @internal */
  constructor(channel: RawChannel, status: Status, extension: unknown, settings: SessionSettings) {
    this.peer = channel.peer
    this.version = channel.version as Version
    this.status = status
    this.extension = extension
    this.channel = channel
    this.#settings = settings
    this.#table = ethMessages[this.version]
    this.#blockRange = rangeOf(status)
    this.#exchange = new Exchange(channel, this.#table, settings)
    this.#exchange.start(
      (type, query) => answers[type as keyof typeof answers](query, settings.handlers, this),
      (type, raw) => this.#announced(this.#decode(type, raw)),
    )
    this.peer.closed.then(() => this.#queue.end())
  }

  /** The blocks that the peer last said it serves. Undefined before eth/69. */
  get blockRange(): BlockRange | undefined {
    return this.#blockRange
  }

  /** How many announcements were forgotten because nobody read them in time. */
  get droppedAnnouncements(): number {
    return this.#queue.dropped
  }

  /** Whether the negotiated version has a message. */
  has<Type extends EthMessageType>(type: Type): this is EthSession<EthVersionWith<Type>> {
    return Object.hasOwn(this.#table, type)
  }

  /** Headers, checked to be those of the query. Whether they are the chain's is not checked. */
  async getBlockHeaders(
    query: requests.HeadersQuery,
    options?: RequestOptions,
  ): Promise<BlockHeader[]> {
    const reply = requests.BlockHeaders
    const limit = Number(query.limit)
    const sent = limit > MAX_SERVED ? { ...query, limit: MAX_SERVED } : query
    const { headers } = await this.#exchange.ask('GetBlockHeaders', sent, reply, limit, options)
    checkHeaders(headers, query)
    return headers
  }

  /** Bodies, in the order of the hashes. Check them with `verifyBlocks`. */
  async getBlockBodies(
    hashes: readonly Uint8Array[],
    options?: RequestOptions,
  ): Promise<BlockBody[]> {
    return (await this.#ask('GetBlockBodies', { hashes }, requests.BlockBodies, options)).bodies
  }

  /**
   * The receipts of blocks, in the order of the hashes. Those that a reply cut short are fetched
   * to their end, with a new `timeout` for each part. Check them with `verifyBlocks`.
   */
  getReceipts(hashes: readonly Uint8Array[], options?: RequestOptions): Promise<BlockReceipts[]> {
    const reply = ethMessages[this.version].Receipts
    const sent = Array.isArray(hashes) ? hashes.slice(0, MAX_RECEIPTS_ASKED) : hashes
    return fetchReceipts((query) => this.#ask('GetReceipts', query, reply, options), sent)
  }

  /** Those of the transactions that are in the peer's pool, checked against the hashes. */
  async getPooledTransactions(
    hashes: readonly Uint8Array[],
    options?: RequestOptions,
  ): Promise<Transaction[]> {
    const reply = requests.PooledTransactions
    const { transactions } = await this.#ask('GetPooledTransactions', { hashes }, reply, options)
    checkAllAsked(Transaction.hashAll(transactions), hashes)
    return transactions
  }

  /** Trie nodes and contract code by hash. Only eth/66 has it. */
  async getNodeData(
    this: EthSession<EthVersionWith<'GetNodeData'>>,
    hashes: readonly Uint8Array[],
    options?: RequestOptions,
  ): Promise<Uint8Array[]> {
    return (await this.#ask('GetNodeData', { hashes }, requests.NodeData, options)).nodes
  }

  /**
   * The RLP of each block's access list, or undefined where the peer lacks it. Its keccak-256 must
   * be the header's `blockAccessListHash`. From eth/71 on.
   */
  async getBlockAccessLists(
    this: EthSession<EthVersionWith<'GetBlockAccessLists'>>,
    hashes: readonly Uint8Array[],
    options?: RequestOptions,
  ): Promise<(Uint8Array | undefined)[]> {
    const reply = requests.BlockAccessLists
    return [...(await this.#ask('GetBlockAccessLists', { hashes }, reply, options)).accessLists]
  }

  /** Cells of the blobs of pooled transactions. Their proofs are not checked. From eth/72 on. */
  getCells(
    this: EthSession<EthVersionWith<'GetCells'>>,
    query: CellsQuery,
    options?: RequestOptions,
  ): Promise<Cells> {
    // The specification has a peer dropped for cells that were not asked for.
    const read = (payload: Uint8Array): Cells => {
      const { transactions, cellMask } = Cells.decode(payload, query.hashes.length)
      checkCells({ transactions, cellMask }, query)
      return { transactions, cellMask }
    }
    return this.#exchange.request('GetCells', query, read, options)
  }

  /** Any request. Resolves to the payload of its reply, of which only the request id was read. */
  requestRaw<Type extends EthRequestType>(
    this: EthSession<EthVersionWith<Type>>,
    type: Type,
    query: EthQuery<Type>,
    options?: RequestOptions,
  ): Promise<Uint8Array> {
    return this.#exchange.request(type, query, (payload) => payload, options)
  }

  /** Sends an announcement. Returns false if the sender should wait for `drain`. */
  announce<Type extends AnnouncementType>(
    this: EthSession<EthVersionWith<Type>>,
    type: Type,
    value: AnnouncementInput<Type>,
  ): boolean {
    if (!isAnnouncement(this.#table, type)) throw unsupported(this.channel, type)
    return this.channel.send(type, value)
  }

  /** Resolves when there is room to send again. Rejects if the connection ends first. */
  drain(options?: WaitOptions): Promise<void> {
    return this.channel.drain(options)
  }

  /**
   * What the peer announces, starting with what it said lately, until the connection ends. It has
   * one reader at a time, who loses the oldest by falling too far behind.
   */
  announcements(options?: WaitOptions): AsyncGenerator<Announcement, void> {
    return this.#queue.read(options?.signal)
  }

  #ask<Output>(
    type: string,
    query: { hashes: readonly Uint8Array[] },
    reply: ReplyCodec<never, Output>,
    options: RequestOptions | undefined,
  ): Promise<Output> {
    return this.#exchange.ask(type, query, reply, query.hashes?.length, options)
  }

  #decode(type: string, raw: Uint8Array): Announcement {
    if (!isAnnouncement(this.#table, type)) throw new Error('the handshake is over')
    return { type, data: this.#table[type]?.decode(raw), raw } as Announcement
  }

  #announced(announcement: Announcement): void {
    if (announcement.type === 'BlockRangeUpdate') this.#blockRange = announcement.data
    const { onAnnouncement } = this.#settings
    if (onAnnouncement === undefined || this.#queue.hasReader) this.#queue.push(announcement)
    const failed = (error: unknown): void => {
      void this.peer.disconnect(DisconnectReason.subprotocolError, error ?? 'a callback failed')
    }
    try {
      const result = onAnnouncement?.(announcement, this)
      if (result instanceof Promise) result.catch(failed)
    } catch (error) {
      failed(error)
    }
  }
}

function isAnnouncement(table: MessageTable, type: string): boolean {
  return table[type]?.kind === 'notice' && type !== 'Status'
}

/**
 * Sends one announcement to many peers, encoded and compressed once for each form that it has
 * among their versions. Those whose version lacks it are passed over. Returns how many got it.
 */
export function announceToAll<Type extends AnnouncementType>(
  sessions: Iterable<EthSession>,
  type: Type,
  value: AnnouncementInput<Type>,
): number {
  const able = [...sessions].filter(({ version }) => isAnnouncement(ethMessages[version], type))
  return broadcast(
    able.map(({ channel }) => channel),
    type,
    value,
  )
}
