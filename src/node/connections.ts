import type { NodeInfo } from '../enr/node-info.js'
import type { Clock } from '../io/clock.js'
import { toHex } from '../io/hex.js'
import { type HostResolver, resolveIps } from '../io/host.js'
import { classifyIp } from '../io/ip-class.js'
import { LiveSet } from '../io/live-set.js'
import { AddressRateLimiter } from '../io/rate-limiter.js'
import { unlessAborted } from '../io/sleep.js'
import { onAbort, throwIfAborted } from '../io/wait.js'
import { EthwireError, toEthwireError } from '../kernels/errors.js'
import { dial } from '../rlpx/dial.js'
import { DisconnectReason, errorOf, type PeerEnd } from '../rlpx/disconnect.js'
import type { Peer } from '../rlpx/peer.js'
import type { ConnectionOptions } from '../rlpx/settings.js'
import type { Access } from './access.js'
import type { NodeOptions } from './options.js'
import type { Roster } from './roster.js'

/** Each inbound handshake costs half a millisecond, so one public address gets only so many. */
const INBOUND_RATE = { perSecond: 1, burst: 16 }

/** How many addresses of one host name are tried. */
const MAX_ADDRESSES = 4
const LOOKUP_TIMEOUT = 10_000

/** What happens to connections. `node` is known where we dialled. */
export interface ConnectionObserver {
  connected(peer: Peer, node: NodeInfo | undefined): void
  disconnected(peer: Peer, end: PeerEnd): void
  failed(error: EthwireError, host: string | undefined, node: NodeInfo | undefined): void
}

export interface ConnectionContext {
  readonly options: ConnectionOptions
  readonly validate: NodeOptions['validate']
  readonly resolveHost: HostResolver
  readonly access: Access
  readonly roster: Roster
  readonly clock: Clock
  /** Aborts with ERR_CLOSED as its reason. */
  readonly closed: AbortSignal
  readonly observer: ConnectionObserver
  /** Called once a dial no longer counts in `dialling`. */
  dialEnded(): void
}

/** Makes connections, lets them in, and keeps the set of peers. */
export class Connections {
  readonly peers = new LiveSet<Peer>()
  readonly #context: ConnectionContext
  readonly #dials = new Map<string, Promise<unknown>>()
  /** Every connection that got as far as Hello, until its socket is gone. */
  readonly #open = new Set<Peer>()
  readonly #inboundRate: AddressRateLimiter

  constructor(context: ConnectionContext) {
    this.#context = context
    this.#inboundRate = new AddressRateLimiter(INBOUND_RATE, context.clock)
  }

  get dialling(): number {
    return this.#dials.size
  }

  /** Whether a node is connected or being dialled. */
  has(key: string): boolean {
    return this.#dials.has(key) || this.#context.roster.get(key) !== undefined
  }

  readonly acceptAddress = (ip: string): boolean =>
    this.#context.access.refusal(undefined, ip) === undefined &&
    (classifyIp(ip) !== 'public' || this.#inboundRate.take(ip))

  readonly admit = (peer: Peer): ReturnType<NonNullable<ConnectionOptions['admit']>> => {
    const { access, roster, validate, closed } = this.#context
    this.#open.add(peer)
    peer.closed.then(() => peer.close()).then(() => this.#open.delete(peer))
    if (closed.aborted) return DisconnectReason.clientQuitting
    const refused = access.refusal(toHex(peer.id), peer.remoteAddress ?? '')
    if (refused) return DisconnectReason.requested
    const refusal = roster.claim(peer)
    if (refusal !== undefined || validate === undefined) return refusal
    return Promise.resolve(validate(peer)).then((valid) =>
      valid === true ? undefined : DisconnectReason.uselessPeer,
    )
  }

  /** Announces a peer whose handshakes are done. False if it has lost its seat meanwhile. */
  welcome(peer: Peer, node?: NodeInfo): boolean {
    const { roster, observer } = this.#context
    const seat = roster.get(toHex(peer.id))
    // One that said its piece and left at once is still announced, so that its messages are read.
    if (seat?.peer !== peer && (seat !== undefined || peer.end?.remote !== true)) return false
    this.peers.add(peer)
    seat?.settle(true)
    peer.closed.then((end) => {
      this.peers.delete(peer)
      observer.disconnected(peer, end)
    })
    observer.connected(peer, node)
    return true
  }

  /** The one connection to a node, which is dialled if there is none. */
  async connect(node: NodeInfo, signal: AbortSignal | undefined): Promise<Peer> {
    const { roster, closed } = this.#context
    const key = toHex(node.id)
    for (let failure: unknown; ; ) {
      closed.throwIfAborted()
      throwIfAborted(signal)
      const seat = roster.get(key)
      const earlierDial = this.#dials.get(key)
      if (seat !== undefined) {
        if (await unlessAborted(seat.ready, signal)) return seat.peer
      } else if (earlierDial !== undefined) {
        await unlessAborted(earlierDial, signal)
      } else if (failure !== undefined) {
        throw failure
      } else {
        // If this fails because the node dialled us at the same moment, the next round finds that.
        const outcome = this.#dial(node, signal).finally(() => {
          this.#dials.delete(key)
          this.#context.dialEnded()
        })
        this.#dials.set(key, outcome)
        const result = await outcome
        if (!(result instanceof EthwireError)) return result
        failure = result
      }
    }
  }

  /** Call once `closed` has aborted. Resolves when every socket is gone. */
  async close(): Promise<void> {
    this.peers.end()
    const leaving = [...this.#open].map((peer) => peer.disconnect(DisconnectReason.clientQuitting))
    await Promise.all([...leaving, ...this.#dials.values()])
  }

  async #dial(node: NodeInfo, signal: AbortSignal | undefined): Promise<Peer | EthwireError> {
    const { roster, closed, observer } = this.#context
    const stop = new AbortController()
    const stopListening = [signal, closed].map((source) => onAbort(source, () => stop.abort()))
    let peer: Peer
    try {
      const key = toHex(node.id)
      if (roster.isFull && !roster.trusted.has(key)) {
        throw new EthwireError('ERR_TOO_MANY_PEERS', 'this node has all the peers that it may')
      }
      peer = await this.#dialEachAddress(node, stop.signal)
    } catch (thrown) {
      const error = toEthwireError(thrown)
      if (!stop.signal.aborted) observer.failed(error, node.host, node)
      return error
    } finally {
      for (const stopOne of stopListening) stopOne()
    }
    return this.welcome(peer, node) ? peer : errorOf(peer.end as PeerEnd)
  }

  async #dialEachAddress(node: NodeInfo, signal: AbortSignal): Promise<Peer> {
    const { options, access } = this.#context
    let failure: unknown
    for (const host of (await this.#lookUp(node.host, signal)).slice(0, MAX_ADDRESSES)) {
      const refusal = access.refusal(toHex(node.id), host)
      if (refusal) {
        failure ??= new EthwireError('ERR_PEER_REFUSED', `the node at ${host} is ${refusal}`)
        continue
      }
      try {
        return await dial({ ...node, host }, { ...options, admit: this.admit, signal })
      } catch (error) {
        const { code } = error as EthwireError
        if (code !== 'ERR_CONNECTION' && code !== 'ERR_HANDSHAKE_TIMEOUT') throw error
        failure = error
      }
    }
    throw failure
  }

  #lookUp(host: string, signal: AbortSignal): Promise<string[]> {
    const { resolveHost, clock } = this.#context
    return new Promise((resolve, reject) => {
      const deadline = clock.setDeadline(LOOKUP_TIMEOUT, () => {
        reject(new EthwireError('ERR_NO_ENDPOINT', `cannot resolve ${host}: it took too long`))
      })
      unlessAborted(resolveIps(host, undefined, resolveHost), signal)
        .finally(() => deadline.cancel())
        .then(resolve, reject)
    })
  }
}
