// Each version of eth as its difference from the one before.
import { Cells, GetCells } from './cells.js'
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
 * hashes, `decode` reads as many as would be served.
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

type Tables = typeof ethMessages
export type AllMessages = Tables[66] & Tables[72]

/** A version of eth that is spoken here. */
export type EthVersion = keyof Tables

/** The name of a message of some version. */
export type EthMessageType = keyof AllMessages

/** The versions that have a message. */
export type EthVersionWith<Type extends EthMessageType> = {
  [Version in EthVersion]: Type extends keyof Tables[Version] ? Version : never
}[EthVersion]

/** The names of the messages of one kind. */
export type TypesOfKind<Table, Kind> = {
  [Type in keyof Table]: Table[Type] extends { kind: Kind } ? Type : never
}[keyof Table]

/** The name of a message that is announced. */
export type AnnouncementType = Exclude<TypesOfKind<AllMessages, 'notice'>, 'Status'>

/** What is sent for a type of announcement. */
export type AnnouncementInput<Type extends AnnouncementType> = Parameters<
  AllMessages[Type]['encode']
>[0]

/** Something that a peer told us unasked. Testing `type` narrows `data`. */
export type Announcement = {
  [Type in AnnouncementType]: {
    readonly type: Type
    readonly data: ReturnType<AllMessages[Type]['decode']>
    /** The payload as it was sent. */
    readonly raw: Uint8Array
  }
}[AnnouncementType]
