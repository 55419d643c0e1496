import { expect, test } from 'vitest'
import { publicKeyOf } from '../../src/crypto/index.js'
import { formatEnode, parseEnode } from '../../src/enr/enode.js'
import { toHex } from '../../src/io/hex.js'

const publicKey = publicKeyOf(new Uint8Array(32).fill(1))
const key = toHex(publicKey)

test.each([
  ['127.0.0.1:30303', '127.0.0.1', 30303, 30303],
  ['127.0.0.1:30303?discport=30301', '127.0.0.1', 30303, 30301],
  ['[::1]:0?discport=80', '::1', 0, 80],
  ['node-1.example:65535', 'node-1.example', 65535, 65535],
])('reads and writes %s, in either case', (address, host, tcpPort, udpPort) => {
  const url = `enode://${key}@${address}`
  const node = { publicKey, host, tcpPort, udpPort }
  expect(parseEnode(url)).toEqual(node)
  expect(parseEnode(` ${url.toUpperCase()}\t`)).toEqual(node)
  expect(formatEnode(node)).toBe(url)
})

test.each([
  [`${key}@127.0.0.1:1`, 'does not start with enode://'],
  [`enode://${key}`, '@host:port is missing'],
  [`enode://${key.slice(2)}@127.0.0.1:1`, '126 hex digits'],
  [`enode://${'zz'.repeat(64)}@127.0.0.1:1`, 'not hex'],
  [`enode://${'00'.repeat(64)}@127.0.0.1:1`, 'not a point'],
  [`enode://${key}@127.0.0.1`, 'port is missing'],
  [`enode://${key}@[::1]`, 'port is missing'],
  [`enode://${key}@::1:30303`, 'needs [brackets]'],
  [`enode://${key}@127.0.0.1:65536`, 'the port is not a number'],
  [`enode://${key}@127.0.0.1:1?discport=`, 'discport is not a number'],
  [`enode://${key}@:1`, 'neither an IP address nor a host name'],
  [`enode://${key}@0127.0.0.1:1`, 'neither an IP address nor a host name'],
])('names the fault in entry %#', (url, problem) => {
  expect(() => parseEnode(url)).toThrow(problem)
})
