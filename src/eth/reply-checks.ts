// Whether a well-formed reply is what was asked for, as far as the request alone can tell.
import type { BlockHeader } from '../block/header.js'
import { mapKey, toHex } from '../io/hex.js'
import { equalBytes } from '../kernels/bytes.js'
import type { Cells, CellsQuery } from './cells.js'
import { wrongReply } from './errors.js'
import type { HeadersQuery } from './requests.js'

export function checkHeaders(headers: readonly BlockHeader[], query: HeadersQuery): void {
  const [first] = headers
  if (first === undefined) return
  const { start, limit, skip = 0, reverse } = query
  const step = (BigInt(skip) + 1n) * (reverse ? -1n : 1n)
  let expected = first.number
  if (start instanceof Uint8Array) {
    if (!equalBytes(first.hash, start)) {
      throw wrongReply(`it starts at 0x${toHex(first.hash)}, not at 0x${toHex(start)}`)
    }
  } else {
    // Asked to count down from beyond its head, geth gives the part of the range that it has.
    const missing = BigInt(start) - expected
    const isTail = step === -1n && missing > 0n && missing + BigInt(headers.length) <= limit
    if (!isTail) expected = BigInt(start)
  }
  for (const { number } of headers) {
    if (number !== expected) throw wrongReply(`it has block ${number} in the place of ${expected}`)
    expected += step
  }
}

export function checkAllAsked(hashes: readonly Uint8Array[], asked: readonly Uint8Array[]): void {
  const keys = new Set(asked.map(mapKey))
  const stranger = hashes.find((hash) => !keys.has(mapKey(hash)))
  if (stranger) throw wrongReply(`0x${toHex(stranger)} was not asked for`)
}

export function checkCells({ transactions, cellMask }: Cells, query: CellsQuery): void {
  if (transactions.length === 0) return
  checkAllAsked(
    transactions.map(({ hash }) => hash),
    query.hashes,
  )
  if (cellMask.some((byte, i) => byte & ~(query.cellMask[i] as number))) {
    throw wrongReply('it has cells that were not asked for')
  }
}
