import type { ENR } from '@chainsafe/enr'
import {
  type PeerDiscovery,
  type PeerDiscoveryEvents,
  type PrivateKey,
  peerDiscoverySymbol,
  TypedEventEmitter,
} from '@libp2p/interface'
import { type Multiaddr, multiaddr } from '@multiformats/multiaddr'
import { systemClock } from '../../io/clock.js'
import { sleep } from '../../io/sleep.js'
import type { IDiscv5Config } from './config.js'
import { Discv5 } from './discv5.js'
import type { MetricsRegister } from './metrics.js'
import type { BindAddrs, ENRInput, SignableENRInput } from './types.js'

/** The options of a `Discv5Discovery`, but for the key. */
export interface IDiscv5DiscoveryInputOptions extends Partial<IDiscv5Config> {
  enr: SignableENRInput
  /** UDP multiaddrs, as text. */
  bindAddrs: { ip4?: string | undefined; ip6?: string | undefined }
  bootEnrs: ENRInput[]
  /** The ms between two lookups; Infinity for no lookups. Default 0: at most one a second. */
  searchInterval?: number | undefined
  metricsRegistry?: MetricsRegister | undefined
  /** Not read here: it is for whoever sets up libp2p. */
  enabled: boolean
}

/** The options of a `Discv5Discovery`. */
export interface IDiscv5DiscoveryOptions extends IDiscv5DiscoveryInputOptions {
  privateKey: PrivateKey
}

// In a small network a lookup takes no time, and with no pause the search would take a whole core.
const MIN_SEARCH_PERIOD = 1000

/** libp2p's peer discovery over discv5. It emits `peer` for each node that it hears of. */
export class Discv5Discovery
  extends TypedEventEmitter<PeerDiscoveryEvents>
  implements PeerDiscovery
{
  readonly [Symbol.toStringTag]: string = 'discv5'
  readonly [peerDiscoverySymbol]: this = this
  discv5: Discv5
  searchInterval: number
  #run: AbortController | undefined

  constructor(options: IDiscv5DiscoveryOptions) {
    super()
    const { enr, privateKey, metricsRegistry, bootEnrs } = options
    const { ip4, ip6 } = options.bindAddrs
    const bindAddrs = {
      ip4: ip4 ? multiaddr(ip4) : undefined,
      ip6: ip6 ? multiaddr(ip6) : undefined,
    } as BindAddrs
    this.discv5 = Discv5.create({ enr, privateKey, bindAddrs, metricsRegistry, config: options })
    this.searchInterval = options.searchInterval ?? 0
    for (const bootEnr of bootEnrs) this.discv5.addEnr(bootEnr)
  }

  /** Starts the service, and the search. */
  async start(): Promise<void> {
    if (this.#run !== undefined) return
    const run = new AbortController()
    this.#run = run
    try {
      await this.discv5.start()
    } catch (error) {
      if (this.#run === run) this.#run = undefined
      throw error
    }
    if (run.signal.aborted) return
    this.discv5.on('discovered', this.handleEnr).on('enrAdded', this.handleEnr)
    void this.findPeers()
  }

  async stop(): Promise<void> {
    this.#run?.abort()
    this.#run = undefined
    this.discv5.off('discovered', this.handleEnr).off('enrAdded', this.handleEnr)
    await this.discv5.stop()
  }

  /** Looks up random ids until `stop`. `start` calls it. */
  async findPeers(): Promise<void> {
    const signal = this.#run?.signal
    try {
      while (signal?.aborted === false && this.searchInterval !== Number.POSITIVE_INFINITY) {
        const earliest = systemClock.now() + MIN_SEARCH_PERIOD
        await this.discv5.findRandomNode()
        const pause = this.searchInterval || Math.max(0, earliest - systemClock.now())
        await sleep(systemClock, pause, signal)
      }
    } catch (error) {
      if (!signal?.aborted && this.discv5.isStarted()) throw error
    }
  }

  /** Emits `peer` for a record, with its TCP addresses. */
  readonly handleEnr = async (enr: ENR): Promise<void> => {
    const multiaddrs = (['tcp4', 'tcp6'] as const).flatMap((protocol): Multiaddr | [] => {
      try {
        return enr.getLocationMultiaddr(protocol) ?? []
      } catch {
        // A peer chooses what its record holds, and it need not be an address.
        return []
      }
    })
    this.safeDispatchEvent('peer', { detail: { id: enr.peerId, multiaddrs } })
  }
}
