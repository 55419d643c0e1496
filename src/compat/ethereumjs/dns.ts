import { TreeReader } from '../../dns/reader.js'
import { createTxtResolver, type TxtResolver } from '../../dns/resolver.js'
import { parseTreeUrl } from '../../dns/url.js'
import { Descent } from '../../dns/walk.js'
import { systemClock } from '../../io/clock.js'
import { EthwireError, invalidArgument } from '../../kernels/errors.js'
import { ENR, endpointOf } from './enr.js'
import type { DNSOptions, PeerInfo, Unchecked } from './types.js'

const QUERY_TIMEOUT = 5000
const CACHED_ENTRIES = 8192

/** Takes nodes from EIP-1459 trees. */
export class DNS {
  /** How many entries that give no new node one call puts up with. */
  protected readonly _errorTolerance: number = 10
  readonly #reader: TreeReader
  readonly #closer = new AbortController()
  #resolver: TxtResolver

  constructor({ dnsServerAddress: server }: DNSOptions = {}) {
    this.#resolver = createTxtResolver(typeof server === 'string' ? [server] : undefined)
    const resolver: TxtResolver = (name, context) => this.#resolver(name, context)
    this.#reader = new TreeReader(resolver, systemClock, QUERY_TIMEOUT, CACHED_ENTRIES)
  }

  /**
   * Up to `maxQuantity` endpoints at different IPv4 addresses, at random from one of the trees. It
   * rejects if the tree's root cannot be fetched, and finds nothing under a root that is not valid.
   */
  async getPeers(maxQuantity: number, dnsNetworks: string[]): Promise<PeerInfo[]> {
    const url = dnsNetworks[Math.floor(Math.random() * dnsNetworks.length)]
    if (url === undefined) throw invalidArgument('dnsNetworks is empty')
    ENR.parseTree(url)
    const link = parseTreeUrl(url)
    const { signal } = this.#closer
    const root = await this.#reader.root(link, signal)
    if (root instanceof EthwireError) {
      if (root.code === 'ERR_DNS_LOOKUP') throw root.cause
      return []
    }

    const byAddress = new Map<string, PeerInfo>()
    const descent = new Descent(root.recordsLabel, 'record')
    let tries = maxQuantity + this._errorTolerance
    while (descent.next !== undefined && byAddress.size < maxQuantity && tries > 0) {
      const [result] = await this.#reader.entries(link.domain, [descent.next], 'record', signal)
      const entry = result instanceof EthwireError ? undefined : result
      descent.advance(entry?.kind === 'branch' ? entry.children : [], Math.random)
      if (entry?.kind !== 'branch') tries--
      if (entry?.kind !== 'record') continue
      const { ip, tcp, udp } = entry.record
      if (ip && tcp && udp && !byAddress.has(ip)) byAddress.set(ip, endpointOf(entry.record))
    }
    return [...byAddress.values()]
  }

  /** From now on this object asks `mock.resolve(name, 'TXT')`. For tests. */
  __setNativeDNSModuleResolve(mock: Unchecked): void {
    this.#resolver = async (name) => mock.resolve(name, 'TXT')
  }

  /** @internal Cancels every query, now and later. */
  _close(): void {
    this.#closer.abort()
  }
}
