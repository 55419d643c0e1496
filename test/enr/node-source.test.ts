import { getEventListeners } from 'node:events'
import { expect, test } from 'vitest'
import { filterNodes, mapNodes, mixNodes, nodeSource } from '../../src/enr/index.js'
import { sleep } from '../../src/io/sleep.js'
import { coded } from '../support/assertions.js'
import { ManualClock } from '../support/manual-clock.js'

const named = (...hosts): any[] => hosts.map((host) => ({ host }))

function endless(clock, host, ms) {
  return nodeSource(async function* (signal) {
    for (;;) {
      if (ms > 0) await sleep(clock, ms, signal)
      yield* named(host)
    }
  })
}

async function take(source, count = Number.POSITIVE_INFINITY) {
  let hosts = ''
  for await (const { host } of source) {
    hosts += host
    if (hosts.length === count) break
  }
  return hosts
}

test('a mix takes turns until every source has ended', async () => {
  expect(await take(mixNodes([named(...'aaaa'), [], named(...'bb'), named('c')]))).toBe('abcabaa')
})

test('a source that is always ready does not crowd out a slower one', async () => {
  const clock = new ManualClock()
  const mix = mixNodes([endless(clock, 'f', 0), endless(clock, 's', 50)], { clock })
  expect(await clock.run(take(mix, 8))).toBe('fsfsfsfs')
  await clock.advance(0)
  expect(clock.pending).toBe(0)
})

test('a stuck source is waited for once, and gets its turn back when it delivers', async () => {
  const clock = new ManualClock()
  const mix = mixNodes([endless(clock, 's', 1050), endless(clock, 'f', 200)], { clock })
  expect(await clock.run(take(mix, 7))).toBe('fffffsf')
  expect(clock.now()).toBe(1200)
})

test('closing ends a waiting read and the work of every source below', async () => {
  const clock = new ManualClock()
  const source = filterNodes(mixNodes([endless(clock, 'a', 1000)], { clock }), () => true)
  const waiting = source.next()
  await clock.advance(10)
  await source.close()
  expect((await waiting).done).toBe(true)
  await clock.advance(0)
  expect(clock.pending).toBe(0)
})

test('closing a mix that was never read closes its sources', async () => {
  const inner = nodeSource(named('a'))
  await mixNodes([inner]).close()
  expect((await inner.next()).done).toBe(true)
})

test('a signal ends a waiting read with ERR_ABORTED', async () => {
  const stop = new AbortController()
  const waiting = mixNodes([endless(new ManualClock(), 'a', 1)], { signal: stop.signal }).next()
  stop.abort()
  await expect(waiting).rejects.toEqual(coded('ERR_ABORTED'))
})

test('`until` ends a source and those below it with no error, now or later', async () => {
  const clock = new ManualClock()
  const stop = new AbortController()
  const until = stop.signal
  await take(nodeSource(named('a'), { until }))
  expect(getEventListeners(until, 'abort')).toEqual([])
  const taking = take(mixNodes([endless(clock, 'a', 40)], { clock, until }))
  await clock.advance(100)
  stop.abort()
  expect([await taking, await take(nodeSource(named('a'), { until }))]).toEqual(['aa', ''])
  await clock.advance(0)
  expect(clock.pending).toBe(0)
})

test('a filter keeps order, and its failure reaches the reader', async () => {
  expect(await take(filterNodes(named(...'abcab'), ({ host }) => host !== 'c'))).toBe('abab')
  const failing = filterNodes(named('a'), () => Promise.reject(new Error('no')))
  await expect(take(mixNodes([failing]))).rejects.toThrow('no')
})

test('slow examinations overlap, up to the limit, and none is lost at the end', async () => {
  const clock = new ManualClock()
  const upper = async (node, signal) => {
    await sleep(clock, 100, signal)
    return { ...node, host: node.host.toUpperCase() }
  }
  const hosts = await clock.run(take(mapNodes(named(...'abcdefghij'), upper, { concurrency: 4 })))
  expect([...hosts].sort().join('')).toBe('ABCDEFGHIJ')
  expect(clock.now()).toBe(300)
})
