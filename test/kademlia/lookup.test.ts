import { getEventListeners } from 'node:events'
import { expect, test } from 'vitest'
import { lookup } from '../../src/kademlia/index.js'
import { coded } from '../support/assertions.js'
import { ManualClock } from '../support/manual-clock.js'
import { Random } from '../support/random.js'
import { bruteForce, contactOf, idOf, names } from './support.js'

const target = idOf('0')
const contacts = (text: string) => text.split(' ').map((bits) => contactOf(bits))
const silence = () => new Promise(() => {})

/** Each answer takes 10 ms. `network` gives it by the contact's name; the default is an empty one. */
async function search(seeds: string, network, options = {}) {
  const clock = new ManualClock()
  const signals = {}
  let open = 0
  let mostOpen = 0
  const query = async (contact, { signal }) => {
    signals[contact.name] = signal
    mostOpen = Math.max(mostOpen, ++open)
    await new Promise<void>((resolve) => clock.setTimer(10, resolve))
    open--
    const answer = network[contact.name] ?? {}
    if (answer instanceof Error) throw answer
    if (typeof answer === 'function') return answer(contact)
    return typeof answer === 'string' ? { contacts: contacts(answer) } : answer
  }
  const result = await clock.run(
    lookup<any, any>({ target, seeds: contacts(seeds), query, clock, ...options }),
  )
  const elapsed = clock.now()
  await clock.advance(10)
  expect(clock.pending).toBe(0)
  return { ...result, signals, mostOpen, elapsed }
}

test('it walks towards the target and asks each contact once, but never itself', async () => {
  const network = { 1: '01 011 1 0001', '01': '001 1 011', '001': '01 0001' }
  const result = await search('1 1', network, { k: 3, localId: idOf('0001') })
  expect(result).toMatchObject({ reason: 'converged', failed: [], found: undefined })
  expect(names(result.asked)).toEqual(['1', '01', '011', '001'])
  expect(names(result.closest)).toEqual(['001', '01', '011'])
})

test.each([
  [undefined, 3],
  [1, 1],
  [5, 5],
])('an alpha of %s keeps %i queries open', async (alpha, expected) => {
  const result = await search('001 010 011 100 101 110 111', {}, { alpha })
  expect([result.mostOpen, result.closest.length]).toEqual([expected, 7])
})

test('contacts that fail make way for the next nearest', async () => {
  const error = new Error('refused')
  const result = await search(
    '001 010 011 100 101',
    { '001': error, '010': silence },
    { k: 2, queryTimeout: 700 },
  )
  expect([result.reason, ...names(result.closest)]).toEqual(['converged', '011', '100'])
  expect(result.failed).toEqual([
    { contact: contactOf('001'), error },
    { contact: contactOf('010'), error: coded('ERR_TIMEOUT') },
  ])
  expect([result.signals['010'].aborted, result.elapsed]).toEqual([true, 710])
})

test('it does not wait for a contact that has been overtaken', async () => {
  const result = await search('10 11', { 10: '001 01', 11: silence }, { k: 2 })
  expect(result).toMatchObject({ reason: 'converged', failed: [], elapsed: 20 })
  expect(result.signals['11'].reason).toEqual(coded('ERR_ABORTED'))
})

test('it says so when nobody could be reached', async () => {
  expect(await search('1', {}, { seeds: [] })).toMatchObject({ reason: 'no-contacts', asked: [] })
  expect(await search('1', { 1: silence })).toMatchObject({ reason: 'no-contacts', closest: [] })
})

test.each([0, null, 'content'])('the value %o ends it at once', async (value) => {
  const result = await search('01 1', { '01': silence, 1: { value, contacts: contacts('001') } })
  expect(result).toMatchObject({ reason: 'found', found: { value, contact: { name: '1' } } })
  expect([names(result.asked), result.signals['01'].aborted]).toEqual([['01', '1'], true])
})

test('the deadline keeps what was found', async () => {
  const result = await search('1', { 1: '01', '01': silence }, { deadline: 300 })
  expect(result).toMatchObject({ reason: 'deadline', failed: [], elapsed: 300 })
  expect(names(result.closest)).toEqual(['1'])
})

test('the query budget is spent in full, and is no fault if it was enough', async () => {
  const short = await search('01 10 11', {}, { maxQueries: 2 })
  expect([short.reason, ...names(short.closest)]).toEqual(['query-budget', '01', '10'])
  expect((await search('01 10 11', {}, { maxQueries: 3 })).reason).toBe('converged')
})

test('the error budget ends it', async () => {
  const network = { '01': new Error('a'), 10: new Error('b') }
  const result = await search('01 10 11', network, { alpha: 1, maxErrors: 2 })
  expect([result.reason, ...names(result.asked)]).toEqual(['error-budget', '01', '10'])
})

test('a signal ends it with what was found, and is let go of', async () => {
  const controller = new AbortController()
  const { signal } = controller
  await search('1', {}, { signal })
  expect(getEventListeners(signal, 'abort')).toEqual([])
  const result = await search('1', { 1: '01', '01': () => controller.abort() }, { signal })
  expect(result).toMatchObject({ reason: 'aborted', failed: [], closest: [{ name: '1' }] })
  expect(await search('1', {}, { signal })).toMatchObject({ reason: 'aborted', asked: [] })
})

test.each([
  ['after', '10'],
  ['while', '01'],
])('a newer version is tried if it comes %s the older fails', async (_, informant) => {
  const network = {
    '011': ({ seq }) => (seq ? {} : Promise.reject(new Error('moved'))),
    [informant]: { contacts: [contactOf('011', { seq: 1 })] },
  }
  const result = await search(`011 ${informant}`, network, { versionOf: ({ seq = 0 }) => seq })
  expect(result.failed).toHaveLength(1)
  expect(result.closest).toContainEqual(contactOf('011', { seq: 1 }))
})

const sameEndpoint = (a, b) => a.port === b.port
const listing = (...fields) => ({ contacts: fields.map((one) => contactOf('001', one)) })
const atPort = (wanted) => (contact) => (contact.port === wanted ? {} : Promise.reject(new Error()))
const portsOf = (list) => list.filter(({ name }) => name === '001').map(({ port }) => port)

test.each([1, 3])('with an alpha of %i, each endpoint of an id is tried once', async (alpha) => {
  const network = {
    100: listing({ port: 1 }),
    101: listing({ port: 2 }, { port: 1 }),
    110: listing({ port: 3 }),
    111: listing({ port: 4 }),
    '001': atPort(3),
  }
  const result = await search('100 101 110 111', network, { sameEndpoint, alpha })
  expect([result.reason, portsOf(result.asked), portsOf(result.closest)]).toEqual([
    'converged',
    [1, 2, 3],
    [3],
  ])
})

test('the endpoints of an older version are not tried', async () => {
  const network = {
    100: listing({ seq: 1, port: 1 }, { seq: 1, port: 2 }, { seq: 2, port: 3 }),
    101: listing({ seq: 1, port: 4 }, { seq: 2n, port: 5 }),
    '001': atPort(0),
  }
  const versionOf = ({ seq = 0 }) => seq
  const result = await search('100 101', network, { sameEndpoint, versionOf, alpha: 1 })
  expect(portsOf(result.asked)).toEqual([3, 5])
})

test.each([
  ['nothing', () => undefined],
  ['a bare list', () => contacts('001')],
  ['an id of another length', { contacts: [...contacts('001'), { id: new Uint8Array(9) }] }],
])('a query that returns %s fails alone', async (_, answer) => {
  const result = await search('01 1', { '01': answer })
  expect(result.failed).toEqual([
    { contact: contactOf('01'), error: coded('ERR_INVALID_ARGUMENT') },
  ])
  expect(names(result.closest)).toEqual(['1'])
})

test('one answer full of invented contacts cannot use up the budget', async () => {
  const random = new Random('liar')
  const invented = Array.from({ length: 1000 }, () => ({
    id: random.bytes(8).with(0, 0),
    name: 'ghost',
  }))
  const result = await search('10 11', { 10: { contacts: invented }, ghost: new Error('nobody') })
  expect([result.reason, ...names(result.closest)]).toEqual(['converged', '10', '11'])
  expect(result.failed.map(({ contact }) => contact)).toEqual(
    bruteForce(invented, target).slice(0, 32),
  )
})

test('endless ever nearer contacts end at the default budget', async () => {
  let next = 2 ** 20
  const nearer = () => contactOf((--next).toString(2).padStart(21, '0'), { name: '1' })
  const result = await search('1', { 1: () => ({ contacts: Array.from({ length: 16 }, nearer) }) })
  expect([result.reason, result.asked.length, result.closest.length]).toEqual([
    'query-budget',
    256,
    16,
  ])
})

test.each([
  { target: new Uint8Array(7) },
  { localId: new Uint8Array(9) },
  { seeds: [{ id: new Uint8Array(9) }] },
  { seeds: undefined },
  { query: undefined },
  { k: 0 },
  { alpha: 0 },
  { queryTimeout: -1 },
  { deadline: Number.NaN },
])('%o is refused', async (wrong) => {
  await expect(search('1', {}, wrong)).rejects.toEqual(coded('ERR_INVALID_ARGUMENT'))
})
