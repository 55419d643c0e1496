import { renameSync } from 'node:fs'
import { describe, expect, it } from 'vitest'
import { ArchiveError, openArchive } from '../../src/archive/index.js'
import { encode } from '../../src/rlp/index.js'
import { compressFramed } from '../../src/snappy/index.js'
import { coded } from '../support/assertions.js'
import { collect } from '../support/connected.js'
import { Random } from '../support/random.js'
import {
  concat,
  makeChain,
  opened,
  parseRecords,
  patched,
  rebuilt,
  unframe,
  verified,
  words,
  written,
} from './support.js'

const chain = makeChain(4, { merge: 2 })

/** Gives the `nth` record of a type other data. */
function replaced(file: Uint8Array, type: string, nth: number, data: Uint8Array) {
  return rebuilt(file, (records) => {
    records.filter((each) => each.type === type)[nth].data = data
    return records
  })
}

describe.each(['era1', 'ere'])('a damaged %s file', (format) => {
  const file = async () => (await written(chain, format)).bytes
  const receiptsType = format === 'ere' ? '0a00' : '0500'

  it('is caught with a bit flipped in any part of any kind of record', async () => {
    const bytes = await file()
    const random = new Random(format)
    const content = (of: Uint8Array, i: number) => unframe(parseRecords(of)[i].data)
    for (const [i, { offset, data }] of parseRecords(bytes).entries()) {
      const inData =
        data.length > 200
          ? Array.from({ length: 12 }, () => random.below(data.length))
          : [...data.keys()]
      for (const at of [0, 1, 2, 3, 4, 5, 6, 7, ...inData.map((each) => 8 + each)]) {
        const flipped = patched(bytes, offset + at, [bytes[offset + at] ^ (1 << random.below(8))])
        const error = await verified(flipped).then(
          () => undefined,
          (thrown) => thrown,
        )
        // Snappy can say the same thing in two ways.
        if (error === undefined) expect(content(flipped, i)).toEqual(content(bytes, i))
        else expect(error, error.message).toBeInstanceOf(ArchiveError)
        if (error) expect(error.offset ?? error.block, error.message).toBeDefined()
      }
    }
  })

  it('is named as cut off, wherever its tail is lost', async () => {
    const bytes = await file()
    for (const { offset, data } of parseRecords(bytes).slice(1)) {
      for (const size of [offset, offset + 3, offset + 8 + data.length - 1]) {
        const error = await openArchive(bytes.subarray(0, size)).catch((thrown) => thrown)
        expect(error).toMatchObject({ code: 'ERR_ARCHIVE_TRUNCATED', offset })
        expect(error.message).toMatch(/cut off/)
      }
    }
  })

  it('is named at once when a download has left its tail as zeros', async () => {
    const bytes = await file()
    const { offset } = parseRecords(bytes)[5]
    const sparse = concat(bytes.subarray(0, offset), new Uint8Array(1 << 20))
    const error = await openArchive(sparse).catch((thrown) => thrown)
    expect(error).toMatchObject({ code: 'ERR_ARCHIVE_TRUNCATED', offset })
    expect(error.message).toMatch(/zeros/)
    const empty = { type: '0000', offset: -1, data: new Uint8Array(0) }
    const padded = rebuilt(bytes, (records) => records.toSpliced(-2, 0, ...Array(512).fill(empty)))
    expect((await verified(padded)).unknownRecords).toEqual([{ type: 0, count: 512, size: 0 }])
  })

  it('has its count checked against its size', async () => {
    const bytes = await file()
    for (const count of [0, 3, 5, 8193, 2 ** 50, -1]) {
      const opening = openArchive(patched(bytes, -8, words(count)))
      await expect(opening).rejects.toThrow(coded('ERR_ARCHIVE_INDEX'))
    }
  })

  it('names an index entry that points outside the file or to the wrong place', async () => {
    const bytes = await file()
    const index = parseRecords(bytes).at(-1)!
    const offset = index.offset + 16 + 8 * (format === 'ere' ? 4 : 1)
    for (const relative of [-(2 ** 40), -bytes.length, 0, 2 ** 52]) {
      const error = await openArchive(patched(bytes, offset, words(relative))).catch((e) => e)
      expect(error).toMatchObject({ code: 'ERR_ARCHIVE_INDEX', block: 1n, offset })
      expect(error.message).toMatch(/outside/)
    }
    const shifted = await opened(patched(bytes, index.offset + 8, words(100)))
    await expect(shifted.getBlock(101)).rejects.toThrow(/block 101, .* leads to block 1$/)
  })

  it('gives the blocks before an absurd length, and then names it', async () => {
    const bytes = await file()
    const { offset } = parseRecords(bytes).filter(({ type }) => type === '0400')[2]
    const blocks = (await opened(patched(bytes, offset + 2, [255, 255, 255, 127]))).blocks()
    await blocks.next()
    expect((await blocks.next()).value.number).toBe(1n)
    const error = await blocks.next().catch((thrown) => thrown)
    expect(error).toMatchObject({ code: 'ERR_ARCHIVE_RECORD', block: 2n, offset })
    expect(error.message).toMatch(/body record claims 2147483647 bytes/)
  })

  it('does not expand a record beyond its limit', async () => {
    const bomb = replaced(await file(), '0300', 1, compressFramed(new Uint8Array(1 << 20)))
    const error = await (await opened(bomb)).getHeader(1).catch((thrown) => thrown)
    expect(error.cause).toEqual(coded('ERR_SNAPPY_TOO_LARGE'))
  })

  it('can be read with sound records of the wrong content, but not verified', async () => {
    const bytes = await file()
    const other = makeChain(4, { merge: 2, seed: 'other' })
    const { transactions, uncles } = chain[1].body
    const receiptsOf = (block, blooms) => block.receipts[blooms ? 'withBlooms' : 'withoutBlooms']()
    const lastTransactions = chain[3].body.transactions
    const faults: [string, number, Uint8Array, RegExp][] = [
      ['0300', 1, other[1].header.raw, /block 1: its parent is not/],
      ['0400', 1, encode([transactions.slice(1), uncles]), /block 1: .* transactionsRoot/],
      ['0400', 1, encode([transactions, []]), /block 1: .* unclesHash/],
      ['0400', 3, encode([lastTransactions, [], []]), /block 3: .* withdrawalsRoot/],
      ['0400', 1, encode([[1], []]), /block 1: body.transactions/],
      [receiptsType, 1, receiptsOf(other[1], format === 'era1'), /block 1: .* receiptsRoot/],
      [receiptsType, 1, receiptsOf(chain[1], format !== 'era1'), /block 1: .* bloom/],
      ['0600', 0, words(1, 0, 0, 0), /block 0: its total difficulty is 1, but/],
      ['0600', 3, words(1, 0, 0, 0), /block 3: its total difficulty is 1, but/],
      ['0700', 0, words(1, 2, 3, 4), /the accumulator is 0x01/],
    ]
    for (const [type, nth, data, message] of faults) {
      const isWord = type === '0600' || type === '0700'
      const archive = await opened(replaced(bytes, type, nth, isWord ? data : compressFramed(data)))
      expect((await collect(archive)).length).toBe(4)
      await expect(archive.verify()).rejects.toThrow(message)
    }
  })

  it('may not hide a record that the index does not list', async () => {
    const extra = rebuilt(await file(), (records) => records.toSpliced(-2, 0, records[1]))
    await expect(verified(extra)).rejects.toThrow(/no place for this header record/)
  })

  it('must have the number and the root that its name gives', async () => {
    let { path } = await written(chain, format)
    const renamed = (pattern: RegExp, text: string) => {
      renameSync(path, path.replace(pattern, text))
      path = path.replace(pattern, text)
      return verified(path)
    }
    await expect(renamed(/-00000-\w+/, '-00000-deadbeef')).rejects.toThrow(/the root deadbeef/)
    await expect(renamed(/-00000-/, '-00007-')).rejects.toThrow(/the number 7/)
    const { unchecked } = await renamed(/-00007-/, '')
    expect(unchecked.map(({ check }) => check)).toEqual(['fileName', 'canonical'])
  })
})

it.each([
  ['<!DOCTYPE html>\n<html><body>404 Not Found</body></html>', /an HTML or XML page/],
  ['version https://git-lfs.github.com/spec/v1\n', /a Git LFS pointer/],
  ['Access denied', /text that starts "Access denied"/],
  ['', /it is empty/],
  ['\x00\x01\x02\x03\x04\x05\x06\x07\x08', /does not start with a version record/],
])('says what %j is instead of an archive', async (text, message) => {
  const error = await openArchive(Buffer.from(text)).catch((thrown) => thrown)
  expect(error).toMatchObject({ code: 'ERR_NOT_AN_ARCHIVE', offset: 0 })
  expect(error.message).toMatch(message)
})
