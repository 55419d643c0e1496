import { decode, encode } from '@ethereumjs/rlp'
import { expect, test } from 'vitest'
import { keccak256, sign } from '../../src/crypto/index.js'
import {
  decodeRecord,
  formatEnode,
  nodeFromRecord,
  parseEnode,
  parseRecord,
  signRecord,
  toNodeInfo,
} from '../../src/enr/index.js'
import { coded } from '../support/assertions.js'
import { expectCodedErrors, mutateRlp, mutateText } from '../support/mutate.js'

const key = new Uint8Array(32).fill(7)
const ports = { tcp: 30303, udp: 30301, tcp6: 1, udp6: 2 }
const entries = { eth: [[Uint8Array.of(1, 2, 3, 4), 0]], snap: [] }
const record = signRecord({ seq: 9, ip: '20.0.0.1', ip6: '2a00::1', ...ports, entries }, key)

test('a record that its owner signs with odd content is refused, or all its getters work', () => {
  const content = encode(decode(record.raw).slice(1))
  let accepted = 0
  const read = (changed) => {
    const signature = sign(keccak256(changed), key).subarray(0, 64)
    // The changed items as they are, behind a header that is right for them.
    const items = changed.subarray(changed[0] > 0xf7 ? changed[0] - 0xf6 : 1)
    const list = encode(Buffer.concat([encode(signature), items]))
    const odd = decodeRecord(list.with(0, list[0] + 0x40))
    accepted++
    for (const name of ['ip', 'tcp', 'udp', 'ip6', 'tcp6', 'udp6']) void odd[name]
    for (const family of [4, 6] as const) nodeFromRecord(odd, [family])
    expect(odd.entries().map(([name]) => name)).toEqual(odd.keys())
    formatEnode(toNodeInfo(odd))
  }
  expect(expectCodedErrors([content], mutateRlp, read, 1500)).toBeGreaterThan(300)
  expect(accepted).toBeGreaterThan(300)
})

test("a record's changed text is read or refused", () => {
  expect(expectCodedErrors([String(record)], mutateText, parseRecord)).toBeGreaterThan(450)
})

test('a changed enode URL is refused, or comes back the same when it is written out', () => {
  const node = toNodeInfo(record)
  const urls = ['20.0.0.1', '2a00::1', 'boot.example.org'].map((host) =>
    formatEnode({ ...node, host }),
  )
  const inAddress = (random, url) => url.slice(0, 136) + mutateText(random, url.slice(136))
  const mutate = (random, url) => random.pick([mutateText, inAddress, inAddress])(random, url)
  const read = (url) => {
    const enode = parseEnode(url)
    expect(formatEnode(parseEnode(formatEnode(enode)))).toBe(formatEnode(enode))
    toNodeInfo(url)
  }
  expect(expectCodedErrors(urls, mutate, read, 2000)).toBeGreaterThan(500)
})

test.each([undefined, null, 5, record.raw])('%o is no text', (value: any) => {
  expect(() => parseRecord(value)).toThrow(coded('ERR_INVALID_ENR'))
  expect(() => parseEnode(value)).toThrow(coded('ERR_INVALID_ENODE'))
})
