import { expect, test } from 'vitest'
import { Discv5, Exchange } from '../../src/discv5/index.js'
import { Utp } from '../../src/utp/index.js'
import { coded, expectBytes } from '../support/assertions.js'
import { MemoryNetwork } from '../support/memory-network.js'
import { Random } from '../support/random.js'
import { memoryDiscv5, transfer } from './support.js'

const data = new Random('over discv5').bytes((1 << 20) + 1)

function withUtp(network: MemoryNetwork, discv5, options = {}) {
  const randomBytes = (size) => network.random.bytes(size)
  const utp = new Utp(discv5, { clock: network.clock, randomBytes, ...options })
  return { discv5, utp, node: discv5.local.node }
}

function open(a, b) {
  const acceptor = a.utp.accept(b.node)
  return [acceptor, b.utp.connect(a.node, acceptor.connectionId)] as const
}

test.each([1, 2, 3, 4])(
  '1 MiB + 1 survives a tenth lost, reordering, duplication and the wrap (seed %i)',
  async (seed) => {
    const network = new MemoryNetwork({ seed, latency: [20, 20], jitter: 30, loss: 0.1 })
    let largest = 0
    network.intercept = (transit) => {
      largest = Math.max(largest, transit.data.length)
      if (network.random.fraction() < 0.1) network.carry({ ...transit })
    }
    const from65530 = { randomBytes: () => Uint8Array.of(0xff, 0xfa) }
    const [a, b] = [0, 1].map(() => withUtp(network, memoryDiscv5(network), from65530))
    const [acceptor, initiator] = open(a, b)
    const [writer, reader] = seed % 2 ? [acceptor, initiator] : [initiator, acceptor]
    expectBytes(await network.clock.run(transfer(writer, reader, data), 60_000), data)
    expect(largest).toBeLessThanOrEqual(1280)
  },
)

/** A node that takes TALKREQs and never sends a TALKRESP. */
function neverResponding(network: MemoryNetwork) {
  let handler
  const options = { privateKey: network.random.bytes(32), clock: network.clock }
  const exchange = new Exchange(network.bind(), options, {
    onRequest({ requestId, body }, from) {
      if (body.type === 'talkRequest') handler(body.payload, from)
      else
        exchange.respond(from, { requestId, body: { type: 'pong', enrSeq: 1n, seenAs: undefined } })
    },
  })
  return {
    local: exchange.local,
    sendTalk: (node, protocol, payload) =>
      exchange.post(node, { type: 'talkRequest', protocol, payload }),
    handleTalk(_protocol, given) {
      handler = given
    },
  }
}

test.each([
  ['responds', memoryDiscv5],
  ['never sends TALKRESP', neverResponding],
])('twenty streams to a peer that %s run side by side, and a PING passes', async (_name, make) => {
  const network = new MemoryNetwork({ latency: [50, 50] })
  const [a, b] = [withUtp(network, memoryDiscv5(network)), withUtp(network, make(network))]
  const parts = Array.from({ length: 20 }, (_, i) => data.subarray(i, i + 100_000))
  const transfers = Promise.all(parts.map((part) => transfer(...open(a, b), part)))
  await network.clock.advance(500)
  expect((await network.clock.run<any>(a.discv5.raw.ping(b.node))).roundTrip).toBe(100)
  // One packet for each round trip would take three minutes.
  const received = await network.clock.run(transfers, 1000)
  for (const [i, part] of parts.entries()) expectBytes(received[i], part)
  const { messagesReceived, messagesSent, pending } = a.discv5.stats()
  expect(messagesSent.talkResponse).toBe(messagesReceived.talkRequest)
  expect(messagesSent.talkRequest).toBe(a.utp.stats().packetsSent)
  expect(messagesReceived.talkResponse > 0).toBe(b.discv5 instanceof Discv5)
  expect(pending).toBe(0)
})

test('a stream belongs to one node: another cannot open it with the id', async () => {
  const network = new MemoryNetwork()
  const [a, b, c] = [0, 1, 2].map(() => withUtp(network, memoryDiscv5(network)))
  const acceptor = a.utp.accept(b.node)
  const other = c.utp.connect(a.node, acceptor.connectionId)
  await network.clock.advance(1000)
  const transferring = transfer(acceptor, b.utp.connect(a.node, acceptor.connectionId), data)
  expectBytes(await network.clock.run(transferring), data)
  await network.clock.advance(10_000)
  expect(other.errored).toEqual(coded('ERR_TIMEOUT'))
})

test('a stream fails when its discv5 node closes', async () => {
  const network = new MemoryNetwork()
  const [a, b] = [0, 1].map(() => withUtp(network, memoryDiscv5(network)))
  const transferring = transfer(...open(a, b), data)
  transferring.catch(() => {})
  await network.clock.advance(100)
  await a.discv5.close()
  await expect(network.clock.run(transferring, 1000)).rejects.toThrow(coded('ERR_CLOSED'))
})
