type ValueOf<Table> = Table[keyof Table]

function namesOf<Code extends number>(codes: Readonly<Record<string, Code>>): Record<Code, string> {
  const pairs = Object.entries(codes).map(([name, code]) => [code, name])
  return Object.fromEntries(pairs)
}

/** Why a connection is ended. */
export const DISCONNECT_REASON = {
  DISCONNECT_REQUESTED: 0,
  NETWORK_ERROR: 1,
  PROTOCOL_ERROR: 2,
  USELESS_PEER: 3,
  TOO_MANY_PEERS: 4,
  ALREADY_CONNECTED: 5,
  INCOMPATIBLE_VERSION: 6,
  INVALID_IDENTITY: 7,
  CLIENT_QUITTING: 8,
  UNEXPECTED_IDENTITY: 9,
  SAME_IDENTITY: 10,
  TIMEOUT: 11,
  SUBPROTOCOL_ERROR: 16,
} as const
export type DISCONNECT_REASON = ValueOf<typeof DISCONNECT_REASON>
/** The name of each `DISCONNECT_REASON`. */
export const DisconnectReasonNames: Record<DISCONNECT_REASON, string> = namesOf(DISCONNECT_REASON)

/** The messages of the base protocol. */
export const PREFIXES = { HELLO: 0, DISCONNECT: 1, PING: 2, PONG: 3 } as const
export type PREFIXES = ValueOf<typeof PREFIXES>
/** The name of each of the `PREFIXES`. */
export const PrefixesNames: Record<PREFIXES, string> = namesOf(PREFIXES)

/** The capabilities that are built in. */
export const ProtocolType = { ETH: 'eth', SNAP: 'snap' } as const
export type ProtocolType = ValueOf<typeof ProtocolType>

/** The messages of every version of eth. */
export const EthMessageCodes = {
  STATUS: 0,
  NEW_BLOCK_HASHES: 1,
  TX: 2,
  GET_BLOCK_HEADERS: 3,
  BLOCK_HEADERS: 4,
  GET_BLOCK_BODIES: 5,
  BLOCK_BODIES: 6,
  NEW_BLOCK: 7,
  NEW_POOLED_TRANSACTION_HASHES: 8,
  GET_POOLED_TRANSACTIONS: 9,
  POOLED_TRANSACTIONS: 10,
  GET_NODE_DATA: 13,
  NODE_DATA: 14,
  GET_RECEIPTS: 15,
  RECEIPTS: 16,
  BLOCK_RANGE_UPDATE: 17,
  GET_BLOCK_ACCESS_LISTS: 18,
  BLOCK_ACCESS_LISTS: 19,
  GET_CELLS: 20,
  CELLS: 21,
} as const
export type EthMessageCodes = ValueOf<typeof EthMessageCodes>
/** The name of each of the `EthMessageCodes`. */
export const EthMessageCodeNames: Record<EthMessageCodes, string> = namesOf(EthMessageCodes)

/** The messages of snap/1. */
export const SnapMessageCodes = {
  GET_ACCOUNT_RANGE: 0,
  ACCOUNT_RANGE: 1,
  GET_STORAGE_RANGES: 2,
  STORAGE_RANGES: 3,
  GET_BYTE_CODES: 4,
  BYTE_CODES: 5,
  GET_TRIE_NODES: 6,
  TRIE_NODES: 7,
} as const
export type SnapMessageCodes = ValueOf<typeof SnapMessageCodes>
/** The name of each of the `SnapMessageCodes`. */
export const SnapMessageCodeNames: Record<SnapMessageCodes, string> = namesOf(SnapMessageCodes)
