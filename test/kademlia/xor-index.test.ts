import { expect, test } from 'vitest'
import { XorIndex } from '../../src/kademlia/index.js'
import { coded } from '../support/assertions.js'
import { atOffset } from '../support/backends.js'
import { Random } from '../support/random.js'
import { bruteForce, contactOf, idOf, names, sharing, toNumber } from './support.js'

function indexOf(contacts, idSize = 8) {
  const index = new XorIndex<any>({ idSize })
  for (const contact of contacts) index.add(contact)
  return index
}

function expectSame(actual, expected) {
  expect(actual.length).toBe(expected.length)
  expect(actual.findIndex((contact, i) => contact !== expected[i])).toBe(-1)
}

test.each([
  { idSize: 8, prefix: 0 },
  { idSize: 20, prefix: 0 },
  { idSize: 32, prefix: 0 },
  { idSize: 64, prefix: 500 },
  { idSize: 9, prefix: 60 },
])('it follows a plain list as it grows and shrinks: %o', ({ idSize, prefix }) => {
  const random = new Random(idSize)
  const base = random.bytes(idSize)
  const draw = () => (prefix ? sharing(random, base, prefix) : random.bytes(idSize))
  const index = new XorIndex({ idSize })
  const model = new Map<bigint, { id: Uint8Array }>()
  for (const goal of [5, 128, 129, 900, 200, 33, 32, 0, 300]) {
    while (model.size < goal) {
      const contact = { id: atOffset(draw()) }
      expect(index.has(contact.id)).toBe(model.has(toNumber(contact.id)))
      if (model.has(toNumber(contact.id))) continue
      index.add(contact)
      model.set(toNumber(contact.id), contact)
    }
    while (model.size > goal) {
      const { id } = random.pick([...model.values()])
      expect([index.remove(id), index.remove(id)]).toEqual([true, false])
      model.delete(toNumber(id))
    }
    const contacts = [...model.values()]
    expect(index.size).toBe(goal)
    expectSame(
      contacts.map(({ id }) => index.get(id)),
      contacts,
    )
    expectSame([...index], bruteForce(contacts, new Uint8Array(idSize)))
    for (const target of [draw(), draw(), random.bytes(idSize)]) {
      const sorted = bruteForce(contacts, target)
      expectSame(index.nearest(target), sorted.slice(0, 16))
      for (const count of [0, 1, 150, 1000]) {
        expectSame(index.nearest(target, { count }), sorted.slice(0, count))
      }
    }
  }
})

test('it holds ids that differ in their last byte alone', () => {
  const contacts = Array.from({ length: 256 }, (_, last) => ({
    id: new Uint8Array(64).with(63, last),
  }))
  const index = indexOf(contacts, 64)
  expectSame(index.nearest(contacts[255].id, { count: 256 }), contacts.toReversed())
  for (const { id } of contacts.slice(1)) index.remove(id)
  expectSame([...index], [contacts[0]])
})

test('a duplicate is an error and the first contact stays', () => {
  const first = contactOf('101')
  const index = indexOf([first])
  expect(() => index.add(contactOf('101'))).toThrow(coded('ERR_DUPLICATE_ID'))
  expectSame([...index], [first])
})

test('a copy and its original change apart', () => {
  const random = new Random('copy')
  const contacts = Array.from({ length: 600 }, () => ({ id: random.bytes(8) }))
  const ascending = (some) => bruteForce(some, idOf('0'))
  const original = indexOf(contacts.slice(0, 400))
  const copy = original.copy()
  for (const contact of contacts.slice(400)) copy.add(contact)
  for (const { id } of contacts.slice(0, 100)) original.remove(id)
  expectSame([...original], ascending(contacts.slice(100, 400)))
  original.clear()
  expect([original.size, ...original]).toEqual([0])
  expectSame([...copy], ascending(contacts))
})

test('contacts may be removed during an iteration', () => {
  const index = indexOf(['11', '00', '10', '01'].map((bits) => contactOf(bits)))
  const visited: unknown[] = []
  for (const contact of index) if (index.remove(contact.id)) visited.push(contact)
  expect(names(visited)).toEqual(['00', '01', '10', '11'])
})

test('the balancing pick is the candidate in the widest gap', () => {
  const index = indexOf(['000', '001', '010'].map((bits) => contactOf(bits)))
  expect(index.pickBalancing(['0001', '1', '011'].map(idOf))).toEqual(idOf('1'))
  expect(index.pickBalancing(['000', '0001', '011'].map(idOf))).toEqual(idOf('011'))
  expect(index.size).toBe(3)
  expect(indexOf([]).pickBalancing(['01', '1'].map(idOf))).toEqual(idOf('01'))
  // Half of all ids start with a 1, so 64 draws include one.
  expect(index.pickBalancing(64)[0]).toBeGreaterThanOrEqual(0x80)
})

test('balancing picks spread a set more evenly than chance', () => {
  const random = new Random('balance')
  const unevenness = (candidates) => {
    const index = indexOf([])
    const regions = new Array(64).fill(0)
    for (let i = 0; i < 1024; i++) {
      const id = index.pickBalancing(Array.from({ length: candidates }, () => random.bytes(8)))
      index.add({ id })
      regions[id[0] >> 2]++
    }
    return Math.max(...regions) - Math.min(...regions)
  }
  expect(unevenness(8)).toBeLessThan(unevenness(1) / 2)
})

test('bad arguments are refused', () => {
  const index = indexOf([])
  const short = new Uint8Array(7)
  for (const call of [
    () => new XorIndex({ idSize: 7 }),
    () => new XorIndex({ idSize: 65 }),
    () => index.add({ id: short }),
    () => index.add(undefined),
    () => index.remove(short),
    () => index.nearest(short),
    () => index.nearest(idOf('1'), { count: -1 }),
    () => index.pickBalancing(0),
    () => index.pickBalancing([]),
    () => index.pickBalancing([short]),
  ]) {
    expect(call).toThrow(coded('ERR_INVALID_ARGUMENT'))
  }
})
