import { BlockList, SocketAddress } from 'node:net'
import { expect, test } from 'vitest'
import { CidrList, canonicalIp } from '../../src/io/index.js'
import { ipFromBytes, ipToBytes } from '../../src/io/ip.js'
import { classifyIp, mayRelay, subnetOf } from '../../src/io/ip-class.js'
import { AddressRateLimiter } from '../../src/io/rate-limiter.js'
import { coded } from '../support/assertions.js'
import { ManualClock } from '../support/manual-clock.js'
import { Random } from '../support/random.js'

test.each([
  ['1.2.3.255', '1.2.3.255'],
  ['::', '::'],
  ['0:0:0:0:0:0:0:1', '::1'],
  ['2001:DB8:0:0:1:0:0:1', '2001:db8::1:0:0:1'],
  ['1:0:2:3:4:5:6:7', '1:0:2:3:4:5:6:7'],
  ['1::', '1::'],
  ['::ffff:1.2.3.4', '1.2.3.4'],
  ['::ffff:102:304', '1.2.3.4'],
  ['64:ff9b::1.2.3.4', '64:ff9b::102:304'],
  ['fe80::1%eth0', 'fe80::1'],
  ['010.0.0.1', undefined],
  ['1.2.3', undefined],
  ['1::2::3', undefined],
  ['localhost', undefined],
])('spells %s as %s', (text, canonical) => {
  expect(canonicalIp(text)).toBe(canonical)
})

test('writes IPv6 addresses as Node does, and reads them back', () => {
  const random = new Random('ipv6')
  for (let i = 0; i < 2000; i++) {
    const bytes = random.bytes(16).map((byte) => (random.below(4) === 0 ? byte : 0))
    bytes[1] = 1
    const text = ipFromBytes(bytes)!
    expect(new SocketAddress({ address: text, family: 'ipv6' }).address).toBe(text)
    expect(ipToBytes(text)).toEqual(bytes)
  }
})

test("a network holds the same addresses as in Node's BlockList", () => {
  const random = new Random('cidr')
  for (let i = 0; i < 2000; i++) {
    const [size, family] = random.pick([[4, 'ipv4'] as const, [16, 'ipv6'] as const])
    const base = random.bytes(size)
    const bits = random.below(8 * size + 1)
    const other = base.slice()
    other[random.below(size)] ^= 1 << random.below(8)
    const oracle = new BlockList()
    oracle.addSubnet(ipFromBytes(base)!, bits, family)
    const ip = ipFromBytes(other)!
    expect(new CidrList(`${ipFromBytes(base)}/${bits}`).has(ip)).toBe(oracle.check(ip, family))
  }
})

test('a list takes commas, single addresses and mapped forms, and keeps the families apart', () => {
  const list = new CidrList(['10.0.0.0/8, 1.2.3.4,', '::ffff:9.9.0.0/112'])
  const ips = ['10.9.9.9', '::ffff:10.0.0.1', '1.2.3.4', '9.9.1.1', '1.2.3.5', 'a00::', 'host']
  expect(ips.filter((ip) => list.has(ip))).toEqual(ips.slice(0, 4))
})

test.each(['10.0.0.0/33', '10.0.0/8', '::/129', '10.0.0.0/', '/8', '::ffff:0:0/8'])(
  'refuses the network %s',
  (text) => expect(() => new CidrList(text)).toThrow(coded('ERR_INVALID_CIDR')),
)

test.each([
  ['loopback', ['127.9.9.9', '::1', '::ffff:127.0.0.1']],
  ['lan', ['10.1.1.1', '100.64.0.1', '172.31.0.1', '192.168.0.1', '169.254.1.1', 'fd00::1']],
  ['special', ['0.0.0.0', '::', '224.0.0.1', '255.255.255.255', '192.0.2.1', 'ff02::1', 'name']],
  ['public', ['20.0.0.1', '100.128.0.1', '172.32.0.1', '2a00::1']],
])('knows %s addresses', (kind, ips) => {
  expect(ips.map(classifyIp)).toEqual(ips.map(() => kind))
})

test('a peer may name only addresses that reach at least as far as its own', () => {
  const ips = ['127.0.0.1', '10.0.0.1', '20.0.0.1', '224.0.0.1']
  const accepted = ips.map((peer) => ips.filter((ip) => mayRelay(peer, ip)))
  expect(accepted).toEqual([ips.slice(0, 3), ips.slice(1, 3), [ips[2]], [ips[2]]])
})

test('only public addresses have a subnet to limit', () => {
  expect(subnetOf('20.0.0.1')).toBe(subnetOf('20.0.0.200'))
  expect(subnetOf('20.0.0.1')).not.toBe(subnetOf('20.0.1.1'))
  expect(subnetOf('2a00:1:2:3::1')).toBe(subnetOf('2a00:1:2:4::1'))
  expect([subnetOf('10.0.0.1'), subnetOf('::1')]).toEqual([undefined, undefined])
})

test('the rate limiter allows a burst and then a steady rate, for each sender', async () => {
  const clock = new ManualClock()
  const limiter = new AddressRateLimiter({ perSecond: 10, burst: 5 }, clock)
  const passed = (ip, port = 1) => [...Array(20)].filter(() => limiter.take(ip, port)).length
  expect([passed('20.0.0.1'), passed('20.0.0.1', 2), passed('20.0.0.2')]).toEqual([5, 0, 5])
  expect([passed('2a00::1'), passed('2a00::2'), passed('2a00:0:0:1::1')]).toEqual([5, 0, 5])
  expect([passed('127.0.0.1'), passed('127.0.0.1', 2)]).toEqual([5, 5])
  await clock.advance(300)
  expect(passed('20.0.0.1')).toBe(3)
  await clock.advance(60_000)
  expect(passed('20.0.0.1')).toBe(5)
})

test('the rate limiter remembers a bounded number of senders', () => {
  const limiter = new AddressRateLimiter({ perSecond: 1, burst: 1 }, new ManualClock())
  for (let i = 0; i < 40_000; i++) limiter.take(`20.0.${i >> 8}.${i & 255}`)
  expect(limiter.size).toBe(16_384)
})
