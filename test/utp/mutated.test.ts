import { expect, test } from 'vitest'
import { encodePacket } from '../../src/utp/index.js'
import { mutateBytes } from '../support/mutate.js'
import { Random } from '../support/random.js'
import { Pair, transfer } from './support.js'

test('a stream that meets damaged packets ends or fails with a code, and leaves nothing behind', async () => {
  const random = new Random('damaged streams')
  const data = random.bytes(12_000)
  const outcomes = new Set()
  for (let round = 0; round < 100; round++) {
    const pair = new Pair()
    pair.route = (packet, from) => {
      if (random.below(3) > 0) return [10]
      const bytes = encodePacket(packet)
      const header = mutateBytes(random, bytes.subarray(0, 26))
      pair.clock.setTimer(5, () => pair.inject(from, Buffer.concat([header, bytes.subarray(26)])))
      return [10]
    }
    const { acceptor, initiator } = pair.open()
    const ending = transfer(initiator, acceptor, data).then(
      () => 'ended',
      ({ code }) => code,
    )
    outcomes.add(await pair.clock.run(ending, 120_000).catch(() => 'stuck'))
    for (const stream of [acceptor, initiator]) stream.destroy()
    await pair.clock.advance(60_000)
    expect(pair.a.stats().streams + pair.b.stats().streams + pair.clock.pending).toBe(0)
  }
  expect(outcomes).toContain('ended')
  expect(['ended', 'ERR_STREAM_RESET', 'ERR_TIMEOUT']).toEqual(
    expect.arrayContaining([...outcomes]),
  )
})
