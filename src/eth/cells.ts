// The cells of blobs, from eth/72 on (EIP-8070).
import { fixedStrings } from '../block/fields.js'
import { checkBytes } from '../kernels/checks.js'
import { checkedHash, checkedHashes, firstHashes, reply, request } from './codec.js'
import { badMessage } from './errors.js'
import { MAX_POOL_LOOKUPS } from './limits.js'

export const CELL_MASK_SIZE = 16
export const CELL_SIZE = 2048

/** Asks for the same cells of every blob of some pooled transactions. */
export interface CellsQuery {
  readonly hashes: readonly Uint8Array[]
  /** 16 bytes. Cell i is bit i % 8 of byte i / 8. */
  readonly cellMask: Uint8Array
}

/** The cells of one transaction, 2,048 bytes each: by rising index, and within that by blob. */
export interface TransactionCells {
  readonly hash: Uint8Array
  readonly cells: readonly Uint8Array[]
}

/** The cells that a peer has of those that were asked for. */
export interface Cells {
  readonly transactions: readonly TransactionCells[]
  /** Which indices each transaction has. */
  readonly cellMask: Uint8Array
}

export function checkedMask(mask: Uint8Array): Uint8Array {
  checkBytes(mask, 'cellMask', CELL_MASK_SIZE)
  return mask
}

function countBits(mask: Uint8Array): number {
  let count = 0
  for (const byte of mask) for (let rest = byte; rest > 0; rest >>= 1) count += rest & 1
  return count
}

export const GetCells = request<CellsQuery>(0x14, 'Cells', {
  write: ({ hashes, cellMask }) => [checkedHashes(hashes), checkedMask(cellMask)],
  read: (fields) => ({
    hashes: firstHashes(fields.next(), MAX_POOL_LOOKUPS),
    cellMask: fields.next().bytes(CELL_MASK_SIZE),
  }),
})

export const Cells = reply<Cells>(0x15, {
  write: ({ transactions, cellMask }) => {
    for (const { cells } of transactions) {
      for (const cell of cells) checkBytes(cell, 'each cell', CELL_SIZE)
    }
    return [
      transactions.map(({ hash }) => checkedHash(hash)),
      transactions.map(({ cells }) => cells),
      checkedMask(cellMask),
    ]
  },
  read: (fields, maxItems) => {
    const hashes = fixedStrings(fields.next(), 32, maxItems)
    const groups = fields.next().items(maxItems)
    const cellMask = fields.next().bytes(CELL_MASK_SIZE)
    if (groups.length !== hashes.length) {
      throw badMessage(`it has ${hashes.length} hashes, but cells for ${groups.length}`)
    }
    const perBlob = countBits(cellMask)
    const transactions = groups.map((group, i) => {
      const cells = fixedStrings(group, CELL_SIZE)
      if (perBlob === 0 ? cells.length > 0 : cells.length === 0 || cells.length % perBlob !== 0) {
        throw badMessage(`a transaction has ${cells.length} cells, with ${perBlob} to a blob`)
      }
      return { hash: hashes[i] as Uint8Array, cells }
    })
    return { transactions, cellMask }
  },
})
