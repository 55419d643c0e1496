import { readdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs'
import { basename, join } from 'node:path'
import { ssz } from '@lodestar/types'
import { describe, expect, it } from 'vitest'
import {
  ArchiveError,
  exportEra,
  openArchive,
  openExecutionArchive,
} from '../../src/archive/index.js'
import { toHex } from '../../src/io/hex.js'
import { compressFramed } from '../../src/snappy/index.js'
import { coded, expectBytes, temporaryFolder } from '../support/assertions.js'
import { collect } from '../support/connected.js'
import { Random } from '../support/random.js'
import { makeEras, makeGenesisState } from './beacon.js'
import {
  concat,
  numbersIn,
  opened,
  parseRecords,
  patched,
  rebuilt,
  unframe,
  verified,
  words,
} from './support.js'

const [first, second] = makeEras([1, 2, 5, 8191, 8192, 9000])
const genesis = { blocks: [], state: makeGenesisState(first.genesisValidatorsRoot) }

async function write({ blocks, state }, folder = temporaryFolder()) {
  const { path } = await exportEra(blocks, { folder, network: 'test', state })
  return { folder, path, bytes: new Uint8Array(readFileSync(path)) }
}

/** Stores an empty slot as minus the position of the index. */
function withOtherEmptyForm(file: Uint8Array, slot: number): Uint8Array {
  const { offset } = parseRecords(file).at(-2)!
  return patched(file, offset + 16 + 8 * (slot % 8192), words(-offset))
}

describe('the slot index', () => {
  it('has signed offsets from the index record, and 0 for an empty slot', async () => {
    const records = parseRecords((await write(first)).bytes)
    const types = ['6532', '0100', '0100', '0100', '0100', '0200', '6932', '6932']
    expect(records.map(({ type }) => type)).toEqual(types)
    const [state, blockIndex, stateIndex] = records.slice(-3)
    const expected = Array(8192).fill(0)
    for (const [i, slot] of [1, 2, 5, 8191].entries()) {
      expected[slot] = records[1 + i].offset - blockIndex.offset
    }
    expect(numbersIn(blockIndex)).toEqual([0, ...expected, 8192])
    expect(numbersIn(stateIndex)).toEqual([8192, state.offset - stateIndex.offset, 1])
    expectBytes(unframe(state.data), first.state)
  })

  it('means no block by 0 and by minus its own position, and has one in the last slot', async () => {
    const file = withOtherEmptyForm((await write(first)).bytes, 3)
    const archive = await opened(file)
    expect([await archive.getBlock(3), await archive.getBlock(4)]).toEqual([undefined, undefined])
    expect(await archive.getBlock(8191)).toEqual(first.blocks[3])
    expect(await archive.getBlock(8192)).toBeUndefined()
    expect(await collect(archive)).toEqual(first.blocks)
    expect((await verified(file)).count).toBe(4)
  })

  it('is absent for the blocks of era 0, which is named after the validators', async () => {
    const { path, bytes } = await write(genesis)
    expect(parseRecords(bytes).map(({ type }) => type)).toEqual(['6532', '0200', '6932'])
    expect(basename(path)).toBe(`test-00000-${toHex(first.genesisValidatorsRoot).slice(0, 8)}.era`)
    const archive = await opened(path)
    expect([await collect(archive), await archive.getBlock(0)]).toEqual([[], undefined])
    expectBytes((await archive.getState(0)).ssz, genesis.state)
    expect((await verified(path)).checked).toEqual(['checksums', 'index', 'fileName'])
  })
})

it.each(['phase0', 'capella', 'fulu', 'gloas'])('gives %s ready for Lodestar', async (fork) => {
  const [era] = fork === 'phase0' ? [first] : makeEras([1, 2], fork)
  const { path } = await write(era)
  const archive = await opened(path)
  const { SignedBeaconBlock, BeaconBlock, BeaconState } = ssz[fork]
  const messageOf = (block) => SignedBeaconBlock.deserialize(block.ssz).message
  expect(messageOf(await archive.getBlock(2)).slot).toBe(2)
  expect(BeaconState.deserialize((await archive.getState(1)).ssz).slot).toBe(8192)
  const report = await verified(path, { blockRoot: (b) => BeaconBlock.hashTreeRoot(messageOf(b)) })
  expect(report.root).toEqual(era.root())
  expect(basename(path)).toBe(`test-00001-${toHex(report.root).slice(0, 8)}.era`)
  expect(report.unchecked.map(({ check }) => check)).toEqual(['signatures', 'canonical'])
})

it('reads several eras from a folder, or from one file, with unknown records or not', async () => {
  const folder = temporaryFolder()
  const files: Uint8Array[] = []
  for (const era of [genesis, first, second]) files.push((await write(era, folder)).bytes)
  const joined = concat(files[0], withOtherEmptyForm(files[1], 0), withOtherEmptyForm(files[2], 7))
  const stranger = { type: 'abcd', offset: -1, data: Uint8Array.of(1) }
  const padded = rebuilt(concat(...files), (all) => all.flatMap((each) => [each, stranger]))
  for (const source of [folder, joined, padded]) {
    const archive = await opened(source)
    expect(archive).toMatchObject({ layer: 'beacon', firstEra: 0, lastEra: 2, count: 6 })
    const some = await collect(archive.blocks({ from: 8191, count: 2 }))
    expect(some).toEqual([first.blocks[3], second.blocks[0]])
    expect(await archive.getState(3)).toBeUndefined()
    expect((await archive.verify()).at(-1).checked).toContain('parentLinks')
  }
  await expect(openArchive(concat(files[0], files[2]))).rejects.toThrow(/era 2 follows era 0/)
  const [, foreign] = makeEras([3, 8192])
  const unlinked = concat(files[1], (await write(foreign)).bytes)
  await expect(verified(unlinked)).rejects.toThrow(/slot 8192: the block's parent root/)
})

it('is told from Era1 by its records when it is renamed to .era1', async () => {
  const { path, folder } = await write(first)
  const renamed = join(folder, 'test-00001-00000000.era1')
  renameSync(path, renamed)
  expect((await opened(renamed)).files[0].format).toBe('era')
  await expect(openExecutionArchive(renamed)).rejects.toThrow(
    /no execution blocks: its format is era/,
  )
  await expect(verified(renamed)).rejects.toThrow(/the name gives the root 00000000/)
})

describe('damage', () => {
  it('is caught in each kind of record', async () => {
    const { bytes } = await write(first)
    for (const { offset, data } of parseRecords(bytes).filter((_, i) => i < 2 || i > 4)) {
      const inData = data.length > 0 ? [8, 16, 23, 24, 8 + data.length - 8] : []
      for (const at of [0, 2, 7, ...inData].map((each) => offset + each)) {
        const flipped = patched(bytes, at, [bytes[at] ^ 2])
        await expect(verified(flipped), `byte ${at}`).rejects.toBeInstanceOf(ArchiveError)
      }
    }
    for (const lost of [1, 32, 70_000]) {
      await expect(openArchive(bytes.subarray(0, -lost))).rejects.toThrow(/cut off/)
    }
  })

  it('is caught where a block disagrees with the state', async () => {
    const { bytes } = await write(first)
    const index = parseRecords(bytes).at(-2)!
    const unlisted = patched(bytes, index.offset + 16 + 8 * 5, words(0))
    await expect(verified(unlisted)).rejects.toThrow(/slot 5: .* a block is missing/)
    const outside = patched(bytes, index.offset + 16 + 8 * 5, words(1 << 30))
    await expect(openArchive(outside)).rejects.toThrow(/slot 5, .* outside/)
    const changedAt = (at: number) =>
      rebuilt(bytes, (records) => {
        records[2].data = compressFramed(patched(first.blocks[1].ssz, at, [9, 9]))
        return records
      })
    await expect(verified(changedAt(100))).rejects.toThrow(/slot 2, .* block of slot 2313/)
    await expect(verified(changedAt(116))).rejects.toThrow(/slot 2: the block's parent root/)
    await expect(verified(changedAt(148))).rejects.toThrow(/slot 2: the block's state root/)
    expect((await verified(changedAt(200))).unchecked[0].check).toBe('blockRoots')
    const { SignedBeaconBlock, BeaconBlock } = ssz.phase0
    const blockRoot = (block) =>
      BeaconBlock.hashTreeRoot(SignedBeaconBlock.deserialize(block.ssz).message)
    await expect(verified(changedAt(200), { blockRoot })).rejects.toThrow(
      /slot 2: the block's root/,
    )
  })

  it('is caught where one bit makes a chunk of data look like one to skip', async () => {
    const long = concat(first.blocks[0].ssz, new Random('long').bytes(70_000))
    const blocks = [long, ...first.blocks.slice(1)]
    const { bytes } = await write({ blocks, state: first.state })
    const lastChunk = ({ offset, data }) => {
      const after = (at: number) => at + 4 + Buffer.from(data).readUIntLE(at + 1, 3)
      let at = 0
      while (after(at) < data.length) at = after(at)
      return offset + 8 + at
    }
    const records = parseRecords(bytes)
    for (const [record, read] of [
      [records[1], (archive) => archive.getBlock(1)],
      [records.at(-3), (archive) => archive.getState(1)],
    ] as const) {
      const at = lastChunk(record!)
      const flipped = patched(bytes, at, [bytes[at] ^ 0x80])
      const fault = { code: 'ERR_ARCHIVE_RECORD', offset: record!.offset }
      await expect(verified(flipped)).rejects.toMatchObject(fault)
      await expect(read(await opened(flipped))).rejects.toThrow(`chunk at byte ${at} `)
    }
    const padded = rebuilt(bytes, (all) => {
      all[1].data = concat(all[1].data, Uint8Array.of(0x81, 5, 0, 0, 1, 2, 3, 4, 5, 0x80, 0, 0, 0))
      return all
    })
    expectBytes((await (await opened(padded)).getBlock(1)).ssz, long)
  })

  it('is never written', async () => {
    const folder = temporaryFolder()
    const { blocks, state } = first
    for (const wrong of [
      blocks.slice(1),
      blocks.slice(0, -1),
      [...blocks, blocks[0]],
      second.blocks,
    ]) {
      await expect(write({ blocks: wrong, state }, folder)).rejects.toThrow(
        coded('ERR_ARCHIVE_MISMATCH'),
      )
    }
    await expect(write({ blocks, state: state.subarray(0, 99) }, folder)).rejects.toThrow(/too few/)
    expect(readdirSync(folder)).toEqual([])
  })
})

it('does not replace a file whose unknown records would be lost', async () => {
  const { folder, path, bytes } = await write(genesis)
  await write(genesis, folder)
  const notes = { type: 'abcd', offset: -1, data: Uint8Array.of(1) }
  const annotated = rebuilt(bytes, (records) => records.toSpliced(-1, 0, notes))
  writeFileSync(path, annotated)
  await expect(write(genesis, folder)).rejects.toThrow(/type 0xabcd.* not replaced/)
  expectBytes(new Uint8Array(readFileSync(path)), annotated)
})
