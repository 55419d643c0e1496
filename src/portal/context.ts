import type { Discv5 } from '../discv5/discv5.js'
import type { Clock } from '../io/clock.js'
import type { Overlay } from '../overlay/overlay.js'
import type { TransferOptions, Transfers } from '../overlay/transfers.js'
import type { NetworkStats } from './network-types.js'
import type { ContentStore } from './store.js'
import type { Rules } from './sub-network.js'
import type { Versions } from './versions.js'

/** What the sub-networks of one node share. */
export interface Host {
  readonly discv5: Discv5
  readonly versions: Versions
  readonly clientInfo: string
  readonly clock: Clock
  readonly transferOptions: TransferOptions
}

/** The parts of one sub-network. */
export interface Parts {
  readonly localId: Uint8Array
  readonly overlay: Overlay
  readonly transfers: Transfers
  readonly versions: Versions
  readonly rules: Rules
  readonly store: ContentStore
  readonly counters: Omit<NetworkStats, 'nodes' | 'transfers'>
}
