import { onTestFinished } from 'vitest'
import { keccak256, publicKeyOf, sign } from '../../src/crypto/index.js'
import { Discv4, decodePacket, encodePacket } from '../../src/discv4/index.js'
import { concatBytes } from '../../src/kernels/bytes.js'
import { encode } from '../../src/rlp/index.js'
import type { MemoryNetwork } from '../support/memory-network.js'

/** Signs any bytes as a packet, with no help from the codec under test. */
export function rawPacket(privateKey, type, fields, trailer = new Uint8Array()) {
  return signedPacket(privateKey, type, concatBytes([encode(fields), trailer]))
}

/** `rawPacket` for data that need not be RLP. */
export function signedPacket(privateKey, type, data) {
  const signed = concatBytes([Uint8Array.of(type), data])
  const body = concatBytes([sign(keccak256(signed), privateKey), signed])
  return concatBytes([keccak256(body), body])
}

/** A real node on the in-memory network. By default it does only what it is asked to. */
export function startNode(network: MemoryNetwork, { host, port, ...options }: any = {}) {
  const node = new Discv4(network.bind(host, port), {
    privateKey: network.random.bytes(32),
    clock: network.clock,
    randomBytes: (size) => network.random.bytes(size),
    tcpPort: 30303,
    maintain: false,
    ...options,
  })
  onTestFinished(() => node.close())
  return node
}

/** A peer that a test plays by hand. `on` has its reactions, by the type of message. */
export class MockPeer {
  readonly network: MemoryNetwork
  readonly privateKey
  readonly socket
  readonly node
  received = []
  on: Record<string, (packet: any) => void> = {}
  readonly #to

  constructor(network: MemoryNetwork, subject: Discv4, { host, port, privateKey }: any = {}) {
    this.network = network
    this.privateKey = privateKey ?? network.random.bytes(32)
    this.socket = network.bind(host, port)
    this.#to = { ip: subject.local.node.host, port: subject.local.node.udpPort }
    const publicKey = publicKeyOf(this.privateKey)
    const [{ ip, port: udpPort }] = this.socket.addresses
    this.node = { id: keccak256(publicKey), publicKey, host: ip, udpPort, tcpPort: udpPort }
    this.socket.setReceiver((batch) => {
      for (const packet of batch.map(({ data }) => decodePacket(data))) {
        this.received.push(packet)
        this.on[packet.message.type]?.(packet)
      }
    })
  }

  get expiration() {
    return Math.floor(this.network.clock.wallTime() / 1000) + 20
  }

  /** The types of what has arrived since the last call. */
  types() {
    return this.received.splice(0).map(({ message }) => message.type)
  }

  sendRaw(bytes) {
    this.socket.send(bytes, this.#to)
    return bytes.subarray(0, 32)
  }

  send(message) {
    return this.sendRaw(encodePacket({ expiration: this.expiration, ...message }, this.privateKey))
  }

  ping(changes = {}) {
    const from = { ...this.node, ip: this.node.host }
    return this.send({ type: 'ping', version: 4, from, to: this.#endpoint(), ...changes })
  }

  pong = ({ hash }, changes = {}) => {
    this.send({ type: 'pong', to: this.#endpoint(), requestHash: hash, ...changes })
  }

  findNode() {
    this.send({ type: 'findNode', target: new Uint8Array(64) })
  }

  neighbors(nodes) {
    this.send({ type: 'neighbors', nodes: nodes.map((node) => ({ ip: node.host, ...node })) })
  }

  /** Answers Pings from now on, and lets a proof form in both directions. */
  async bond() {
    this.on.ping = this.pong
    this.ping()
    await this.network.clock.advance(100)
    this.types()
    return this
  }

  /** What the subject sends in the 100 ms after `act`. */
  async answersTo(act) {
    act()
    await this.network.clock.advance(100)
    return this.types()
  }

  #endpoint() {
    return { ip: this.#to.ip, udpPort: this.#to.port, tcpPort: 0 }
  }
}

/** The counters of dropped packets that are not zero. */
export function drops(node: Discv4) {
  return Object.fromEntries(Object.entries(node.stats().dropped).filter(([, count]) => count > 0))
}
