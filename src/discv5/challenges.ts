import { publicRandom } from '../crypto/random.js'
import type { NodeInfo } from '../enr/node-info.js'
import type { NodeRecord } from '../enr/record.js'
import { ipFamily, type SocketAddress } from '../io/ip.js'
import { LruMap } from '../io/lru-map.js'
import { EMPTY, equalBytes } from '../kernels/bytes.js'
import { provenKey, recipientKeys, type SessionKeys } from './handshake.js'
import { encodeHead, type HandshakeHeader, ID_NONCE_SIZE, type MessageHeader } from './header.js'
import type { OutgoingPacket } from './packet.js'
import type { VerifiedRecords } from './records.js'
import { peerKey } from './sessions.js'
import type { Settings } from './settings.js'

interface Challenge {
  readonly packet: OutgoingPacket
  /** The record whose seq it names. */
  readonly record: NodeRecord | undefined
  /** Those of the session that there was. */
  readonly earlierKeys: SessionKeys | undefined
  readonly nonce: Uint8Array
  readonly issuedAt: number
}

/** A handshake whose signature is good. Its message has yet to be decrypted. */
export interface Answer extends Pick<Challenge, 'earlierKeys'> {
  readonly node: NodeInfo
  readonly keys: SessionKeys
}

// About 4 MB. Under a flood the oldest is given up, which still leaves a peer time to answer.
const MAX_CHALLENGES = 4096
// As in geth. A peer that cannot use a challenge gets no other until this is over, so it is short.
const REPEAT_TIME = 1000
// One that has not been replaced is good for longer, for a slow path or a stall at either end.
const CHALLENGE_LIFETIME = 4000

/** The WHOAREYOU packets that wait for a handshake: all that is kept for an unproven sender. */
export class Challenges {
  readonly #open = new LruMap<string, Challenge>(MAX_CHALLENGES)
  readonly #settings: Settings
  readonly #records: VerifiedRecords

  constructor(settings: Settings, records: VerifiedRecords) {
    this.#settings = settings
    this.#records = records
  }

  /** How many are open. */
  get size(): number {
    this.#sweep()
    return this.#open.size
  }

  /** The challenge to a packet. A recent one is repeated, since its answer may be on its way. */
  issue(
    { sourceId, nonce }: MessageHeader,
    from: SocketAddress,
    record: NodeRecord | undefined,
    earlierKeys: SessionKeys | undefined,
  ): OutgoingPacket {
    const key = peerKey(sourceId, from)
    const open = this.#find(key)
    const issuedAt = this.#settings.clock.now()
    if (open && (issuedAt - open.issuedAt < REPEAT_TIME || equalBytes(open.nonce, nonce))) {
      return open.packet
    }
    const idNonce = publicRandom(ID_NONCE_SIZE)
    const head = encodeHead({ kind: 'whoareyou', nonce, idNonce, enrSeq: record?.seq ?? 0n })
    const packet = { destinationId: sourceId.slice(), head, message: EMPTY }
    this.#open.set(key, { packet, record, earlierKeys, nonce: nonce.slice(), issuedAt })
    return packet
  }

  /** Checks a handshake. Unless it is held back, it uses up its challenge, and cannot be replayed. */
  redeem(
    header: HandshakeHeader,
    from: SocketAddress,
  ): Answer | 'unsolicited' | 'rateLimited' | 'badHandshake' {
    const { privateKey, localId, handshakeLimiter } = this.#settings
    const key = peerKey(header.sourceId, from)
    const open = this.#find(key)
    if (open === undefined) return 'unsolicited'
    const record = this.#recordOf(header, open)
    const context = record && { challenge: open.packet.head, privateKey, localId, remote: record }
    const ephemeralKey = context && provenKey(context, header)
    // Only who has received the challenge can sign it, so a forged source takes nothing from others.
    if (ephemeralKey && handshakeLimiter?.take() === false) return 'rateLimited'
    this.#open.delete(key)
    if (!record || !context || !ephemeralKey) return 'badHandshake'
    const { id, publicKey } = record
    const tcpPort = (ipFamily(from.ip) === 4 ? record.tcp : record.tcp6) ?? 0
    const node = { id, publicKey, host: from.ip, tcpPort, udpPort: from.port, record }
    return { node, keys: recipientKeys(context, ephemeralKey), earlierKeys: open.earlierKeys }
  }

  /** The newer of the record that was sent and the one that we had. Undefined for a bad one. */
  #recordOf(header: HandshakeHeader, { record: known }: Challenge): NodeRecord | undefined {
    const [sent] = header.record.length > 0 ? this.#records.decode([header.record]) : [known]
    if (sent === undefined || !equalBytes(sent.id, header.sourceId)) return undefined
    return known !== undefined && known.seq > sent.seq ? known : sent
  }

  #find(key: string): Challenge | undefined {
    const open = this.#open.peek(key)
    return open && this.#settings.clock.now() - open.issuedAt < CHALLENGE_LIFETIME
      ? open
      : undefined
  }

  #sweep(): void {
    for (const [key] of this.#open) {
      if (this.#find(key) !== undefined) break
      this.#open.delete(key)
    }
  }
}
