import { onTestFinished } from 'vitest'
import { generatePrivateKey, publicKeyOf } from '../../src/crypto/index.js'
import { accept, initiate, listen } from '../../src/rlpx/index.js'
import { ManualClock } from './manual-clock.js'
import { pipe } from './pipe.js'

/** Two of our peers, joined in memory, on one manual clock. */
export async function connected(options, listenerOptions = options, streams = pipe()) {
  const clock = new ManualClock()
  const privateKey = generatePrivateKey()
  const pending = await Promise.all([
    initiate(streams[0], publicKeyOf(privateKey), {
      privateKey: generatePrivateKey(),
      clock,
      ...options,
    }),
    accept(streams[1], { privateKey, clock, ...listenerOptions }),
  ])
  const [dialler, listener] = await Promise.all(pending.map((side) => side.hello()))
  return { dialler, listener, clock, streams }
}

/** A listener on a free loopback port, closed when the test ends. */
export async function testListener(options = {}) {
  const listener = await listen({ privateKey: generatePrivateKey(), host: '127.0.0.1', ...options })
  onTestFinished(() => listener.close())
  return listener
}

export async function collect(iterable) {
  const items = []
  for await (const item of iterable) items.push(item)
  return items
}
