import type { NodeInfo } from '../enr/node-info.js'
import type { NodeRecord } from '../enr/record.js'
import type { Datagram } from '../io/datagram.js'
import type { Challenges } from './challenges.js'
import type { SessionKeys } from './handshake.js'
import type { HandshakeHeader, MessageHeader } from './header.js'
import { isOneWayId, isResponse, type Message, type Request, readMessage } from './messages.js'
import { decodePackets, type Packet, type PacketFault } from './packet.js'
import type { Requests } from './requests.js'
import type { Session, Sessions } from './sessions.js'
import type { Settings } from './settings.js'
import type { DropCause, MessageWatcher, Wire } from './wire.js'

/** What stands above the sessions. It is called in the midst of a batch, and must not throw. */
export interface ExchangeHandler {
  /** A request has come. `from` has the address that it came from, whatever its record says. */
  onRequest(request: Message<Request>, from: NodeInfo): void
  /** A node has made a session with us. Its first request has been handed on already. */
  onInboundSession?(node: NodeInfo): void
  /** The newest record known of a node, which then need not send it in its handshake. */
  recordOf?(id: Uint8Array): NodeRecord | undefined
  /** @internal */
  readonly watchMessage?: MessageWatcher | undefined
  /** @internal Called as a request starts. What it returns is called as the request ends. */
  readonly watchRequest?: ((node: NodeInfo) => () => void) | undefined
}

/** The parts of an exchange that incoming packets act on. */
export interface Parts {
  readonly settings: Settings
  readonly wire: Wire
  readonly sessions: Sessions
  readonly challenges: Challenges
  readonly requests: Requests
  readonly handler: ExchangeHandler
}

type Outcome = DropCause | undefined

/** Turns datagrams into requests, responses and handshakes. */
export class Receiver {
  readonly #parts: Parts

  constructor(parts: Parts) {
    this.#parts = parts
  }

  receive(batch: readonly Datagram[]): void {
    const { settings, sessions, wire } = this.#parts
    const guesses = batch.map((datagram) => sessions.guess(datagram))
    const tried = guesses.map((session) => session?.keys)
    const packets = decodePackets(
      batch.map(({ data }) => data),
      settings.localId,
      tried.map((keys) => keys?.read),
    )
    wire.traffic.received += batch.length
    for (let i = 0; i < batch.length && wire.isOpen; i++) {
      const packet = packets[i] as Packet | PacketFault
      const datagram = batch[i] as Datagram
      const cause =
        typeof packet === 'string' ? packet : this.#handle(packet, datagram, guesses[i], tried[i])
      if (cause !== undefined) wire.traffic.dropped[cause]++
    }
    wire.flush()
  }

  #handle(
    packet: Packet,
    from: Datagram,
    guess: Session | undefined,
    tried: SessionKeys | undefined,
  ): Outcome {
    const { settings, sessions, requests } = this.#parts
    const { header } = packet
    if (from.port === 0 || !settings.allowsIp(from.ip)) return 'denied'
    if (header.kind === 'whoareyou') {
      if (!this.#admitsStranger(from)) return 'rateLimited'
      return requests.answer(packet, from) ? undefined : 'unsolicited'
    }
    if (!settings.acceptsNode(header.sourceId, from.ip)) return 'denied'
    if (header.kind === 'handshake') return this.#acceptHandshake(header, from)

    const session = sessions.find(header.sourceId, from, guess)
    if (session === undefined) return this.#challenge(header, from, session)
    // A second crossing is needed only if the guess was wrong, or the keys have just changed.
    const open = (keys: SessionKeys): Uint8Array | undefined =>
      keys === tried ? packet.message : this.#decrypt(from, keys)
    let keys: SessionKeys | undefined = session.keys
    let message = open(keys)
    if (message === undefined) {
      keys = session.spare(settings.clock.now())
      message = keys && open(keys)
    }
    if (message === undefined) return this.#challenge(header, from, session)
    sessions.noteHeard(session, session === guess)
    return this.#deliver(message, session, keys)
  }

  #admitsStranger({ ip, port }: Datagram): boolean {
    return this.#parts.settings.limiter?.take(ip, port) !== false
  }

  #decrypt({ data }: Datagram, keys: SessionKeys): Uint8Array | undefined {
    const [packet] = decodePackets([data], this.#parts.settings.localId, [keys.read])
    return (packet as Packet).message
  }

  // The session stays: anyone can forge a packet that does not decrypt.
  #challenge(header: MessageHeader, from: Datagram, session: Session | undefined): Outcome {
    const { challenges, handler, wire } = this.#parts
    if (!this.#admitsStranger(from)) return 'rateLimited'
    const record = handler.recordOf?.(header.sourceId) ?? session?.node.record
    wire.send(challenges.issue(header, from, record, session?.keys), from)
    return 'undecryptable'
  }

  #acceptHandshake(header: HandshakeHeader, from: Datagram): Outcome {
    const { settings, challenges, sessions, requests, handler, wire } = this.#parts
    if (!this.#admitsStranger(from)) return 'rateLimited'
    const answer = challenges.redeem(header, from)
    if (typeof answer === 'string') return answer
    const message = this.#decrypt(from, answer.keys)
    if (message === undefined) return 'badHandshake'
    const session = sessions.open(answer.node, answer.keys)
    wire.traffic.handshakes++
    // If our own handshake left after this challenge, the peer reads it last. One that keeps a
    // single pair of keys, as geth does, then has ours.
    const own = requests.linkAt(session.key)?.unconfirmedKeys
    const isCrossed = own !== undefined && own !== answer.earlierKeys
    if (isCrossed) session.switchTo(own, settings.clock.now())
    const outcome = this.#deliver(message, session, isCrossed ? undefined : answer.keys)
    if (wire.isOpen) handler.onInboundSession?.(session.node)
    return outcome
  }

  /** `keys` are those that the message shows the peer to be using, if it does. */
  #deliver(bytes: Uint8Array, session: Session, keys: SessionKeys | undefined): Outcome {
    const { settings, requests, handler, wire } = this.#parts
    const message = readMessage(bytes)
    if (typeof message === 'string') return message
    wire.count('messagesReceived', message.body.type)
    const link = requests.linkAt(session.key)
    if (isResponse(message)) {
      return link?.receive(message, keys) || isOneWayId(message.requestId)
        ? undefined
        : 'unsolicited'
    }
    if (keys !== undefined && keys !== session.keys) session.switchTo(keys, settings.clock.now())
    link?.receive(undefined, keys)
    const { node } = session
    const isTalk = message.body.type === 'talkRequest'
    const limiter = isTalk ? settings.talkLimiter : settings.queryLimiter
    if (limiter?.take(node.host, node.udpPort) === false) return 'rateLimited'
    handler.onRequest(message as Message<Request>, node)
    return undefined
  }
}
