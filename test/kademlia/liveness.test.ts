import { describe, expect, test } from 'vitest'
import { RoutingTable } from '../../src/kademlia/index.js'
import { ManualClock } from '../support/manual-clock.js'
import { Random } from '../support/random.js'
import { contactOf, idOf, names } from './support.js'

const silence = () => new Promise<boolean>(() => {})

function setUp(answer, options = {}) {
  const clock = new ManualClock()
  const random = new Random('liveness')
  const pings: { name: string; port?: number; signal: AbortSignal }[] = []
  const removed: string[] = []
  const table = new RoutingTable<any>({
    localId: idOf('0'),
    bucketSize: 2,
    clock,
    random: () => random.fraction(),
    versionOf: ({ seq = 0 }) => seq,
    sameEndpoint: (a, b) => a.port === b.port,
    ping(contact, { signal }) {
      pings.push({ ...contact, signal })
      return answer(contact)
    },
    ...options,
  })
  table.on('removed', ({ name }, cause) => removed.push(`${cause} ${name}`))
  return { table, clock, pings, removed }
}

describe('a newcomer to a full bucket', () => {
  function overfill(answer) {
    const context = setUp(answer, { revalidationInterval: 0 })
    for (const bits of ['100', '101', '110']) context.table.add(contactOf(bits), { verified: true })
    return context
  }

  test('waits if the oldest entry answers', async () => {
    const { table, clock, pings } = overfill(() => true)
    await clock.advance(60_000)
    expect(names(pings)).toEqual(['100'])
    expect([names(table.bucket(64)), names(table.replacements(64))]).toEqual([
      ['101', '100'],
      ['110'],
    ])
  })

  test.each([
    ['says no', () => false],
    ['rejects', () => Promise.reject(new Error('gone'))],
    [
      'throws',
      () => {
        throw new Error('gone')
      },
    ],
    ['never settles', silence],
  ])('takes the place of the oldest if its ping %s', async (_, answer) => {
    const { table, clock, removed } = overfill(answer)
    expect(table.has(idOf('100'))).toBe(true)
    await clock.advance(5_000)
    expect([names(table.bucket(64)), removed]).toEqual([['101', '110'], ['unresponsive 100']])
    expect(clock.pending).toBe(0)
  })

  test('does not evict an entry that is heard from while its ping is lost', async () => {
    const { table, clock, removed } = overfill(silence)
    await clock.advance(100)
    table.add(contactOf('100'), { verified: true })
    await clock.advance(10_000)
    expect(removed).toEqual([])
  })

  test('in a flood of fresh ids, causes few pings and displaces nobody', async () => {
    const { table, clock, pings, removed } = overfill(() => true)
    const random = new Random('flood')
    for (let second = 0; second < 30; second++) {
      for (let i = 0; i < 100; i++)
        table.add({ id: random.bytes(8).with(0, 0xff) }, { verified: true })
      await clock.advance(1_000)
    }
    expect([pings.length, removed, table.counts().replacements]).toEqual([3, [], 10])
  })
})

describe('revalidation', () => {
  test('verifies the living and replaces the dead', async () => {
    const { table, clock, removed } = setUp(({ name }) => name !== '100')
    for (const bits of ['100', '101', '01']) table.add(contactOf(bits))
    await clock.advance(15_000)
    expect(removed).toEqual(['unresponsive 100'])
    expect(table.counts()).toEqual({ verified: 2, unverified: 0, replacements: 0 })
  })

  test('checks proven entries a third as often, and forgives them by their record', async () => {
    let alive = true
    const { table, clock, pings, removed } = setUp(() => alive, { random: () => 0.5 })
    table.add(contactOf('1'))
    await clock.advance(1_500)
    expect(pings).toHaveLength(1)
    await clock.advance(8 * 4_500)
    expect(pings).toHaveLength(9)
    // Nine answers become a credit of 3, then 1, then 0.
    alive = false
    await clock.advance(4_500 + 1_500)
    expect([pings.length, removed]).toEqual([11, []])
    await clock.advance(1_500)
    expect([removed, clock.pending]).toEqual([['unresponsive 1'], 0])
  })

  test('sends an entry one ping at a time, and aborts it when time is up', async () => {
    const { table, clock, pings } = setUp(silence, { revalidationInterval: 10 })
    table.add(contactOf('1'))
    await clock.advance(6_000)
    expect(pings.map(({ signal }) => signal.reason.code)).toEqual(['ERR_TIMEOUT'])
  })

  test.each([true, false])(
    'disregards %s from an endpoint that the entry has left',
    async (answer) => {
      let settle
      const { table, clock, pings, removed } = setUp(
        () =>
          new Promise((resolve) => {
            settle = resolve
          }),
        { random: () => 0.5 },
      )
      table.add(contactOf('1', { port: 1 }))
      await clock.advance(1_500)
      table.add(contactOf('1', { port: 2, seq: 1 }))
      settle(answer)
      await clock.advance(1_500)
      expect([table.isVerified(idOf('1')), removed]).toEqual([false, []])
      expect(pings.map(({ port, signal }) => [port, signal.aborted])).toEqual([
        [1, true],
        [2, false],
      ])
    },
  )

  test('ends at close, which evicts nobody and leaves no timer', async () => {
    const { table, clock, pings, removed } = setUp(silence)
    table.add(contactOf('1'))
    await clock.advance(3_000)
    table.close()
    table.add(contactOf('01'))
    expect(clock.pending).toBe(0)
    await clock.advance(60_000)
    expect(pings.map(({ signal }) => signal.reason.code)).toEqual(['ERR_ABORTED'])
    expect([table.size, removed]).toEqual([2, []])
  })
})
