import { join } from 'node:path'
import { ssz } from '@lodestar/types'
import { expect, it } from 'vitest'
import {
  formatProtocolId,
  highestSharedVersion,
  methods,
  parseProtocolId,
} from '../../src/reqresp/index.js'
import { rulesOf } from '../../src/reqresp/protocols.js'
import { coded } from '../support/assertions.js'
import { projectRoot, run } from '../support/processes.js'

const idOf = (pair: string) => `/eth2/beacon_chain/req/${pair}/ssz_snappy`

it('formats and parses every id, and no other', () => {
  expect(formatProtocolId({ name: 'status', version: 2 })).toBe(idOf('status/2'))
  expect(methods.length).toBe(23)
  for (const method of methods) expect(parseProtocolId(formatProtocolId(method))).toEqual(method)
  const others = ['status/3', 'status/01', 'Status/1', 'constructor/1', 'ping/1/'].map(idOf)
  for (const id of [...others, '/eth2/beacon_chain/req/ping/1/ssz', '']) {
    expect(parseProtocolId(id)).toBeUndefined()
  }
  const untyped = () => formatProtocolId({ name: 'ping', version: 2 } as never)
  expect(untyped).toThrow(coded('ERR_INVALID_ARGUMENT'))
})

it('chooses the highest shared version of each method by itself', () => {
  const theirs = [...['metadata/2', 'metadata/1', 'status/1', 'status/9'].map(idOf), '/yamux/1.0.0']
  expect(highestSharedVersion('metadata', theirs)).toEqual({ name: 'metadata', version: 2 })
  expect(highestSharedVersion('metadata', theirs, [3, 1])?.version).toBe(1)
  expect(highestSharedVersion('status', theirs)?.version).toBe(1)
  expect(highestSharedVersion('status', theirs, [2])).toBeUndefined()
  expect(highestSharedVersion('ping', theirs)).toBeUndefined()
})

it.each([
  ['status/1', 'request', ssz.phase0.Status],
  ['status/2', 'response', ssz.fulu.Status],
  ['goodbye/1', 'request', ssz.phase0.Goodbye],
  ['ping/1', 'response', ssz.phase0.Ping],
  ['metadata/1', 'response', ssz.phase0.Metadata],
  ['metadata/2', 'response', ssz.altair.Metadata],
  ['metadata/3', 'response', ssz.fulu.Metadata],
  ['beacon_blocks_by_range/2', 'request', ssz.phase0.BeaconBlocksByRangeRequest],
  ['blob_sidecars_by_range/1', 'request', ssz.deneb.BlobSidecarsByRangeRequest],
  ['data_column_sidecars_by_range/1', 'request', ssz.fulu.DataColumnSidecarsByRangeRequest],
  ['light_client_updates_by_range/1', 'request', ssz.altair.LightClientUpdatesByRange],
])("bounds the %s %s as Lodestar's type does", (pair, side, type) => {
  expect(rulesOf(parseProtocolId(idOf(pair))!)[side]).toEqual([type.minSize, type.maxSize])
})

it('a pair that does not exist fails to compile', async () => {
  const compiler = join(projectRoot, 'node_modules/typescript/bin/tsc')
  const flags = '--ignoreConfig --noEmit --strict --module nodenext --target esnext --types node'
  const args = [
    compiler,
    ...flags.split(' '),
    '--skipLibCheck',
    'test/reqresp/protocols.compile.ts',
  ]
  expect(await run(process.execPath, args)).toEqual({ status: 0, stdout: '', stderr: '' })
})
