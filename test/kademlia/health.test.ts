import { expect, test } from 'vitest'
import { neighbourhoodDepth, RoutingTable, tableHealth } from '../../src/kademlia/index.js'
import { coded } from '../support/assertions.js'
import { Random } from '../support/random.js'
import { contactOf, idOf } from './support.js'

// The local id is all zeros, so a peer's bin is the number of zeros that it starts with.
const words = (text: string) => text.split(' ').filter(Boolean)

function tableOf(peers: string) {
  const table = new RoutingTable({ localId: idOf('0') })
  for (const bits of words(peers)) table.add(contactOf(bits), { verified: true })
  return table
}

function healthOf(peers: string, absent: string, options = {}) {
  return tableHealth(tableOf(peers), words(`${peers} ${absent}`).map(idOf), options)
}

test.each([
  ['no peers', '', 0],
  ['too few peers', '0001', 0],
  ['an empty first bin', '0001 00011 001', 0],
  ['the bin of the second nearest', '1 01 001 0001', 2],
  ['two in the deepest bin', '1 01 001 0011', 2],
  ['an empty bin before the neighbours', '1 001 0001 00011', 1],
  ['only far peers', '1 11 101', 0],
])('the depth with %s', (_, peers, depth) => {
  expect(neighbourhoodDepth(tableOf(peers))).toBe(depth)
})

test('a larger neighbourhood is shallower', () => {
  const table = tableOf('1 01 001 0001')
  const depths = [1, 2, 3, 4, 5].map((size) =>
    neighbourhoodDepth(table, { neighbourhoodSize: size }),
  )
  expect(depths).toEqual([3, 2, 1, 0, 0])
})

test('a node alone is unhealthy, and one that knows the only other is healthy', () => {
  expect(healthOf('', '').healthy).toBe(false)
  expect(healthOf('001', '').healthy).toBe(true)
})

test('a bin is saturated by the minimum, or by all that exist', () => {
  const neighbours = '001 0011'
  expect(healthOf(`1 01 ${neighbours}`, '')).toMatchObject({ healthy: true, depth: 2 })
  expect(healthOf(`1 11 01 ${neighbours}`, '101').healthy).toBe(true)
  expect(healthOf(`1 01 ${neighbours}`, '11 011')).toMatchObject({
    healthy: false,
    unsaturatedBins: [0, 1],
    missingNeighbours: [],
  })
  expect(healthOf(`1 11 01 ${neighbours}`, '101', { minBinSize: 3 }).unsaturatedBins).toEqual([0])
})

test('every neighbour must be held', () => {
  expect(healthOf('1 01 011', '0101')).toEqual({
    healthy: false,
    depth: 1,
    expectedDepth: 1,
    unsaturatedBins: [],
    missingNeighbours: [idOf('0101')],
  })
})

test('a depth other than the expected is unhealthy although no bin is short', () => {
  const otherwiseWell = { healthy: false, unsaturatedBins: [], missingNeighbours: [] }
  expect(healthOf('1 001 0011', '01')).toEqual({ ...otherwiseWell, depth: 1, expectedDepth: 2 })
  const withDeparted = tableHealth(tableOf('1 01 001 0011'), words('1 01 001').map(idOf))
  expect(withDeparted).toEqual({ ...otherwiseWell, depth: 2, expectedDepth: 1 })
})

test('the local id and repeats in the population do not count', () => {
  expect(healthOf('1 01 011', '0 1 1').healthy).toBe(true)
})

test('unverified entries can be left out', () => {
  const table = tableOf('1 01')
  table.add(contactOf('011'))
  const population = words('1 01 011').map(idOf)
  expect(tableHealth(table, population).healthy).toBe(true)
  expect(tableHealth(table, population, { verified: true })).toMatchObject({
    healthy: false,
    depth: 0,
  })
})

test('a table that has met a random population is healthy until it loses its nearest', () => {
  const random = new Random('health')
  const population = Array.from({ length: 2000 }, () => random.bytes(32))
  const table = new RoutingTable({ localId: population[0] })
  for (const id of population) table.add({ id })
  expect(tableHealth(table, population).healthy).toBe(true)
  const [nearest] = table.nearest(table.localId)
  table.remove(nearest.id)
  expect(tableHealth(table, population)).toMatchObject({
    healthy: false,
    missingNeighbours: [nearest.id],
  })
})

test('bad arguments are refused', () => {
  const table = tableOf('1')
  for (const call of [
    () => tableHealth(table, [new Uint8Array(9)]),
    () => tableHealth(table, [], { minBinSize: 0 }),
    () => neighbourhoodDepth(table, { neighbourhoodSize: 0 }),
  ]) {
    expect(call).toThrow(coded('ERR_INVALID_ARGUMENT'))
  }
})
