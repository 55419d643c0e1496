import { finished } from 'node:stream/promises'
import { onTestFinished } from 'vitest'
import { Discv5 } from '../../src/discv5/index.js'
import { LocalRecord } from '../../src/enr/index.js'
import { decodePacket, encodePacket, type Packet, Utp } from '../../src/utp/index.js'
import { ManualClock } from '../support/manual-clock.js'
import type { MemoryNetwork } from '../support/memory-network.js'
import { Random } from '../support/random.js'

/** A discv5 node on the in-memory network that does nothing by itself. */
export function memoryDiscv5(network: MemoryNetwork, options = {}, socket = network.bind()) {
  const privateKey = network.random.bytes(32)
  const discv5 = new Discv5(socket, {
    privateKey,
    clock: network.clock,
    maintain: false,
    ...options,
  })
  onTestFinished(() => discv5.close())
  return discv5
}

/** The options that make an overlay on the in-memory network repeatable, and do nothing by itself. */
export function simulated({ clock, random }: MemoryNetwork) {
  return { clock, maintain: false, randomBytes: (size: number) => random.bytes(size) }
}

/** Everything that a stream gives, which is left open for writing. */
export async function readAll(stream): Promise<Uint8Array> {
  const chunks: Uint8Array[] = []
  stream.on('data', (chunk) => chunks.push(chunk))
  await finished(stream, { writable: false })
  return Buffer.concat(chunks)
}

/** Sends `data` one way, and gives what arrived once both streams have closed without an error. */
export async function transfer(writer, reader, data: Uint8Array): Promise<Uint8Array> {
  writer.resume().end(data)
  const [received] = await Promise.all([readAll(reader), finished(writer), finished(reader)])
  return received
}

type Side = 'a' | 'b'

/** Two `Utp`s whose packets can be read, dropped, delayed and forged on the way. */
export class Pair {
  readonly clock = new ManualClock()
  readonly log: (Packet & { from: Side; at: number })[] = []
  /** The ms that a packet takes; several values make copies, and none loses it. */
  route: (packet: Packet, from: Side) => number[] = () => [10]
  readonly a: Utp
  readonly b: Utp
  readonly nodes
  readonly #handlers = {}

  constructor(options = {}) {
    const random = new Random('pair')
    const locals = [1, 2].map((udpPort) => {
      const local = new LocalRecord({ privateKey: random.bytes(32) })
      local.setEndpoint({ ip: '127.0.0.1', udpPort })
      return local
    })
    this.nodes = { a: locals[0]!.node, b: locals[1]!.node }
    const make = (from: Side, local) => {
      const handleTalk = (_protocol, handler) => {
        this.#handlers[from] = handler
        return () => delete this.#handlers[from]
      }
      const sendTalk = (_node, _protocol, bytes) => {
        const packet = decodePacket(new Uint8Array(bytes))
        this.log.push({ ...packet, from, at: this.clock.now() })
        for (const delay of this.route(packet, from)) {
          this.clock.setTimer(delay, () => this.inject(from, packet))
        }
      }
      const settings = { clock: this.clock, randomBytes: (size) => random.bytes(size), ...options }
      return new Utp({ local, handleTalk, sendTalk }, settings)
    }
    this.a = make('a', locals[0])
    this.b = make('b', locals[1])
  }

  /** A stream that `a` accepts and `b` connects to. */
  open(options = {}) {
    const acceptor = this.a.accept(this.nodes.b, options)
    return { acceptor, initiator: this.b.connect(this.nodes.a, acceptor.connectionId, options) }
  }

  /** Hands the other side a packet at once. */
  inject(from: Side, packet: Packet | Uint8Array) {
    const bytes = packet instanceof Uint8Array ? packet : encodePacket(packet)
    this.#handlers[from === 'a' ? 'b' : 'a']?.(bytes, this.nodes[from])
  }

  sent(from: Side, type: Packet['type']) {
    return this.log.filter((packet) => packet.from === from && packet.type === type)
  }

  /** Loses the first `count` packets that match. */
  drop(matches: (packet: Packet, from: Side) => boolean, count = 1) {
    let left = count
    this.route = (packet, from) => (matches(packet, from) && left-- > 0 ? [] : [10])
  }
}
