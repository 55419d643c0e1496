import type { SignableENR } from '@chainsafe/enr'
import type { Multiaddr } from '@multiformats/multiaddr'
import { AddressVotes, MAX_VOTES } from '../../enr/address-votes.js'
import { LocalRecord } from '../../enr/local-record.js'
import { type NodeInfo, nodeFromRecord } from '../../enr/node-info.js'
import type { NodeRecord } from '../../enr/record.js'
import { type IpFamily, ipFamily, type SocketAddress } from '../../io/ip.js'
import { mayRelay } from '../../io/ip-class.js'
import { quotaKey } from '../../io/rate-limiter.js'
import { within } from './config.js'
import { toMultiaddr, toRecord } from './convert.js'

/** A local record that is whatever the user's `SignableENR` says at the moment. */
export class LocalEnr extends LocalRecord {
  readonly #enr: SignableENR
  readonly #votes: Record<IpFamily, AddressVotes>
  #current: NodeRecord
  #seq: bigint

  constructor(enr: SignableENR, minVotes: number) {
    super({ privateKey: enr.privateKey })
    const pool = (): AddressVotes => new AddressVotes(within(minVotes, MAX_VOTES))
    this.#enr = enr
    this.#votes = { 4: pool(), 6: pool() }
    this.#current = toRecord(enr)
    this.#seq = enr.seq
  }

  override get record(): NodeRecord {
    if (this.#seq === this.#enr.seq) return this.#current
    this.#seq = this.#enr.seq
    try {
      this.#current = toRecord(this.#enr)
    } catch {
      // It has grown too large to be encoded. Peers are served the last one that was not.
    }
    return this.#current
  }

  /** The record names the address that the user gave it, not the one that is bound. */
  override setEndpoint(): void {}

  /** Counts a peer's word on our address. Gives the address if the record has just taken it. */
  takeVote({ host, udpPort }: NodeInfo, seen: SocketAddress): Multiaddr | undefined {
    const family = ipFamily(seen.ip)
    if (ipFamily(host) !== family || !mayRelay(host, seen.ip)) return undefined
    const voter = quotaKey(host, udpPort)
    if (!this.#votes[family].cast(voter, seen, performance.now())) return undefined
    const named = nodeFromRecord(this.record, [family])
    if (named?.host === seen.ip && named.udpPort === seen.port) return undefined
    const address = toMultiaddr(seen)
    this.#enr.setLocationMultiaddr(address)
    return address
  }
}
