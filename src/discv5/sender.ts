import { publicRandom } from '../crypto/random.js'
import { addressOf } from '../enr/dht/endpoints.js'
import type { NodeInfo } from '../enr/node-info.js'
import type { Clock } from '../io/clock.js'
import { EMPTY } from '../kernels/bytes.js'
import { answerChallenge, type SessionKeys } from './handshake.js'
import { encodeHead, NONCE_SIZE, type WhoareyouHeader } from './header.js'
import { encodeMessage, ONE_WAY_ID_SIZE } from './messages.js'
import { MAX_PACKET_SIZE, type Packet, sealedSize } from './packet.js'
import { SentNonces } from './sent-nonces.js'
import type { Session, Sessions } from './sessions.js'
import type { Settings } from './settings.js'
import type { Wire } from './wire.js'

/** A handshake packet, which may be sent more than once. */
export interface Handshake {
  readonly keys: SessionKeys
  /** Whether it has the message that was offered. If not, it has a PING. */
  readonly isCarried: boolean
  send(): void
}

// As in geth.
const KNOCK_SIZE = 20

/** Builds each kind of packet that we send in a session, or to get one. */
export class Sender {
  readonly clock: Clock
  readonly timeout: number
  readonly attempts: number
  readonly nonces: SentNonces
  readonly #settings: Settings
  readonly #sessions: Sessions
  readonly #wire: Wire

  constructor(settings: Settings, sessions: Sessions, wire: Wire) {
    this.clock = settings.clock
    this.timeout = settings.timeout
    this.attempts = settings.attempts
    this.nonces = new SentNonces(settings.clock)
    this.#settings = settings
    this.#sessions = sessions
    this.#wire = wire
  }

  hasSession(key: string): boolean {
    return this.#sessions.get(key) !== undefined
  }

  /** Sends a message in a session, and returns its nonce. */
  send(session: Session, message: Uint8Array): Uint8Array {
    const { node, keys } = session
    const nonce = session.nextNonce()
    const head = encodeHead({ kind: 'message', nonce, sourceId: this.#settings.localId })
    this.#wire.send({ destinationId: node.id, head, message, key: keys.write }, addressOf(node))
    return nonce
  }

  /** Sends a request. If its session has just been forgotten, it draws a challenge instead. */
  request(node: NodeInfo, key: string, message: Uint8Array, isOneWay: boolean): void {
    const session = this.#sessions.get(key)
    if (session === undefined) this.knock(node)()
    else this.nonces.add(this.send(session, message), node, isOneWay)
  }

  /** Sends a PING whose only purpose is to show that the peer has our keys. */
  probe(node: NodeInfo, key: string): void {
    this.request(node, key, this.#probeMessage(), true)
  }

  /**
   * Makes a packet that nobody can decrypt, and returns the function that sends it. Each copy has
   * the same nonce, since a peer repeats its first challenge.
   */
  knock(node: NodeInfo): () => void {
    const nonce = publicRandom(NONCE_SIZE)
    const head = encodeHead({ kind: 'message', nonce, sourceId: this.#settings.localId })
    const packet = { destinationId: node.id, head, message: publicRandom(KNOCK_SIZE) }
    return () => {
      this.nonces.add(nonce, node, false)
      this.#wire.send(packet, addressOf(node))
    }
  }

  /** Opens the session that a challenge asks for. */
  handshake(node: NodeInfo, challenge: Packet, message: Uint8Array | undefined): Handshake {
    const { privateKey, localId, local } = this.#settings
    const context = { challenge: challenge.head, privateKey, localId, remote: node }
    const { keys, signature, ephemeralKey } = answerChallenge(context)
    const session = this.#sessions.open(node, keys)
    session.answeredUpTo = this.nonces.serial
    this.#wire.traffic.handshakes++
    const { enrSeq } = challenge.header as WhoareyouHeader
    const { raw, seq } = local.record
    const record = enrSeq === 0n || enrSeq < seq ? raw : EMPTY
    const nonce = session.nextNonce()
    const proof = { sourceId: localId, signature, ephemeralKey, record }
    const head = encodeHead({ kind: 'handshake', nonce, ...proof })
    const bare = { destinationId: node.id, head, key: keys.write }
    const isCarried = message !== undefined && sealedSize({ ...bare, message }) <= MAX_PACKET_SIZE
    const packet = { ...bare, message: isCarried ? message : this.#probeMessage() }
    return { keys, isCarried, send: () => this.#wire.send(packet, addressOf(node)) }
  }

  #probeMessage(): Uint8Array {
    const body = { type: 'ping', enrSeq: this.#settings.local.record.seq } as const
    this.#wire.count('messagesSent', 'ping')
    return encodeMessage({ requestId: publicRandom(ONE_WAY_ID_SIZE), body })
  }
}
