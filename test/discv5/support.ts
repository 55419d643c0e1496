import { expect, onTestFinished } from 'vitest'
import { keccak256, publicKeyOf } from '../../src/crypto/index.js'
import {
  acceptHandshake,
  answerChallenge,
  Discv5,
  decodeMessage,
  decodePackets,
  encodeHead,
  encodeMessage,
  encodePackets,
} from '../../src/discv5/index.js'
import { signRecord } from '../../src/enr/index.js'
import { logDistance } from '../../src/kademlia/index.js'
import { MemoryNetwork } from '../support/memory-network.js'

export const none = new Uint8Array()
export const text = (bytes) => Buffer.from(bytes).toString()
export const bytes = (words) => new TextEncoder().encode(words)

/** An in-memory network that fails the test if any datagram is over the limit. */
export function createNetwork(options = {}) {
  const network = new MemoryNetwork(options)
  const carry = network.carry.bind(network)
  const seen = { largest: 0 }
  network.carry = (transit) => {
    seen.largest = Math.max(seen.largest, transit.data.length)
    carry(transit)
  }
  onTestFinished(() => expect(seen.largest).toBeLessThanOrEqual(1280))
  return Object.assign(network, { seen })
}

/** A real node on the in-memory network. By default it does only what it is asked to. */
export function startNode(network: MemoryNetwork, { host, port, ...options }: any = {}) {
  const node = new Discv5(network.bind(host, port), {
    privateKey: network.random.bytes(32),
    clock: network.clock,
    randomBytes: (size) => network.random.bytes(size),
    maintain: false,
    ...options,
  })
  onTestFinished(() => node.close())
  return node
}

/** The record of a new node at a log distance from `id`, at an address in a subnet of its own. */
export function recordAt(network: MemoryNetwork, id, distance, content = {}) {
  const { random } = network
  for (;;) {
    const key = random.bytes(32)
    if (logDistance(id, keccak256(publicKeyOf(key))) !== distance) continue
    const ip = `30.${random.below(256)}.${random.below(256)}.1`
    return signRecord({ seq: 1, ip, udp: 30303, ...content }, key)
  }
}

/** The counters of dropped packets that are not zero. */
export function drops(node) {
  const counts = Object.entries<number>(node.stats().dropped)
  return Object.fromEntries(counts.filter(([, count]) => count > 0))
}

/** The kind of packet that a datagram for `node` is. */
export function kindFor(node, data) {
  return (decodePackets([data], node.local.record.id)[0] as any).header?.kind
}

/**
 * A peer that a test plays by hand, with one pair of keys. It accepts handshakes, and challenges
 * what it cannot read if `challenges` is set. `on` has its reactions, by the type of message.
 */
export class MockPeer {
  readonly network: MemoryNetwork
  readonly privateKey
  readonly socket
  readonly #subject
  record
  keys
  /** Packets, each with its decoded `requestId` and `body` if it could be read. */
  received = []
  on: Record<string, (message: any) => void> = {}
  challenges = false
  #challenge

  constructor(network: MemoryNetwork, subject, { host, port, privateKey, content }: any = {}) {
    this.network = network
    this.privateKey = privateKey ?? network.random.bytes(32)
    this.socket = network.bind(host, port)
    this.#subject = subject.local.node
    const [{ ip, port: udp }] = this.socket.addresses
    const address = ip.includes(':') ? { ip6: ip, udp6: udp } : { ip, udp }
    this.record = signRecord({ seq: 1, ...address, ...content }, this.privateKey)
    if (ip.includes(':')) this.#subject = { ...this.#subject, host: subject.local.record.ip6 }
    this.socket.setReceiver((batch) => {
      for (const { data } of batch) this.#take(data)
    })
  }

  get id() {
    return this.record.id
  }

  sendRaw(datagram) {
    this.socket.send(datagram, { ip: this.#subject.host, port: this.#subject.udpPort })
    return datagram
  }

  sendPacket(header, message, key?) {
    const head = encodeHead(header)
    this.sendRaw(encodePackets([{ destinationId: this.#subject.id, head, message, key }])[0])
    return head
  }

  /** Sends a packet that cannot be decrypted, and returns its nonce. */
  knock(sourceId = this.id) {
    const nonce = this.network.random.bytes(12)
    this.sendPacket({ kind: 'message', nonce, sourceId }, this.network.random.bytes(20))
    return nonce
  }

  sendBytes(message, keys = this.keys) {
    const header = { kind: 'message', nonce: this.network.random.bytes(12), sourceId: this.id }
    this.sendPacket(header, message, keys.write)
  }

  send(body, requestId: Uint8Array = Uint8Array.of(1), keys = this.keys) {
    this.sendBytes(encodeMessage({ requestId, body }), keys)
  }

  /** Challenges a packet, and returns the datagram. */
  challenge({ header }) {
    const { nonce } = header
    const idNonce = this.network.random.bytes(16)
    this.#challenge = encodeHead({ kind: 'whoareyou', nonce, idNonce, enrSeq: 0n })
    const packet = { destinationId: this.#subject.id, head: this.#challenge, message: none }
    return this.sendRaw(encodePackets([packet])[0])
  }

  /** Answers a challenge with a PING, and returns the datagram. `changes` spoil the header. */
  handshake(challenge, changes = {}, body: any = { type: 'ping', enrSeq: this.record.seq }) {
    const { keys, ...proof } = answerChallenge(this.#context(challenge.head))
    const header = { nonce: this.network.random.bytes(12), sourceId: this.id, ...proof }
    const head = encodeHead({ kind: 'handshake', ...header, record: this.record.raw, ...changes })
    const message = encodeMessage({ requestId: Uint8Array.of(1), body })
    this.keys = keys
    const packet = { destinationId: this.#subject.id, head, message, key: keys.write }
    return this.sendRaw(encodePackets([packet])[0])
  }

  pong = ({ requestId }, changes = {}) => {
    const seenAs = { ip: this.#subject.host, port: this.#subject.udpPort }
    this.send({ type: 'pong', enrSeq: this.record.seq, seenAs, ...changes }, requestId)
  }

  nodes({ requestId }, records, total = 1) {
    this.send({ type: 'nodes', total, records: records.map((one) => one.raw ?? one) }, requestId)
  }

  /** What the subject sends in the 100 ms after `act`. */
  async answersTo(act) {
    this.received = []
    act()
    await this.network.clock.advance(100)
    return this.received.splice(0)
  }

  /** The same, as the type of each message or else the kind of each packet. */
  async typesAfter(act) {
    return (await this.answersTo(act)).map(({ header, body }) => body?.type ?? header.kind)
  }

  /** Answers PINGs from now on, and makes a session from this side. */
  async connect() {
    this.on.ping ??= this.pong
    const [challenge] = await this.answersTo(() => this.knock())
    await this.answersTo(() => this.handshake(challenge))
    return this
  }

  #context(challenge) {
    return { challenge, privateKey: this.privateKey, localId: this.id, remote: this.#subject }
  }

  #take(data) {
    const open = (): any => decodePackets([data], this.id, [this.keys?.read])[0]
    const { header } = open()
    if (header === undefined) return
    if (header.kind === 'handshake' && this.#challenge) {
      this.keys = acceptHandshake(this.#context(this.#challenge), header)
      this.#challenge = undefined
    }
    const packet = open()
    const message = packet.message && decodeMessage(packet.message)
    this.received.push({ ...packet, ...message, data })
    if (message) this.on[message.body.type]?.(message)
    else if (this.challenges && header.kind === 'message') this.challenge(packet)
  }
}

/** A node, and a peer that does nothing by itself. */
export function setUp(options = {}, peerOptions = {}) {
  const network = createNetwork()
  const node = startNode(network, options)
  return { network, node, peer: new MockPeer(network, node, peerOptions) }
}

/** A node, and a peer that challenges it and answers its PINGs. */
export function withMock(options = {}) {
  const network = createNetwork()
  const node = startNode(network, options)
  const peer = new MockPeer(network, node)
  peer.on.ping = peer.pong
  peer.challenges = true
  return { network, clock: network.clock, node, peer }
}
