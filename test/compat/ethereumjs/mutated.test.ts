import { afterEach, beforeEach, expect, it, vi } from 'vitest'
import { Devp2pError } from '../../../src/compat/ethereumjs/errors.js'
import { keccak256, publicKeyOf } from '../../../src/crypto/index.js'
import { signTree } from '../../../src/dns/index.js'
import { encode } from '../../../src/rlp/index.js'
import { expectCodedErrors, mutateBytes, mutateRlp, mutateText } from '../../support/mutate.js'
import { someRecords } from '../../support/records.js'
import { detached, HOST, hashOf, keyOf, mainnetAt, ours, status } from './support.js'

beforeEach(() => void vi.useFakeTimers())
afterEach(() => void vi.useRealTimers())

/** This API also refuses input with errors in the original's shape. */
function expectRefusals(samples, mutate, read, count = 300) {
  const recoded = (input) => {
    try {
      read(input)
    } catch (error) {
      throw error instanceof Devp2pError
        ? new ours.EthwireError('ERR_DEVP2P', error.message)
        : error
    }
  }
  expect(expectCodedErrors(samples, mutate, recoded, count)).toBeGreaterThan(0)
}

const [id, otherId] = [1, 2].map((n) => publicKeyOf(keyOf(n)))

it('discovery packets', () => {
  const node = { id, address: HOST, udpPort: 1, tcpPort: 2 }
  const packets = Object.entries({
    ping: { version: 4, from: node, to: node },
    pong: { to: node, hash: hashOf(1) },
    findneighbours: { id },
    neighbours: { peers: [node, { ...node, address: '::1' }] },
  }).map(([type, data]) => ours.encode(type, { ...data, timestamp: 2 ** 31 }, keyOf(1)))
  const rehashed = (random, packet) => {
    const rest = Buffer.concat([packet.subarray(32, 98), mutateRlp(random, packet.subarray(98))])
    return Buffer.concat([keccak256(rest), rest])
  }
  for (const mutate of [mutateBytes, rehashed]) expectRefusals(packets, mutate, ours.decode)
})

it.each([63, 68, 69])('the Status of eth/%i', (version) => {
  const common = mainnetAt()
  const started = () => {
    const node = detached(ours, version, common)
    node.protocol.sendStatus(status)
    return node
  }
  const [[, fields]] = started().journal.all('sent')
  expectRefusals([encode(fields)], mutateRlp, (data) => started().protocol._handleMessage(0, data))
})

it('other messages of eth and snap, and unstrictDecode', () => {
  const samples = [encode([7, [hashOf(1), [id, 0]]])]
  for (const { protocol } of [detached(ours, 68), detached(ours, 1, mainnetAt(), 'SNAP')]) {
    expectRefusals(samples, mutateBytes, (data) => protocol._handleMessage(3, data))
  }
  expectRefusals(samples, mutateBytes, ours.unstrictDecode)
})

it('the entries of a DNS tree', () => {
  const { ENR } = ours
  const records = someRecords(3)
  const { url, txt } = signTree({ domain: 'nodes.test', seq: 1, records }, keyOf(1))
  const { publicKey } = ENR.parseTree(url)
  const entry = (prefix) => [...txt.values()].filter((text) => text.startsWith(prefix))
  const [root] = entry(ENR.ROOT_PREFIX)
  expectRefusals([url], mutateText, ENR.parseTree)
  expectRefusals(entry(ENR.BRANCH_PREFIX), mutateText, ENR.parseBranch)
  expectRefusals(entry(ENR.RECORD_PREFIX), mutateText, ENR.parseAndVerifyRecord)
  expectRefusals([root], mutateText, (text) => ENR.parseAndVerifyRoot(text, publicKey))
  expectRefusals([publicKey], mutateText, (text) => ENR.parseAndVerifyRoot(root, text))
})

it('auth and ack, as they arrive and inside their encryption', () => {
  const [a, b] = [new ours.ECIES(keyOf(1), id, otherId), new ours.ECIES(keyOf(2), otherId, null)]
  const [oldAuth, auth] = [a.createAuthNonEIP8(), a.createAuthEIP8()]
  b.parseAuthEIP8(auth)
  for (const [from, to, kind, old, current] of [
    [a, b, 'Auth', oldAuth, auth],
    [b, a, 'Ack', b.createAckOld(), b.createAckEIP8()],
  ]) {
    const [parseOld, parse] = ['Plain', 'EIP8'].map((form) => to[`parse${kind}${form}`].bind(to))
    expectRefusals(
      [to._decryptMessage(old)],
      mutateBytes,
      (plain) => parseOld(from._encryptMessage(plain)),
      100,
    )
    expectRefusals([old], mutateBytes, parseOld, 100)
    expectRefusals([current], mutateBytes, parse, 100)
  }
})

it('frames', () => {
  const [a, b] = [new ours.ECIES(keyOf(1), id, otherId), new ours.ECIES(keyOf(2), otherId, null)]
  b.parseAuthEIP8(a.createAuthEIP8())
  const ack = b.createAckEIP8()
  const frame = Buffer.concat([b.createBlockHeader(id.length), b.createBody(id)])
  expectRefusals([frame], mutateBytes, (bytes) => {
    a.parseAckEIP8(ack)
    a.parseHeader(bytes.subarray(0, 32))
    a.parseBody(bytes.subarray(32))
  })
})
