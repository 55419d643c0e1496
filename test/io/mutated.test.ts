import { expect, test } from 'vitest'
import { fromBase64Url } from '../../src/io/base64url.js'
import { CidrList, canonicalIp, fromHex, toHex } from '../../src/io/index.js'
import { classifyIp } from '../../src/io/ip-class.js'
import { expectCodedErrors, mutateText } from '../support/mutate.js'

test('mutated networks are read or refused', () => {
  const samples = ['10.0.0.0/8, 1.2.3.4', '::ffff:9.9.0.0/112', '2001:db8::/32 fe80::1%eth0']
  const read = (text) => new CidrList(text).has('10.0.0.1')
  expect(expectCodedErrors(samples, mutateText, read, 3000)).toBeGreaterThan(1000)
})

test('a mutated address has one spelling, or none', () => {
  const samples = ['1.2.3.4', '::ffff:1.2.3.4', '2001:db8:0:0:1::1', '1:2:3:4:5:6:7:8', 'fe80::1%a']
  const read = (text) => {
    const ip = canonicalIp(text) ?? ''
    if ((canonicalIp(ip) ?? '') !== ip || classifyIp(ip) !== classifyIp(text)) throw new Error(ip)
  }
  expect(expectCodedErrors(samples, mutateText, read, 3000)).toBe(0)
})

test('mutated hex is read whole or refused', () => {
  const read = (text) => {
    if (toHex(fromHex(text)) !== text.toLowerCase().replace(/^0x/, '')) throw new Error('in part')
  }
  expect(expectCodedErrors(['0x00fF12', 'abcdef'], mutateText, read, 3000)).toBeGreaterThan(1000)
})

test('mutated base64 is read whole or not at all', () => {
  const read = (text) => {
    const bytes = fromBase64Url(text)
    if (bytes && bytes.length !== Math.floor(0.75 * text.length)) throw new Error('in part')
  }
  expect(expectCodedErrors(['-_8A', 'YWJjZGU'], mutateText, read, 3000)).toBe(0)
})
