import { expect, test } from 'vitest'
import { keccak256, publicKeyOf } from '../../src/crypto/index.js'
import { concatBytes } from '../../src/kernels/bytes.js'
import { OPENED_SIZE } from '../../src/kernels/discovery.js'
import { rawPacket } from '../discv4/support.js'
import { expectBytes, outcome } from '../support/assertions.js'
import { atOffset, backends, native, portable } from '../support/backends.js'
import { Random } from '../support/random.js'

function open(kernels, packets, wanted) {
  let end = 0
  const ranges = packets.flatMap((packet) => {
    end += packet.length
    return [end - packet.length, end]
  })
  const data = atOffset(concatBytes(packets))
  return kernels.openDiscv4Packets(data, Uint32Array.from(ranges), Uint8Array.from(wanted))
}

const withHash = (body) => concatBytes([keccak256(body), body])

test.each(backends)('$name gives each verdict', ({ kernels }) => {
  const key = new Uint8Array(32).fill(3)
  const good = rawPacket(key, 1, [])
  const forged = withHash(good.slice(32).fill(0, 0, 32))
  const packets = [good.with(40, ~good[40]), withHash(good.subarray(32, 97)), good, forged, good]
  const unsigned = (verdict) => new Uint8Array(OPENED_SIZE).with(0, verdict)
  const signer = [Uint8Array.of(3), publicKeyOf(key), keccak256(publicKeyOf(key))]
  expect(open(kernels, packets, [1, 1, 0, 1, 1])).toEqual(
    concatBytes([...[0, 0, 1, 2].map(unsigned), ...signer]),
  )
})

test.each([0, 1, 2, 7, 8, 9, 63, 64, 65, 200])('the backends agree on %i packets', (count) => {
  const random = new Random(count)
  const packets = Array.from({ length: count }, () => {
    const good = rawPacket(random.bytes(32), 1, random.bytes(random.size(1100)))
    const changed = random.mutate(good)
    return random.pick([good, good, changed, withHash(changed.subarray(32)), new Uint8Array()])
  })
  const wanted = packets.map(() => random.below(4))
  expectBytes(open(native, packets, wanted), open(portable, packets, wanted))
})

test.each(backends)('$name checks its arguments', ({ kernels }) => {
  const good = [new Uint8Array(9), Uint32Array.of(0, 9), new Uint8Array(1)]
  const bad = [
    ...[0, 1, 2].map((place) => good.with(place, undefined)),
    ...[[0, 10], [5, 4], [0]].map((range) => good.with(1, Uint32Array.from(range))),
    good.with(2, new Uint8Array(2)),
  ]
  for (const args of bad) {
    expect(outcome(() => kernels.openDiscv4Packets(...args))).toBe('ERR_INVALID_ARGUMENT')
  }
})
