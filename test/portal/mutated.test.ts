import { expect, test } from 'vitest'
import { signRecord } from '../../src/enr/index.js'
import {
  decodeMessage,
  decodePingPayload,
  encodeMessage,
  encodePingPayload,
} from '../../src/portal/index.js'
import { Versions } from '../../src/portal/versions.js'
import { decode, encode } from '../../src/rlp/index.js'
import { outcome } from '../support/assertions.js'
import { MemoryNetwork } from '../support/memory-network.js'
import { expectCodedErrors, mutateBytes, mutateRlp } from '../support/mutate.js'
import { Random } from '../support/random.js'
import { blob, blobs, memoryPortal } from './support.js'

const pings = (
  [
    { type: 0, clientInfo: 'client/1', radius: 5n, capabilities: [0, 1, 65_535] },
    { type: 1, radius: 5n },
    { type: 2, radius: 5n, ephemeralHeaderCount: 1 },
    { type: 65_535, code: 2, message: 'no' },
  ] as any[]
).map((value) => encodeMessage({ type: 'ping', enrSeq: 1n, ...encodePingPayload(value) }))

test('pings and their payloads', () => {
  const read = (bytes) => {
    const message = decodeMessage(bytes)
    return 'payload' in message && decodePingPayload(message)
  }
  expect(expectCodedErrors(pings, mutateBytes, read, 2000)).toBeGreaterThan(200)
})

test('ACCEPT of version 0', () => {
  const samples = [[], [0], [0, 1, 1, 0, 1, 1, 1, 1, 0]].map((codes) =>
    encodeMessage({ type: 'accept', connectionId: 1, codes }, 0),
  )
  expect(
    expectCodedErrors(samples, mutateBytes, (bytes) => decodeMessage(bytes, 0)),
  ).toBeGreaterThan(50)
})

test("a record's versions give one of ours, or none", () => {
  const random = new Random('versions')
  const [versions, privateKey] = [new Versions(1n), random.bytes(32)]
  const shared = new Set()
  for (let i = 0; i < 200; i++) {
    const [key, value] = random.pick<any>([
      ['p', [1, 2, 1]],
      ['pv', Uint8Array.of(0, 1)],
    ])
    const entry = outcome(() => decode(mutateRlp(random, encode(value))))
    if (typeof entry === 'string') continue
    shared.add(versions.sharedWith(signRecord({ seq: 1, entries: { [key]: entry } }, privateKey)))
  }
  expect(shared).toEqual(new Set([undefined, 1, 2]))
})

test('a node answers every damaged request with nothing or a valid message', async () => {
  const network = new MemoryNetwork()
  const { clock, random } = network
  const [a, b] = [memoryPortal(network), memoryPortal(network)]
  const problems: unknown[] = []
  b.discv5.on('talkError', (error) => problems.push(error))
  b.net.on('warning', (error) => problems.push(error))
  const samples = [
    ...pings,
    encodeMessage({ type: 'findNodes', distances: [0, 255, 256] }),
    encodeMessage({ type: 'findContent', key: blob(1).key }),
    encodeMessage({ type: 'offer', keys: [blob(1).key, blob(2).key] }),
  ]
  const types = new Set()
  for (let i = 0; i < 400; i++) {
    const request = mutateBytes(random, random.pick(samples))
    const response = await clock.run<Uint8Array>(a.discv5.talk(b.record, blobs.protocol, request))
    types.add(response.length > 0 ? decodeMessage(response).type : 'nothing')
  }
  expect(problems).toEqual([])
  expect(types).toEqual(new Set(['nothing', 'pong', 'nodes', 'content', 'accept']))
})
