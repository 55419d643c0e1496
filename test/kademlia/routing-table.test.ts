import KBucket from 'k-bucket'
import { describe, expect, test } from 'vitest'
import { logDistance, RoutingTable } from '../../src/kademlia/index.js'
import { coded } from '../support/assertions.js'
import { ManualClock } from '../support/manual-clock.js'
import { Random } from '../support/random.js'
import { bruteForce, contactOf, idOf, names, sharing } from './support.js'

const VERIFIED = { verified: true }

function setUp(options = {}) {
  const clock = new ManualClock()
  const table = new RoutingTable<any>({
    localId: idOf('0'),
    bucketSize: 2,
    clock,
    versionOf: ({ seq = 0n }) => seq,
    sameEndpoint: (a, b) => a.port === b.port,
    subnetOf: ({ subnet }) => subnet,
    ...options,
  })
  const events: string[] = []
  table.on('added', ({ name }) => events.push(`added ${name}`))
  table.on('updated', ({ name }) => events.push(`updated ${name}`))
  table.on('removed', ({ name }, cause) => events.push(`${cause} ${name}`))
  const add = (bits, fields = {}, how = {}) => table.add(contactOf(bits, fields), how)
  return { table, clock, events, add }
}

describe('buckets', () => {
  test('a contact goes to the bucket of its log distance, and the local id to none', () => {
    const { table, add, clock } = setUp()
    const last = '1'.padStart(64, '0')
    expect(['1', '011', last, '0'].map((bits) => add(bits))).toEqual([
      'added',
      'added',
      'added',
      'self',
    ])
    expect([64, 63, 62, 1, 0].map((distance) => names(table.bucket(distance)))).toEqual([
      ['1'],
      ['011'],
      [],
      [last],
      [],
    ])
    expect([table.size, table.has(idOf('0')), table.get(idOf('011')).name]).toEqual([
      3,
      false,
      '011',
    ])
    expect(clock.pending).toBe(0)
  })

  test('an answer verifies an entry and makes it the most recent; hearsay does neither', () => {
    const { table, add, events } = setUp()
    add('10')
    add('11')
    expect(add('10')).toBe('unchanged')
    expect(names(table.bucket(64))).toEqual(['10', '11'])
    expect(add('10', {}, VERIFIED)).toBe('refreshed')
    expect(names(table.bucket(64))).toEqual(['11', '10'])
    expect(table.counts()).toEqual({ verified: 1, unverified: 1, replacements: 0 })
    expect(names(table.bucket(64, VERIFIED))).toEqual(['10'])
    expect(names(table.contacts({ verified: false }))).toEqual(['11'])
    expect(events).toEqual(['added 10', 'added 11'])
  })

  test('it keeps the same contacts as the k-bucket package', () => {
    const random = new Random('k-bucket')
    const localId = random.bytes(20)
    const table = new RoutingTable({ localId, bucketSize: 20, maxReplacements: 0 })
    const theirs = new KBucket<any>({ localNodeId: localId })
    const contacts = Array.from({ length: 3000 }, (_, n) => ({ id: random.bytes(20), n }))
    for (const contact of contacts) {
      const { id } = random.pick(contacts)
      for (const each of [table, theirs]) {
        each.add(contact)
        each.remove(id)
      }
    }
    const numbers = (held) => held.map(({ n }) => n).sort()
    expect(table.size).toBeGreaterThan(100)
    expect(numbers([...table])).toEqual(numbers(theirs.toArray()))
  })

  test.each([8, 32, 64])('the nearest of %i-byte ids agree with brute force', (size) => {
    const random = new Random(size)
    const localId = random.bytes(size)
    const table = new RoutingTable({ localId, bucketSize: 4 })
    const draw = () => sharing(random, localId, random.size(8 * size - 1))
    for (let i = 0; i < 300; i++) table.add({ id: draw() }, { verified: i % 2 === 0 })
    for (const target of [localId, ...Array.from({ length: 25 }, draw)]) {
      const sorted = bruteForce([...table], target)
      const count = random.size(200)
      expect(table.nearest(target)).toEqual(sorted.slice(0, 4))
      expect(table.nearest(target, { count })).toEqual(sorted.slice(0, count))
      expect(table.nearest(target, { exclude: sorted[0].id })).toEqual(sorted.slice(1, 5))
      const exclude = ({ id }) => id[size - 1] % 2 === 0
      const wanted = sorted.filter((contact) => table.isVerified(contact.id) && !exclude(contact))
      expect(table.nearest(target, { exclude, verified: true })).toEqual(wanted.slice(0, 4))
    }
  })
})

describe('replacements', () => {
  test('the cache is bounded, and hearsay never displaces a verified contact', () => {
    const { table, add } = setUp({ bucketSize: 1, maxReplacements: 2 })
    add('1000')
    expect([add('1001', {}, VERIFIED), add('1010'), add('1011')]).toEqual(
      Array(3).fill('replacement'),
    )
    expect(names(table.replacements(64))).toEqual(['1001', '1011'])
    add('1100', {}, VERIFIED)
    expect(add('1101')).toBe('bucket-full')
    expect(names(table.replacements(64))).toEqual(['1001', '1100'])
    expect([table.size, table.has(idOf('1001'))]).toEqual([1, false])
  })

  test('a vacancy goes to the verified one that was seen last', () => {
    const { table, add, events } = setUp({ bucketSize: 1 })
    for (const bits of ['100', '101', '110', '101']) add(bits, {}, VERIFIED)
    add('111')
    expect(table.remove(idOf('100'))).toBe(true)
    expect(events).toEqual(['added 100', 'removed 100', 'added 101'])
    expect(table.counts()).toEqual({ verified: 1, unverified: 0, replacements: 2 })
  })

  test('one that has waited long is promoted unverified', async () => {
    const { table, add, clock } = setUp({ bucketSize: 1 })
    for (const bits of ['10', '11']) add(bits, {}, VERIFIED)
    await clock.advance(61_000)
    table.remove(idOf('10'))
    expect(table.counts()).toEqual({ verified: 0, unverified: 1, replacements: 0 })
  })

  test('one that was removed, or cleared, is not promoted', () => {
    const { table, add, events } = setUp({ bucketSize: 1 })
    for (const bits of ['10', '11', '010', '011']) add(bits)
    expect([table.remove(idOf('11')), table.remove(idOf('10'))]).toEqual([false, true])
    table.clear()
    expect(events.slice(2)).toEqual(['removed 10', 'removed 010'])
    expect(table.counts()).toEqual({ verified: 0, unverified: 0, replacements: 0 })
  })

  test('a listener that fills the vacancy does not overfill the bucket', () => {
    const { table, add } = setUp({ bucketSize: 1 })
    for (const bits of ['100', '101']) add(bits)
    table.once('removed', () => add('110'))
    table.remove(idOf('100'))
    expect([names(table.bucket(64)), names(table.replacements(64))]).toEqual([['110'], ['101']])
  })
})

describe('versions', () => {
  test('a newer version replaces an older, across all 64 bits', () => {
    const { table, add, events } = setUp()
    const top = 2n ** 64n - 1n
    add('1', { seq: top - 1n }, VERIFIED)
    expect([add('1', { seq: top }), add('1', { seq: top - 1n })]).toEqual(['updated', 'unchanged'])
    expect([table.get(idOf('1')).seq, table.isVerified(idOf('1'))]).toEqual([top, true])
    expect(events).toEqual(['added 1', 'updated 1'])
  })

  test('a new endpoint has to be verified anew', () => {
    const { table, add } = setUp()
    add('1', { seq: 1n, port: 1 }, VERIFIED)
    add('1', { seq: 2n, port: 2 })
    expect(add('1', { seq: 1n, port: 1 }, VERIFIED)).toBe('unchanged')
    expect([table.get(idOf('1')).port, table.isVerified(idOf('1'))]).toEqual([2, false])
  })

  test('without a newer version, only the contact itself can move its endpoint', () => {
    const { table, add } = setUp()
    add('1', { port: 1 }, VERIFIED)
    expect([add('1', { port: 2 }), add('1', { port: 3 }, VERIFIED)]).toEqual([
      'unchanged',
      'updated',
    ])
    expect([table.get(idOf('1')).port, table.isVerified(idOf('1'))]).toEqual([3, true])
  })

  test('a replacement is kept up to date, silently', () => {
    const { table, add, events } = setUp({ bucketSize: 1 })
    add('10')
    add('11')
    expect(add('11', { seq: 1n })).toBe('replacement')
    expect([table.replacements(64)[0].seq, ...events]).toEqual([1n, 'added 10'])
  })
})

describe('subnets', () => {
  test('a subnet gets two places in a bucket and ten in the table', () => {
    const { table, add } = setUp({ bucketSize: 16 })
    const results = Array.from({ length: 6 }, (_, zeros) =>
      ['100', '101', '110'].map((bits) => add('0'.repeat(zeros) + bits, { subnet: 'a' })),
    )
    expect(results[0]).toEqual(['added', 'added', 'subnet-full'])
    expect([table.size, table.bucket(59)]).toEqual([10, []])
    expect([add('110', { subnet: 'b' }), add('111'), add('1001'), add('1011')]).toEqual(
      Array(4).fill('added'),
    )
  })

  test('an update may not move into a full subnet, and frees the one it leaves', () => {
    const { table, add } = setUp({ bucketSize: 16, tableSubnetLimit: 1 })
    add('10', { subnet: 'a' })
    add('11', { subnet: 'b' })
    expect(add('11', { subnet: 'a', seq: 1n })).toBe('subnet-full')
    expect(table.get(idOf('11')).subnet).toBe('b')
    expect(add('11', { subnet: 'b', seq: 1n })).toBe('updated')
    expect([add('10', { subnet: 'c', seq: 1n }), add('01', { subnet: 'a' })]).toEqual([
      'updated',
      'added',
    ])
  })

  test('limits hold under churn, events mirror the table, and no place is lost', () => {
    const random = new Random('churn')
    const { table } = setUp({ bucketSize: 3, maxReplacements: 2, tableSubnetLimit: 4 })
    const mirror = new Set()
    table.on('added', (contact) => mirror.add(contact.name))
    table.on('removed', (contact) => mirror.delete(contact.name))
    const most = (contacts) =>
      Math.max(...[0, 1, 2, 3].map((n) => contacts.filter(({ subnet }) => subnet === n).length))
    for (let step = 0; step < 2000; step++) {
      const bits = (1 + random.below(31)).toString(2).padStart(5, '0')
      const contact = contactOf(bits, {
        subnet: random.below(4),
        seq: random.below(step),
        port: random.below(2),
      })
      if (random.below(4) === 0) table.remove(contact.id)
      else table.add(contact, { verified: random.below(2) === 0 })
      const buckets = [64, 63, 62, 61, 60].map((at) => [
        ...table.bucket(at),
        ...table.replacements(at),
      ])
      const held = buckets[64 - logDistance(idOf('0'), contact.id)]
      expect([held.length <= 5, most(held) <= 2, most(buckets.flat()) <= 4]).toEqual([
        true,
        true,
        true,
      ])
      expect(names([...table]).sort()).toEqual([...mirror].sort())
    }
    table.clear()
    for (let n = 0; n < 16; n++) table.add(contactOf('1'.padStart(n + 1, '0'), { subnet: n % 4 }))
    expect(table.size).toBe(16)
  })
})

test('five failures in a row remove an entry, unless its bucket is nearly empty', () => {
  const { table, add, events } = setUp({ bucketSize: 16 })
  for (const bits of ['100', '101', '110', '111']) add(bits)
  const fail = (bits, times) => Array.from({ length: times }, () => table.recordFailure(idOf(bits)))
  expect(fail('100', 4)).not.toContain(true)
  add('100', {}, VERIFIED)
  expect(fail('100', 5)).toEqual([false, false, false, false, true])
  expect([...fail('101', 9), ...fail('01', 9)]).not.toContain(true)
  expect(events.slice(4)).toEqual(['failing 100'])
})

test('the local id is copied', () => {
  const localId = idOf('0')
  const { table, add } = setUp({ localId })
  localId.fill(0xff)
  table.localId.fill(0xff)
  expect(add('0')).toBe('self')
})

test('bad arguments are refused', () => {
  const { table, add } = setUp()
  add('1')
  const long = new Uint8Array(9)
  for (const call of [
    () => setUp({ localId: new Uint8Array(7) }),
    () => setUp({ bucketSize: 0 }),
    () => setUp({ ping: true }),
    () => setUp({ pingTimeout: Number.NaN }),
    () => table.add({ id: long }),
    () => table.add(null),
    () => table.get(long),
    () => table.nearest(long),
    () => table.nearest(idOf('1'), { exclude: long }),
    () => table.bucket(65),
  ]) {
    expect(call).toThrow(coded('ERR_INVALID_ARGUMENT'))
  }
})
