// Changes that get past snappy's checksums, which catch those of damage.test.ts.
import { readFileSync } from 'node:fs'
import { gunzipSync } from 'node:zlib'
import { expect, it } from 'vitest'
import { ArchiveError, openArchive, readRecords } from '../../src/archive/index.js'
import { compressFramed } from '../../src/snappy/index.js'
import { collect } from '../support/connected.js'
import { mutateBytes, mutateRlp } from '../support/mutate.js'
import { Random } from '../support/random.js'
import {
  concat,
  fixture,
  parseRecords,
  patched,
  rebuilt,
  record,
  unframe,
  words,
} from './support.js'

const RLP_TYPES = ['0300', '0400', '0500', '0a00', '0b00']
const SSZ_TYPES = ['0100', '0301']

function withOtherContent(random: Random, file: Uint8Array) {
  return rebuilt(file, (records) => {
    const one = random.pick(
      records.filter(({ type }) => [...RLP_TYPES, ...SSZ_TYPES].includes(type)),
    )
    const mutate = RLP_TYPES.includes(one.type) ? mutateRlp : mutateBytes
    one.data = compressFramed(mutate(random, unframe(one.data)))
    return records
  })
}

function withOtherRecords(random: Random, file: Uint8Array) {
  const records = parseRecords(file)
  const { type, data } = random.pick(records)
  const other = random.pick([[], [{ type, data }], [{ type, data: mutateBytes(random, data) }]])
  const changed = records.toSpliced(random.below(records.length), random.below(2), ...(other as []))
  return concat(...changed.map((each) => record(each.type, each.data)))
}

function withOtherIndexWord(random: Random, file: Uint8Array) {
  const { offset, data } = random.pick(
    parseRecords(file).filter(({ type }) => /^6[679]32/.test(type)),
  )
  const fromEdge = 8 * random.size(Math.min(16, data.length / 8 - 1))
  const at = offset + 8 + random.pick([fromEdge, data.length - 8 - fromEdge])
  const odd = [0, 1, -1, 8192, -offset, 8 - offset, 2 ** 32, -(2 ** 63), -random.size(offset)]
  return patched(file, at, words(random.pick(odd)))
}

async function readWhole(bytes: Uint8Array) {
  const archive = await openArchive(bytes)
  for await (const each of readRecords(bytes)) await each.read()
  if (archive.layer === 'execution') await collect(archive)
  await archive.verify()
}

it.each([
  ['era1', 200],
  ['ere', 200],
  ['e2hs', 200],
  ['era.gz', 30],
])('a mutated %s file verifies, or gives an ArchiveError', async (ending, count) => {
  const stored = readFileSync(fixture(ending))
  const file = new Uint8Array(ending.endsWith('gz') ? gunzipSync(stored) : stored)
  const random = new Random(ending)
  const codes = new Set<string>()
  for (let i = 0; i < count; i++) {
    const mutate = random.pick([
      withOtherContent,
      withOtherContent,
      withOtherRecords,
      withOtherIndexWord,
    ])
    await readWhole(mutate(random, file)).catch((error) => {
      if (!(error instanceof ArchiveError)) throw error
      // The reader wraps whatever a decoder throws. Only the SSZ library refuses with a RangeError.
      const { cause } = error
      if (cause instanceof TypeError || (cause instanceof RangeError && ending !== 'e2hs'))
        throw error
      codes.add(error.code)
    })
  }
  expect(codes.size).toBeGreaterThan(2)
})
