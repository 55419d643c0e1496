import { fillRandom } from '../crypto/random.js'
import { addressOf } from '../enr/dht/endpoints.js'
import type { NodeInfo } from '../enr/node-info.js'
import { mapKey } from '../io/hex.js'
import type { SocketAddress } from '../io/ip.js'
import { LruMap } from '../io/lru-map.js'
import { equalBytes } from '../kernels/bytes.js'
import type { SessionKeys } from './handshake.js'
import { NONCE_SIZE } from './header.js'
import type { Settings } from './settings.js'

// Long enough for what was on its way during a new handshake, or for two handshakes that crossed.
const SPARE_KEYS_LIFETIME = 10_000

function endpointKey({ ip, port }: SocketAddress): string {
  return `${ip} ${port}`
}

/** Stands for one node at one endpoint. Everything about a session is tied to both. */
export function peerKey(id: Uint8Array, address: SocketAddress): string {
  return mapKey(id) + endpointKey(address)
}

/** The keys that we share with one node at one endpoint. */
export class Session {
  readonly key: string
  /** The node at the address that it uses, which its record need not name. */
  node: NodeInfo
  /** What we write with. */
  keys: SessionKeys
  expiresAt = 0
  /** Our last handshake as initiator voided the challenges to packets up to this serial. */
  answeredUpTo = 0
  #spare: SessionKeys | undefined
  #spareUntil = 0
  #sent = 0

  constructor(key: string, node: NodeInfo, keys: SessionKeys) {
    this.key = key
    this.node = node
    this.keys = keys
  }

  /** As the specification advises: a count of the packets, and then 8 random bytes. */
  nextNonce(): Uint8Array {
    const nonce = new Uint8Array(NONCE_SIZE)
    const count = ++this.#sent
    for (let i = 0; i < 4; i++) nonce[i] = count >>> (24 - 8 * i)
    return fillRandom(nonce, 4, NONCE_SIZE - 4)
  }

  /** The other keys that the peer may still be writing with. */
  spare(now: number): SessionKeys | undefined {
    if (now >= this.#spareUntil) this.#spare = undefined
    return this.#spare
  }

  /** Writes with `keys` from now on, and keeps the present ones for a short time. */
  switchTo(keys: SessionKeys, now: number): void {
    if (keys === this.keys) return
    this.#spare = this.keys
    this.#spareUntil = now + SPARE_KEYS_LIFETIME
    this.keys = keys
  }
}

/** The sessions that were heard from most recently. */
export class Sessions {
  readonly #settings: Settings
  readonly #byPeer: LruMap<string, Session>
  // The source id is masked, so the key to try in the same call is chosen by the address.
  readonly #lastAt: LruMap<string, Session>

  constructor(settings: Settings) {
    this.#settings = settings
    this.#byPeer = new LruMap(settings.maxSessions)
    this.#lastAt = new LruMap(settings.maxSessions)
  }

  get size(): number {
    return this.#byPeer.size
  }

  get(key: string): Session | undefined {
    const session = this.#byPeer.peek(key)
    if (session === undefined || this.#settings.clock.now() < session.expiresAt) return session
    this.#byPeer.delete(key)
    return undefined
  }

  /** The session that a packet from this address probably belongs to. It may have ended. */
  guess(from: SocketAddress): Session | undefined {
    return this.#lastAt.peek(endpointKey(from))
  }

  /** The session with the sender of a packet. A right `guess` saves building the key. */
  find(id: Uint8Array, from: SocketAddress, guess: Session | undefined): Session | undefined {
    const isRight = guess !== undefined && equalBytes(guess.node.id, id)
    return this.get(isRight ? guess.key : peerKey(id, from))
  }

  /** Notes an authentic packet. `wasGuessed` says that `guess` gave this session for it. */
  noteHeard(session: Session, wasGuessed: boolean): void {
    this.#byPeer.set(session.key, session)
    if (!wasGuessed) this.#lastAt.set(endpointKey(addressOf(session.node)), session)
  }

  /** Starts a session, or gives new keys to the one that there is. */
  open(node: NodeInfo, keys: SessionKeys): Session {
    const { clock, sessionLifetime } = this.#settings
    const key = peerKey(node.id, addressOf(node))
    const session = this.get(key) ?? new Session(key, node, keys)
    if ((node.record?.seq ?? -1n) > (session.node.record?.seq ?? -1n)) session.node = node
    session.switchTo(keys, clock.now())
    session.expiresAt = clock.now() + sessionLifetime
    this.noteHeard(session, false)
    return session
  }

  clear(): void {
    this.#byPeer.clear()
    this.#lastAt.clear()
  }
}
