import { describe, expect, test } from 'vitest'
import { toHex } from '../../src/io/index.js'
import { concatBytes } from '../../src/kernels/bytes.js'
import { JOB_SIZE, Opened, PROTOCOL_AND_VERSION } from '../../src/kernels/discv5.js'
import { coded } from '../support/assertions.js'
import { atOffset, backends, native, portable } from '../support/backends.js'
import { Random } from '../support/random.js'

/** Packets in the clear, many with a size or a header at or past a limit. */
function somePackets(random: Random, count) {
  const packets = Array.from({ length: count }, () => {
    const edge = [0, 38, 39, 62, 63, 1280, 1281][random.below(14)]
    const packet = random.bytes(edge ?? random.below(1281))
    if (packet.length < 39) return packet
    if (random.below(10) > 0) packet.set(PROTOCOL_AND_VERSION, 16)
    const nearEnd = Math.max(0, packet.length - 39 - 17 + random.below(19))
    new DataView(packet.buffer).setUint16(37, [0, 24, 32, 32, 431, nearEnd][random.below(6)])
    return packet
  })
  let end = 0
  const ranges = new Uint32Array(2 * count)
  for (const [i, { length }] of packets.entries()) {
    ranges.set([end, end + length], 2 * i)
    end += length
  }
  const jobs = random.bytes(count * JOB_SIZE)
  for (let i = 1; i <= count; i++) jobs[i * JOB_SIZE - 1] = random.below(4)
  return { data: concatBytes(packets), ranges, jobs }
}

function runOnBoth(name, data, ranges, jobs) {
  const [ours, twin] = [native, portable].map((kernels) => {
    const copies = { data: atOffset(data), jobs: atOffset(jobs) }
    kernels[name](copies.data, ranges, copies.jobs)
    return copies
  })
  expect(toHex(ours.jobs)).toBe(toHex(twin.jobs))
  expect(Buffer.compare(ours.data, twin.data)).toBe(0)
  return { data: ours.data, results: ours.jobs.filter((_, i) => i % JOB_SIZE === JOB_SIZE - 1) }
}

test('both backends seal and open packets alike, sound or not', () => {
  const random = new Random('discv5 kernels')
  const { data, ranges, jobs } = somePackets(random, 1500)
  const sealed = runOnBoth('sealDiscv5Packets', data, ranges, jobs)
  expect(new Set(sealed.results)).toEqual(new Set([0, 1]))
  for (let i = 0; i < 600; i++) {
    const start = ranges[2 * random.below(750)]
    sealed.data[start + random.below(80)] ^= 1 << random.below(8)
  }
  for (let i = 0; i < 50; i++) sealed.data[ranges[2 * random.below(750)] + 37] ^= 8
  const opened = runOnBoth('openDiscv5Packets', sealed.data, ranges, jobs)
  expect(new Set(opened.results)).toEqual(new Set(Object.values(Opened)))
  for (const [i, result] of opened.results.entries()) {
    if (result !== Opened.decrypted) continue
    const clear = (bytes) => toHex(bytes.subarray(ranges[2 * i], ranges[2 * i + 1] - 16))
    expect(clear(opened.data)).toBe(clear(data))
  }
})

describe.each(backends)('$name', ({ kernels }) => {
  test.each(['openDiscv5Packets', 'sealDiscv5Packets'])('%s checks its arguments', (name) => {
    const [data, jobs] = [new Uint8Array(100), new Uint8Array(JOB_SIZE)]
    for (const args of [
      ['text', Uint32Array.of(0, 0), jobs],
      [data, [0, 100], jobs],
      [data, Uint32Array.of(0), jobs],
      [data, Uint32Array.of(0, 101), jobs],
      [data, Uint32Array.of(9, 8), jobs],
      [data, Uint32Array.of(0, 100), jobs.subarray(1)],
      [data, Uint32Array.of(0, 100)],
    ]) {
      expect(() => kernels[name](...args)).toThrow(coded('ERR_INVALID_ARGUMENT'))
    }
  })
})
