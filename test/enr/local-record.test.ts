import { expect, test } from 'vitest'
import { decodeRecord, LocalRecord } from '../../src/enr/index.js'
import { coded } from '../support/assertions.js'
import { ManualClock } from '../support/manual-clock.js'

const privateKey = new Uint8Array(32).fill(1)

function start(options = {}) {
  const clock = new ManualClock()
  const local = new LocalRecord({ privateKey, clock, ...options })
  local.setEndpoint({ ip: '0.0.0.0', udpPort: 30303, tcpPort: 30303 })
  local.setEndpoint({ ip: '::', udpPort: 30303, tcpPort: 30303 })
  const changes = []
  local.on('change', (record) => changes.push(record))
  const votes = (count, voter, seen) => {
    for (let i = 1; i <= count; i++) local.vote(voter(i), seen(i))
  }
  return { clock, local, changes, votes }
}

const v4Voter = (i) => `20.0.${i}.1`
const at =
  (ip, port = 30303) =>
  () => ({ ip, port })

test('a restart outranks the earlier record, by the clock or by the stored seq', async () => {
  const { clock, local } = start()
  await clock.advance(1000)
  expect(new LocalRecord({ privateKey, clock }).record.seq).toBeGreaterThan(local.record.seq)
  const after = (previousSeq) => new LocalRecord({ privateKey, clock, previousSeq }).record.seq
  expect(after(7n)).toBe(BigInt(clock.wallTime()))
  expect(after(2n ** 63n)).toBe(2n ** 63n + 1n)
})

test('each change is signed with the next seq and announced, and a repeat is not', () => {
  const { local, changes } = start()
  const { seq } = local.record
  local.update({ snap: [] })
  local.update({ snap: [] })
  local.setEndpoint({ ip: '0.0.0.0', tcpPort: 4000 })
  local.update({ snap: undefined })
  expect(changes.map((record) => decodeRecord(record.raw).seq - seq)).toEqual([1n, 2n, 3n])
  expect(local.record.keys()).toEqual(['id', 'ip', 'secp256k1', 'tcp', 'udp'])
  expect(local.node).toMatchObject({ host: '127.0.0.1', tcpPort: 4000, udpPort: 30303 })
})

test('a change that does not fit leaves the record as it was', () => {
  const { local, changes } = start()
  expect(() => local.update({ z: new Uint8Array(200) })).toThrow(coded('ERR_ENR_TOO_LARGE'))
  expect(() => local.update({ udp: 1 })).toThrow(coded('ERR_INVALID_ARGUMENT'))
  local.update({ a: 1 })
  expect(changes.map((record) => record.get('z'))).toEqual([undefined])
})

test('each family has its own votes, and mapped addresses count as IPv4', () => {
  const { local, changes, votes } = start()
  votes(9, (i) => `2a00:${i}::1`, at('2a01::1'))
  votes(5, v4Voter, at('30.0.0.1', 4000))
  votes(4, (i) => `::ffff:21.0.${i}.1`, at('::ffff:30.0.0.1', 4000))
  expect(changes).toEqual([])
  local.vote('22.0.0.1', { ip: '30.0.0.1', port: 4000 })
  expect(local.record).toMatchObject({ ip: '30.0.0.1', udp: 4000, tcp: 30303, ip6: undefined })
  local.vote('2a00:a::1', { ip: '2a01::1', port: 30303 })
  expect(local.record.ip6).toBe('2a01::1')
  expect(local.record.get('udp6')!.number()).toBe(30303)
  expect(changes).toHaveLength(2)
})

test.each([
  ['one peer that votes 50 times', () => '20.0.0.1', at('30.0.0.1')],
  ['one IPv6 /64', (i) => `2a00::${i}`, at('2a01::1')],
  ['a different port in each vote', v4Voter, (i) => ({ ip: '30.0.0.1', port: 2000 + i })],
  ['three even camps', v4Voter, (i) => ({ ip: `30.0.0.${1 + (i % 3)}`, port: 2000 })],
  ['public peers that name a private address', v4Voter, at('10.0.0.1')],
  ['IPv4 peers that name an IPv6 address', v4Voter, at('2a01::1')],
  ['votes for port 0', v4Voter, at('30.0.0.1', 0)],
])('stays quiet under %s', (_name, voter, seen) => {
  const { changes, votes } = start()
  votes(50, voter, seen)
  expect(changes).toEqual([])
})

test('a new address wins once the old votes have lapsed', async () => {
  const { clock, local, votes } = start()
  votes(30, v4Voter, at('30.0.0.1'))
  votes(10, (i) => `21.0.${i}.1`, at('30.0.0.2'))
  expect(local.record.ip).toBe('30.0.0.1')
  await clock.advance(5 * 60_000)
  votes(10, (i) => `21.0.${i}.1`, at('30.0.0.2'))
  expect(local.record.ip).toBe('30.0.0.2')
})

test('an external address that was set is not outvoted', () => {
  const { local, votes } = start()
  local.setExternalIp('30.0.0.9')
  votes(20, v4Voter, at('30.0.0.1', 4000))
  expect(local.record).toMatchObject({ ip: '30.0.0.9', udp: 30303 })
})

test('a vote for an address that does not fit is ignored', () => {
  const { changes, votes } = start({ entries: { z: new Uint8Array(145) } })
  votes(20, (i) => `2a00:${i}::1`, at('2a01::1'))
  expect(changes).toEqual([])
})
