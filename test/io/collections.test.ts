import { expect, test } from 'vitest'
import { Fifo } from '../../src/io/fifo.js'
import { LruMap } from '../../src/io/lru-map.js'
import { Waiters } from '../../src/io/wait.js'
import { coded } from '../support/assertions.js'
import { Random } from '../support/random.js'

test('an LruMap behaves as a list ordered by use', () => {
  const random = new Random(1)
  const map = new LruMap(5)
  let order = []
  for (let step = 0; step < 3000; step++) {
    const key = random.below(20)
    const action = random.pick(['set', 'set', 'set', 'get', 'peek', 'delete'])
    const present = order.includes(key)
    const result = map[action](key, key)
    if (action === 'get' || action === 'peek') expect(result).toBe(present ? key : undefined)
    if (action !== 'peek') order = order.filter((other) => other !== key)
    if (action === 'set' || (action === 'get' && present)) order = [...order, key].slice(-5)
    expect([...map].map(([name]) => name)).toEqual(order)
  }
})

test('a Fifo keeps order while it compacts', () => {
  const fifo = new Fifo()
  const out = []
  for (let i = 0; i < 9000; i++) {
    fifo.push(i)
    if (i % 3 !== 0) out.push(fifo.shift())
  }
  while (fifo.size > 0) out.push(fifo.shift())
  expect(out).toEqual(Array.from({ length: 9000 }, (_, i) => i))
})

test('a waiter who aborts leaves the value to the next', async () => {
  const waiters = new Waiters()
  const controller = new AbortController()
  const [first, second] = [waiters.wait(controller.signal), waiters.wait()]
  controller.abort()
  waiters.resolveFirst('value')
  await expect(first).rejects.toEqual(coded('ERR_ABORTED'))
  expect(await second).toBe('value')
  await expect(waiters.wait(controller.signal)).rejects.toEqual(coded('ERR_ABORTED'))
})
