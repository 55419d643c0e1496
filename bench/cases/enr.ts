import { ENR } from '@chainsafe/enr'
import { decodeRecord, decodeRecords, NodeRecord, signRecord } from 'ethwire/enr'
import { toHex } from 'ethwire/io'
import { Random } from '../../test/support/random.js'
import { type BenchCase, type Contender, type Runner, repeating } from '../support/case.js'
import { onPortableBackend, startGo } from '../support/other-process.js'

/** A full NODES reply. */
const COUNT = 16

const random = new Random('enr')
const records = Array.from({ length: COUNT }, (_, i) => {
  const entries = { eth: [[random.bytes(4), 0]], snap: [] }
  const content = { seq: 1_800_000_000_000 + i, ip: '127.0.0.1', tcp: 30303, udp: 30303, entries }
  return signRecord(content, random.bytes(32))
})
const encodings = records.map(({ raw }) => raw)
const expectedIds = records.map(({ id }) => toHex(id)).join()

function verifying<Decoded>(decodeAll: () => Decoded[], idOf: (one: Decoded) => string): Runner {
  return repeating(COUNT, decodeAll, (decoded) => decoded.map(idOf).join() === expectedIds)
}

function ourId(record: NodeRecord | Error): string {
  return record instanceof NodeRecord ? toHex(record.id) : record.message
}

function verificationCase(name: string, decodeAll: () => (NodeRecord | Error)[]): BenchCase {
  const chainsafe = (): ENR[] => encodings.map((bytes) => ENR.decode(bytes))
  const contenders: Contender[] = [
    { name: 'ethwire', start: () => verifying(decodeAll, ourId) },
    { name: '@chainsafe/enr', target: 30, start: () => verifying(chainsafe, (enr) => enr.nodeId) },
    { name: 'geth', start: () => startGo('bench-discovery', records.map(String)) },
    onPortableBackend(import.meta.url, name),
  ]
  return { name, unit: 'records/s', contenders }
}

export const cases: BenchCase[] = [
  verificationCase('enr/verify-one-by-one', () => encodings.map(decodeRecord)),
  verificationCase('enr/verify-16-at-once', () => decodeRecords(encodings)),
]
