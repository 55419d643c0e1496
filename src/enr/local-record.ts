import { EventEmitter } from 'node:events'
import { type Clock, systemClock } from '../io/clock.js'
import {
  canonicalIp,
  checkIp,
  type IpFamily,
  ipFamily,
  type SocketAddress,
  senderOf,
} from '../io/ip.js'
import { mayRelay } from '../io/ip-class.js'
import { equalBytes } from '../kernels/bytes.js'
import { checkBytes, checkInteger } from '../kernels/checks.js'
import { invalidArgument } from '../kernels/errors.js'
import { encode, encoded, type RlpInput } from '../rlp/encode.js'
import { AddressVotes, DEFAULT_MIN_VOTES, MAX_VOTES } from './address-votes.js'
import { type NodeInfo, nodeFromRecord } from './node-info.js'
import type { NodeRecord } from './record.js'
import { checkSeq, pairsOf, type RecordContent, type RecordEntries, signRecord } from './sign.js'

/** How the local node's record starts out. */
export interface LocalRecordOptions {
  /** The node's identity: 32 bytes, which are copied. */
  privateKey: Uint8Array
  /** The last seq of an earlier run. The first record takes the next, or the clock's if higher. */
  previousSeq?: bigint | undefined
  /** Pairs to publish besides the identity and the addresses. */
  entries?: RecordEntries | undefined
  /** How many peers must agree on our address. Default 10. */
  minVotes?: number | undefined
  clock?: Clock | undefined
}

/** Where the node listens, in one address family. A port that is left out stays as it was. */
export interface LocalEndpoint {
  /** The address that is bound. It is published until a better one is known. */
  ip: string
  /** 0 for none. */
  tcpPort?: number | undefined
  /** 0 for none. */
  udpPort?: number | undefined
}

/** The events of a `LocalRecord`. */
export interface LocalRecordEvents {
  /** A new record has been signed. Store its `seq` to pass as `previousSeq`. */
  change: [record: NodeRecord]
}

interface FamilyState {
  readonly bound?: string
  readonly tcpPort?: number
  readonly udpPort?: number
  readonly external?: string
  readonly voted?: SocketAddress
}

interface State {
  readonly 4: FamilyState
  readonly 6: FamilyState
  readonly entries: ReadonlyMap<string, RlpInput>
}

const MANAGED_KEYS = new Set(['id', 'secp256k1', 'ip', 'tcp', 'udp', 'ip6', 'tcp6', 'udp6'])

function withEntries(state: State, changes: RecordEntries): State {
  const entries = new Map(state.entries)
  for (const [key, value] of pairsOf(changes)) {
    if (MANAGED_KEYS.has(key)) throw invalidArgument(`the key "${key}" cannot be set directly`)
    if (value === undefined) entries.delete(key)
    else entries.set(key, encoded(encode(value)))
  }
  return { ...state, entries }
}

function published(family: FamilyState, anyAddress: string | undefined): Partial<LocalEndpoint> {
  const { bound, external, voted } = family
  const own = bound === '0.0.0.0' || bound === '::' ? anyAddress : bound
  const seen = external === undefined ? voted : undefined
  return {
    ip: external ?? seen?.ip ?? own,
    tcpPort: family.tcpPort || undefined,
    udpPort: seen?.port ?? (family.udpPort || undefined),
  }
}

function contentOf(state: State, seq: bigint): RecordContent {
  // A node bound to every address is at least on loopback, which is what geth publishes too.
  const { ip, tcpPort: tcp, udpPort: udp } = published(state[4], '127.0.0.1')
  const v6 = published(state[6], ip === undefined ? '::1' : undefined)
  const content = { seq, entries: state.entries, ip, tcp, udp }
  // The IPv6 ports are written even where they repeat the others: some clients do not fall back.
  return v6.ip === undefined
    ? content
    : { ...content, ip6: v6.ip, tcp6: v6.tcpPort, udp6: v6.udpPort }
}

/**
 * The local node's record, which all its protocols share. Each change signs a record with the next
 * seq; a change that cannot be made throws, and leaves everything as it was.
 */
export class LocalRecord extends EventEmitter<LocalRecordEvents> {
  readonly #privateKey: Uint8Array
  readonly #clock: Clock
  readonly #votes: Record<IpFamily, AddressVotes>
  #state: State
  #record: NodeRecord
  #node: NodeInfo | undefined

  constructor(options: LocalRecordOptions) {
    super()
    const { privateKey, previousSeq = 0n, minVotes = DEFAULT_MIN_VOTES } = options
    checkBytes(privateKey, 'privateKey', 32)
    checkInteger(minVotes, 'minVotes', 1, MAX_VOTES)
    this.#privateKey = new Uint8Array(privateKey)
    this.#clock = options.clock ?? systemClock
    this.#votes = { 4: new AddressVotes(minVotes), 6: new AddressVotes(minVotes) }
    this.#state = withEntries({ 4: {}, 6: {}, entries: new Map() }, options.entries ?? [])
    // Milliseconds outrun any earlier run's changes, so peers take our record even with no storage.
    const byClock = BigInt(Math.floor(this.#clock.wallTime()))
    const byStorage = checkSeq(previousSeq) + 1n
    this.#record = this.#sign(this.#state, byClock > byStorage ? byClock : byStorage)
  }

  /** The current record. */
  get record(): NodeRecord {
    return this.#record
  }

  /** The node as its record describes it. With no endpoint yet, it is at 127.0.0.1 with no ports. */
  get node(): NodeInfo {
    const record = this.#record
    const { id, publicKey } = record
    const nowhere = { host: '127.0.0.1', tcpPort: 0, udpPort: 0 }
    this.#node ??= nodeFromRecord(record) ?? { id, publicKey, ...nowhere, record }
    return this.#node
  }

  /** Sets pairs, or with undefined removes them. Throws ERR_ENR_TOO_LARGE if they do not fit. */
  update(entries: RecordEntries): void {
    this.#adopt(withEntries(this.#state, entries))
  }

  /** Says where the node listens in the family of `ip`. */
  setEndpoint(endpoint: LocalEndpoint): void {
    const bound = checkIp(endpoint.ip, 'ip')
    const family = ipFamily(bound)
    const earlier = this.#state[family]
    const { tcpPort = earlier.tcpPort ?? 0, udpPort = earlier.udpPort ?? 0 } = endpoint
    checkInteger(tcpPort, 'tcpPort', 0, 65_535)
    checkInteger(udpPort, 'udpPort', 0, 65_535)
    const voted = udpPort === earlier.udpPort ? earlier.voted : undefined
    this.#adopt(this.#with(family, { bound, tcpPort, udpPort, voted }))
  }

  /** Publishes this address for its family, whatever peers say. */
  setExternalIp(ip: string): void {
    const external = checkIp(ip, 'ip')
    this.#adopt(this.#with(ipFamily(external), { external }))
  }

  /**
   * Counts the word of the peer at `voterIp`, who must have proved that address, on where our
   * datagrams come from. Never throws: a vote that makes no sense is ignored.
   */
  vote(voterIp: string, seen: SocketAddress): void {
    const voter = canonicalIp(voterIp)
    const ip = canonicalIp(seen.ip)
    const { port } = seen
    if (voter === undefined || ip === undefined || !(port > 0 && port <= 65_535)) return
    const family = ipFamily(ip)
    const { external, voted } = this.#state[family]
    if (external !== undefined || ipFamily(voter) !== family || !mayRelay(voter, ip)) return
    if (!this.#votes[family].cast(senderOf(voter), { ip, port }, this.#clock.now())) return
    if (voted?.ip === ip && voted.port === port) return
    const state = this.#with(family, { voted: { ip, port } })
    let record: NodeRecord
    try {
      record = this.#recordFor(state)
    } catch {
      // The user's own pairs leave no room for this address.
      return
    }
    this.#adopt(state, record)
  }

  #with(family: IpFamily, changes: FamilyState): State {
    return { ...this.#state, [family]: { ...this.#state[family], ...changes } }
  }

  #sign(state: State, seq: bigint): NodeRecord {
    return signRecord(contentOf(state, seq), this.#privateKey)
  }

  /** Signing is deterministic, so the same content gives the same bytes. */
  #recordFor(state: State): NodeRecord {
    const { seq, raw } = this.#record
    return equalBytes(this.#sign(state, seq).raw, raw) ? this.#record : this.#sign(state, seq + 1n)
  }

  #adopt(state: State, record: NodeRecord = this.#recordFor(state)): void {
    this.#state = state
    if (record === this.#record) return
    this.#record = record
    this.#node = undefined
    this.emit('change', record)
  }
}
