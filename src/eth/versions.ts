// Each version of eth as its difference from the one before.
import { Cells, GetCells } from './cells.js'
import type { RequestCodec } from './codec.js'
import * as notices from './notices.js'
import * as requests from './requests.js'
import { statusWithDifficulty, statusWithRange } from './status.js'

// EIP-4938 took NodeData away.
const eth67 = {
  Status: statusWithDifficulty,
  NewBlockHashes: notices.NewBlockHashes,
  Transactions: notices.Transactions,
  GetBlockHeaders: requests.GetBlockHeaders,
  BlockHeaders: requests.BlockHeaders,
  GetBlockBodies: requests.GetBlockBodies,
  BlockBodies: requests.BlockBodies,
  NewBlock: notices.NewBlock,
  NewPooledTransactionHashes: notices.bareHashes,
  GetPooledTransactions: requests.GetPooledTransactions,
  PooledTransactions: requests.PooledTransactions,
  GetReceipts: requests.getWholeReceipts,
  Receipts: requests.receiptsWithBlooms,
}
const eth66 = { ...eth67, GetNodeData: requests.GetNodeData, NodeData: requests.NodeData }
// EIP-5793
const eth68 = { ...eth67, NewPooledTransactionHashes: notices.typedHashes }
// EIP-7642
const eth69 = {
  ...eth68,
  Status: statusWithRange,
  Receipts: requests.receiptsWithoutBlooms,
  BlockRangeUpdate: notices.BlockRangeUpdate,
}
// EIP-7975
const eth70 = {
  ...eth69,
  GetReceipts: requests.getPartialReceipts,
  Receipts: requests.partialReceipts,
}
// EIP-8159
const eth71 = {
  ...eth70,
  GetBlockAccessLists: requests.GetBlockAccessLists,
  BlockAccessLists: requests.BlockAccessLists,
}
// EIP-8070
const eth72 = {
  ...eth71,
  NewPooledTransactionHashes: notices.typedHashesWithCells,
  GetCells,
  Cells,
}

/**
 * The messages of each version, by name, each with its `id`, `encode` and `decode`. Of a request's
 * hashes, `decode` reads as many as would be served; of a reply's bodies or receipts, the first
 * that have 131,072 transactions together.
 */
export const ethMessages = {
  66: eth66,
  67: eth67,
  68: eth68,
  69: eth69,
  70: eth70,
  71: eth71,
  72: eth72,
} as const

/** Every message of any version, by name. */
export type EthMessages = (typeof ethMessages)[66] & (typeof ethMessages)[72]

/** A version of eth that is spoken here. */
export type EthVersion = keyof typeof ethMessages

/** The name of a message of some version. */
export type EthMessageType = keyof EthMessages

/** The versions that have a message. */
export type EthVersionWith<Type extends EthMessageType> = {
  [Version in EthVersion]: Type extends keyof (typeof ethMessages)[Version] ? Version : never
}[EthVersion]

/** The name of a request. */
export type EthRequestType = Extract<EthMessageType, `Get${string}`>

/** What is sent for a type of request, without its id. */
export type EthQuery<Type extends EthRequestType> =
  EthMessages[Type] extends RequestCodec<infer Query, unknown> ? Query : never

/** The name of a message that is announced. */
export type AnnouncementType = {
  [Type in Exclude<EthMessageType, 'Status'>]: EthMessages[Type]['kind'] extends 'notice'
    ? Type
    : never
}[Exclude<EthMessageType, 'Status'>]

/** What is sent for a type of announcement. */
export type AnnouncementInput<Type extends AnnouncementType> = Parameters<
  EthMessages[Type]['encode']
>[0]

/** Something that a peer told us unasked. Testing `type` narrows `data`. */
export type Announcement = {
  [Type in AnnouncementType]: {
    readonly type: Type
    readonly data: ReturnType<EthMessages[Type]['decode']>
    /** The payload as it was sent. */
    readonly raw: Uint8Array
  }
}[AnnouncementType]
