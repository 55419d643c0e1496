import { expect, test } from 'vitest'
import { keccak256, publicKeyOf } from '../../src/crypto/index.js'
import { decodePacket } from '../../src/discv4/index.js'
import { signRecord } from '../../src/enr/index.js'
import { concatBytes } from '../../src/kernels/bytes.js'
import { encode } from '../../src/rlp/index.js'
import { MemoryNetwork } from '../support/memory-network.js'
import { expectCodedErrors, mutateRlp } from '../support/mutate.js'
import { drops, MockPeer, signedPacket, startNode } from './support.js'
import { key } from './vectors.js'

const endpoint = [Uint8Array.of(30, 0, 0, 9), 4000, 4001]
const neighbor = [...endpoint, publicKeyOf(key)]

/** The list of each type of packet, in the order of the type bytes. */
function lists(expiration, hash = keccak256(key), signer = key) {
  return [
    [4, endpoint, endpoint, expiration, 1],
    [endpoint, hash, expiration, 1],
    [publicKeyOf(key), expiration],
    [[neighbor, neighbor], expiration],
    [expiration],
    [hash, signRecord({ seq: 1 }, signer)],
  ].map((fields) => encode(fields))
}

test.each([1, 2, 3, 4, 5, 6])('a changed packet of type %i is read or refused', (type) => {
  const sample = lists(1_800_000_000)[type - 1]
  // Over other bytes it recovers another key, which is all the same to the decoder.
  const signature = signedPacket(key, type, sample).subarray(32, 97)
  const refused = expectCodedErrors([sample], mutateRlp, (list) => {
    const body = concatBytes([signature, Uint8Array.of(type), list])
    decodePacket(concatBytes([keccak256(body), body]))
  })
  expect(refused).toBeGreaterThan(50)
})

test('changed requests and replies from a bonded peer never stop a node', async () => {
  const network = new MemoryNetwork()
  const node = startNode(network, { rateLimit: false })
  const peer = await new MockPeer(network, node).bond()
  const sendChanged = (type, hash?) => {
    const list = lists(peer.expiration, hash, peer.privateKey)[type - 1]
    peer.sendRaw(signedPacket(peer.privateKey, type, mutateRlp(network.random, list)))
  }
  peer.on.ping = ({ hash }) => sendChanged(2, hash)
  peer.on.findNode = () => sendChanged(4)
  peer.on.enrRequest = ({ hash }) => sendChanged(6, hash)
  const outcomes = new Set()
  for (let i = 0; i < 60; i++) {
    for (const type of [1, 3, 5]) sendChanged(type)
    const calls = [
      node.ping(peer.node),
      node.findNode(peer.node, new Uint8Array(64)),
      node.requestRecord(peer.node),
    ]
    for (const call of await network.clock.run<any>(Promise.allSettled(calls))) {
      outcomes.add(call.status === 'fulfilled' ? 'answered' : call.reason.code)
    }
  }
  expect(outcomes).toEqual(new Set(['answered', 'ERR_TIMEOUT', 'ERR_INVALID_ENR']))
  expect(drops(node).malformed).toBeGreaterThan(100)
  expect(await peer.answersTo(() => peer.findNode())).toContain('neighbors')
})
