// The fields of each type of transaction, as data.
import type { RlpView } from '../rlp/view.js'
import { fixedStrings } from './fields.js'
import {
  address,
  anyBytes,
  capacityOf,
  fixedBytes,
  hash32,
  integer,
  listOf,
  type Shape,
  struct,
  uint64,
  uint256,
} from './shapes.js'

/** An account and the storage slots that a transaction says it will touch (EIP-2930). */
export interface AccessListEntry {
  readonly address: Uint8Array
  readonly storageKeys: Uint8Array[]
}

/** An account's signed permission to run another's code (EIP-7702). */
export interface Authorization {
  readonly chainId: bigint
  readonly address: Uint8Array
  readonly nonce: bigint
  readonly yParity: number
  readonly r: bigint
  readonly s: bigint
}

/** What travels with a blob transaction between pools, and is left out of blocks. */
export interface BlobSidecar {
  /** 0 has a proof for each blob (EIP-4844), and 1 a proof for each cell (EIP-7594). */
  readonly version: number
  /** Empty from eth/72 on, where cells are fetched by themselves. */
  readonly blobs: Uint8Array[]
  readonly commitments: Uint8Array[]
  readonly proofs: Uint8Array[]
}

export const BLOB_TYPE = 3
/** Higher first bytes belong to RLP (EIP-2718). */
export const MAX_TYPE = 0x7f
const BLOB_SIZE = 131_072
const KZG_SIZE = 48
const MIN_ACCESS_ENTRY_SIZE = 23
const MIN_AUTHORIZATION_SIZE = 27

const accessList = listOf(
  struct('entry', { address, storageKeys: listOf(hash32) }),
  MIN_ACCESS_ENTRY_SIZE,
)
const authorizationList = listOf(
  struct('authorization', {
    chainId: uint256,
    address,
    nonce: uint64,
    yParity: integer(1),
    r: uint256,
    s: uint256,
  }),
  MIN_AUTHORIZATION_SIZE,
)

/** Empty when the transaction creates a contract. */
const addressOrNone: Shape = (item) => (item.size === 0 ? anyBytes(item) : address(item))

const call = { gasLimit: uint64, to: addressOrNone, value: uint256, data: anyBytes }
const legacy = { nonce: uint64, gasPrice: uint256, ...call }
const dynamicFee = {
  chainId: uint256,
  nonce: uint64,
  maxPriorityFeePerGas: uint256,
  maxFeePerGas: uint256,
  ...call,
  accessList,
}
const signature = { v: uint256, r: uint256, s: uint256 }

/** The signed fields, indexed by type. */
const SIGNED_FIELDS = [
  legacy,
  { chainId: uint256, ...legacy, accessList },
  dynamicFee,
  { ...dynamicFee, to: address, maxFeePerBlobGas: uint256, blobVersionedHashes: listOf(hash32) },
  { ...dynamicFee, to: address, authorizationList },
] as const

type KeysOfEach<Union> = Union extends unknown ? keyof Union : never
export type FieldName = KeysOfEach<(typeof SIGNED_FIELDS)[number]> | keyof typeof signature

export interface TransactionLayout {
  readonly shape: Shape
  /** How many fields come before the signature's three. */
  readonly signedFields: number
  readonly indexOf: Readonly<Partial<Record<FieldName, number>>>
}

/** Indexed by type. */
export const LAYOUTS: readonly TransactionLayout[] = SIGNED_FIELDS.map((signed) => {
  const all = { ...signed, ...signature }
  return {
    shape: struct('transaction', all),
    signedFields: Object.keys(signed).length,
    indexOf: Object.fromEntries(Object.keys(all).map((name, index) => [name, index])),
  }
})

export function readAccessList(list: RlpView): AccessListEntry[] {
  return list.items(capacityOf(list, MIN_ACCESS_ENTRY_SIZE)).map((entry) => ({
    address: entry.at(0).bytes(20),
    storageKeys: fixedStrings(entry.at(1), 32),
  }))
}

export function readAuthorizations(list: RlpView): Authorization[] {
  return list.items(capacityOf(list, MIN_AUTHORIZATION_SIZE)).map((item) => {
    const fields = item.cursor()
    return {
      chainId: fields.next().bigint(),
      address: fields.next().bytes(20),
      nonce: fields.next().bigint(8),
      yParity: fields.next().number(255),
      r: fields.next().bigint(),
      s: fields.next().bigint(),
    }
  })
}

const kzgList = listOf(fixedBytes(KZG_SIZE))
const sidecar = { blobs: listOf(fixedBytes(BLOB_SIZE)), commitments: kzgList, proofs: kzgList }
const transaction: Shape = (item) => void item.cursor()
const firstWrapper = struct('sidecar', { transaction, ...sidecar })
const versionedWrapper = struct('sidecar', { transaction, version: integer(1), ...sidecar })

/** The list that wraps a blob transaction and its sidecar. The first form has no version. */
export const wrapperShape: Shape = (wrapper) =>
  (wrapper.cursor().skip().optional()?.isList ? firstWrapper : versionedWrapper)(wrapper)

export function readSidecar(wrapper: RlpView): BlobSidecar {
  const fields = wrapper.cursor().skip()
  return {
    version: wrapper.at(1).isList ? 0 : fields.next().number(255),
    blobs: fixedStrings(fields.next(), BLOB_SIZE),
    commitments: fixedStrings(fields.next(), KZG_SIZE),
    proofs: fixedStrings(fields.next(), KZG_SIZE),
  }
}
