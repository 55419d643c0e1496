// The numbers are geth's, unless they say otherwise. eth and snap share them.

/** A larger message is neither sent nor accepted. */
export const MAX_MESSAGE_SIZE = 10 << 20
/** What the items of one reply may take: the rest is for its headers and its request id. */
export const MAX_REPLY_ITEMS_SIZE = MAX_MESSAGE_SIZE - 1024
/** Nothing is added to a reply that has reached this size. */
export const SOFT_REPLY_SIZE = 2 << 20

/** Headers, bodies, receipts, access lists, codes and trie nodes looked up for one request. */
export const MAX_SERVED = 1024
/** Nethermind fails a request for more blocks' receipts, or for more than `MAX_SERVED` headers. */
export const MAX_RECEIPTS_ASKED = 512
/** Pooled transactions, or their cells, looked up for one request. */
export const MAX_POOL_LOOKUPS = 4096

/** Items in an announcement that we send: the specification's soft limit. */
export const MAX_ANNOUNCED = 4096
/** Whole transactions in an announcement that we accept. */
export const MAX_RECEIVED_TRANSACTIONS = 5000
/** Hashes in an announcement, or items in a reply, that we accept. Ours: geth has no such limit. */
export const MAX_RECEIVED_ITEMS = 65_536
/**
 * Transactions, or receipts, of one block. Ours: a body must fit in one message, and a signed
 * transfer takes more than 80 bytes.
 */
export const MAX_BLOCK_TRANSACTIONS = MAX_MESSAGE_SIZE / 80
