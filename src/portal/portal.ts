import { toUnsigned } from '../chains/chain.js'
import type { Discv5 } from '../discv5/discv5.js'
import { type Clock, systemClock } from '../io/clock.js'
import { VERSION } from '../io/version.js'
import { EthwireError, invalidArgument } from '../kernels/errors.js'
import type { TransferOptions } from '../overlay/transfers.js'
import type { Host } from './context.js'
import { HistoryNetwork, type HistoryOptions } from './history.js'
import { PortalNetwork } from './network.js'
import type { NetworkOptions } from './network-types.js'
import { MAX_CLIENT_INFO_SIZE } from './ping-payloads.js'
import type { SubNetwork } from './sub-network.js'
import { Versions } from './versions.js'

/** What all the sub-networks of a node share. The limits of transfers hold for each on its own. */
export interface PortalOptions extends TransferOptions {
  /** A `Chain` will do. Nodes of other chains are not spoken to. */
  chain: { readonly chainId: bigint | number }
  /** At most 200 bytes; empty to say nothing. Default: our name and version, the system and Node's. */
  clientInfo?: string | undefined
  /** The oldest version of the wire protocol to speak, from 0. Default 1. */
  minVersion?: number | undefined
  /** The newest. Default 2. */
  maxVersion?: number | undefined
  /** Pass the one that the discv5 node has. */
  clock?: Clock | undefined
}

const CLIENT_INFO = `ethwire/v${VERSION}/${process.platform}-${process.arch}/node${process.versions.node}`

/** The Portal side of a discv5 node. It announces the versions and the chain, and joins sub-networks. */
export class Portal implements AsyncDisposable {
  readonly #host: Host
  readonly #networks: PortalNetwork[] = []
  #isClosed = false

  /** Adds the `p` entry to the node's record, so read the record after this. */
  constructor(discv5: Discv5, options: PortalOptions) {
    const chainId = toUnsigned(options?.chain?.chainId, 'chain.chainId', 256)
    const { clientInfo = CLIENT_INFO, clock = systemClock, minVersion, maxVersion } = options
    if (typeof clientInfo !== 'string' || Buffer.byteLength(clientInfo) > MAX_CLIENT_INFO_SIZE) {
      throw invalidArgument(`clientInfo must be a string of at most ${MAX_CLIENT_INFO_SIZE} bytes`)
    }
    const versions = new Versions(chainId, minVersion, maxVersion)
    discv5.local.update(versions.entries())
    this.#host = { discv5, versions, clientInfo, clock, transferOptions: { ...options } }
  }

  /** Starts to serve a sub-network of your own. Throws ERR_DUPLICATE_PROTOCOL if it is served already. */
  join(definition: SubNetwork, options: NetworkOptions = {}): PortalNetwork {
    return this.#add(() => new PortalNetwork(this.#host, definition, options))
  }

  /** `join` for the execution history network. */
  joinHistory(options: HistoryOptions): HistoryNetwork {
    return this.#add(() => new HistoryNetwork(this.#host, options))
  }

  /** Leaves every sub-network, and takes our entries out of the record. discv5 and stores stay open. */
  async close(): Promise<void> {
    if (!this.#isClosed) this.#host.discv5.local.update({ p: undefined, pv: undefined })
    this.#isClosed = true
    await Promise.all(this.#networks.splice(0).map((network) => network.close()))
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close()
  }

  #add<Network extends PortalNetwork>(make: () => Network): Network {
    if (this.#isClosed) throw new EthwireError('ERR_CLOSED', 'the Portal node was closed')
    const network = make()
    this.#networks.push(network)
    return network
  }
}
