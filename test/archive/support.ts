// Made-up chains, and e2store written and parsed with none of the code in src/archive.
import { createHash } from 'node:crypto'
import { readdirSync, readFileSync } from 'node:fs'
import { join as joinPath } from 'node:path'
import { uncompress } from 'snappyjs'
import { onTestFinished } from 'vitest'
import { exportBlocks, openArchive } from '../../src/archive/index.js'
import { BlockBody, BlockHeader, BlockReceipts } from '../../src/block/index.js'
import { encode, encoded } from '../../src/rlp/index.js'
import { temporaryFolder } from '../support/assertions.js'
import { asItem, headerFields, randomTransaction, receiptWithLog } from '../support/blocks.js'
import { dataFolder } from '../support/chain-data.js'
import { Random } from '../support/random.js'

export const MAINNET_FILE = joinPath(dataFolder, 'era/mainnet-00000-5ec1ffb8.era1')
export const SEPOLIA_FILE = joinPath(dataFolder, 'era/sepolia-00000-643a00f7.era1')
export const MAINNET_ROOT = '5ec1ffb8c3b146f42606c74ced973dc16ec5a107c0345858c343fc94780b4218'

export const concat = (...parts: Uint8Array[]) => new Uint8Array(Buffer.concat(parts))

/** As geth's list of checksums has it. */
export const sha256 = (path: string) =>
  `0x${createHash('sha256').update(readFileSync(path)).digest('hex')}`

export const FIXTURES = joinPath(import.meta.dirname, 'fixtures')

/** The path of the stored file with this ending. */
export const fixture = (ending: string) =>
  joinPath(FIXTURES, readdirSync(FIXTURES).find((name) => name.endsWith(`.${ending}`))!)

interface ChainOptions {
  first?: number
  /** The first block with no difficulty. */
  merge?: number
  /** Every so many blocks have transactions; with 0, none has. */
  busyEvery?: number
  seed?: string
  /** Changes a header's fields before its child is made. */
  tamper?(fields: any[], number: number): void
}

function partsOf(bodyFields, receiptList) {
  const body = new BlockBody(encode(bodyFields))
  const receipts = new BlockReceipts(encode(receiptList))
  const roots = [body.transactionsRoot(), receipts.root()]
  return { body, receipts, unclesHash: body.unclesHash(), roots }
}

const EMPTY_PARTS = partsOf([[], []], [])

export function makeChain(count: number, options: ChainOptions = {}) {
  const { first = 0, merge = Number.POSITIVE_INFINITY, busyEvery = 1, seed = 'chain' } = options
  const random = new Random(seed)
  let parentHash = random.bytes(32)
  let totalDifficulty = 1000n * BigInt(first)
  return Array.from({ length: count }, (_, i) => {
    const number = first + i
    const isMerged = number >= merge
    const types = i % busyEvery === 0 ? [0, 2] : []
    const uncles = types.length > 0 && !isMerged ? [encoded(encode(headerFields(number)))] : []
    const withdrawals = number > merge ? [[[number, 7, random.bytes(20), 9]]] : []
    const transactions = types.map((type) => asItem(randomTransaction(random, type)))
    const isEmpty = types.length + withdrawals.length === 0
    const { body, receipts, unclesHash, roots } = isEmpty
      ? EMPTY_PARTS
      : partsOf(
          [transactions, uncles, ...withdrawals],
          types.map((t) => receiptWithLog(random, t, 40)),
        )
    const difficulty = isMerged ? 0n : 1000n + BigInt(i)
    const fields = headerFields(number, parentHash)
    fields[1] = unclesHash
    fields.splice(4, 2, ...roots)
    fields[7] = difficulty
    if (withdrawals.length > 0) fields.push(7, body.withdrawalsRoot()!)
    options.tamper?.(fields, number)
    const header = new BlockHeader(encode(fields))
    parentHash = header.hash
    totalDifficulty += difficulty
    return { header, body, receipts, totalDifficulty }
  })
}

/** Opens an archive for the length of the test. */
export async function opened(source: string | Uint8Array, options = {}): Promise<any> {
  const archive = await openArchive(source, options)
  onTestFinished(() => archive.close())
  return archive
}

export async function verified(source: string | Uint8Array, options = {}) {
  const archive = await openArchive(source)
  return (await archive.verify(options).finally(() => archive.close()))[0] as any
}

/** Exports to a new folder. `path` and `bytes` are those of the first file. */
export async function written(blocks, format, options = {}) {
  const folder = temporaryFolder()
  const files = await exportBlocks(blocks, { folder, network: 'test', format, ...options })
  const { path } = files[0]!
  return { folder, files, path, bytes: new Uint8Array(readFileSync(path)) }
}

export function record(type: string, data: Uint8Array = new Uint8Array(0)): Uint8Array {
  const header = Buffer.alloc(8)
  header.write(type, 'hex')
  header.writeUInt32LE(data.length, 2)
  return concat(header, data)
}

export function words(...values: number[]): Uint8Array {
  return new Uint8Array(BigInt64Array.from(values, BigInt).buffer)
}

export interface Parsed {
  type: string
  offset: number
  data: Uint8Array
}

export function parseRecords(file: Uint8Array): Parsed[] {
  const bytes = Buffer.from(file)
  const records: Parsed[] = []
  for (let offset = 0; offset < bytes.length; offset += 8 + records.at(-1)!.data.length) {
    const data = file.slice(offset + 8, offset + 8 + bytes.readUInt32LE(offset + 2))
    records.push({ type: bytes.toString('hex', offset, offset + 2), offset, data })
  }
  return records
}

export function numbersIn({ data }: Parsed): number[] {
  return Array.from(new BigInt64Array(data.slice().buffer), Number)
}

export function unframe(data: Uint8Array): Uint8Array {
  const bytes = Buffer.from(data)
  if (bytes.toString('latin1', 0, 10) !== '\xff\x06\x00\x00sNaPpY') throw new Error('not framed')
  const parts: Uint8Array[] = []
  for (let at = 10, end = 0; at < bytes.length; at = end) {
    end = at + 4 + bytes.readUIntLE(at + 1, 3)
    const body = bytes.subarray(at + 8, end)
    parts.push(bytes[at] === 0 ? uncompress(body) : body)
  }
  return concat(...parts)
}

/** Rebuilds a file from changed records. Its indexes follow the records that they pointed to. */
export function rebuilt(file: Uint8Array, change: (records: Parsed[]) => Parsed[]): Uint8Array {
  const moved = new Map<number, number>()
  let size = 0
  const parts = change(parseRecords(file)).map((each) => {
    let { data } = each
    if (!moved.has(each.offset)) moved.set(each.offset, size)
    if (['6632', '6732', '6932'].includes(each.type)) {
      const follow = (word: number) => (word < 0 ? moved.get(each.offset + word)! - size : word)
      data = words(...numbersIn(each).map(follow))
    }
    size += 8 + data.length
    return record(each.type, data)
  })
  return concat(...parts)
}

export function patched(file: Uint8Array, offset: number, bytes: ArrayLike<number>): Uint8Array {
  const copy = file.slice()
  copy.set(bytes, offset < 0 ? file.length + offset : offset)
  return copy
}
