import type { EventEmitter } from 'node:events'
import type { BaseENR, ENR, NodeId, SignableENR } from '@chainsafe/enr'
import type { PrivateKey } from '@libp2p/interface'
import type { Multiaddr } from '@multiformats/multiaddr'
import type { IDiscv5Config } from './config.js'
import type { MetricsRegister } from './metrics.js'

/** A record, or its text form. */
export type ENRInput = ENR | string
/** The local record, or its text form. */
export type SignableENRInput = SignableENR | string
/** Up to 8 bytes. */
export type RequestId = Uint8Array

/** An IP address as bytes, and a port. */
export interface SocketAddress {
  ip: { type: 4 | 6; octets: Uint8Array }
  port: number
}

/** What a node answered to a PING. */
export interface PongResponse {
  enrSeq: bigint
  /** Where it saw the PING come from. */
  addr: SocketAddress
}

/** A node at the address that it sent from. */
export interface INodeAddress {
  socketAddr: Multiaddr
  nodeId: NodeId
}

/** A TALKREQ. Answer it with `sendTalkResp`. */
export interface ITalkReqMessage {
  type: 5
  id: RequestId
  protocol: Uint8Array
  request: Uint8Array
}

/** A TALKRESP. */
export interface ITalkRespMessage {
  type: 6
  id: RequestId
  response: Uint8Array
}

/** The listener of each event of a `Discv5`. */
export interface IDiscv5Events {
  /** A record has come in a NODES answer. */
  discovered: (enr: ENR) => void
  /** A node has entered the routing table, perhaps in the place of one that was dead. */
  enrAdded: (enr: ENR, replaced?: ENR) => void
  /** The local record has taken the address that peers agree on. */
  multiaddrUpdated: (addr: Multiaddr) => void
  talkReqReceived: (nodeAddr: INodeAddress, enr: ENR | null, message: ITalkReqMessage) => void
  talkRespReceived: (nodeAddr: INodeAddress, enr: ENR | null, message: ITalkRespMessage) => void
}

/** The arguments of each event of a `Discv5`. */
export type Discv5EventMap = { [Name in keyof IDiscv5Events]: Parameters<IDiscv5Events[Name]> }
/** What a `Discv5` extends. */
export type Discv5EventEmitter = EventEmitter<Discv5EventMap>

/** A UDP multiaddr for one family or both. */
export type BindAddrs =
  { ip4: Multiaddr; ip6?: Multiaddr | undefined } | { ip4?: Multiaddr | undefined; ip6: Multiaddr }

/** The families that a transport can send to. */
export interface IPMode {
  ip4: boolean
  ip6: boolean
}

/** A packet whose header is in the clear, and whose message is encrypted. */
export interface IPacket {
  maskingIv: Uint8Array
  header: {
    protocolId: string
    version: number
    flag: number
    nonce: Uint8Array
    authdataSize: number
    authdata: Uint8Array
  }
  message: Uint8Array
  messageAd?: Uint8Array
}

/** Carries packets in place of UDP. It emits `packet` with the source and each one that arrives. */
export interface ITransportService {
  bindAddrs: Multiaddr[]
  ipMode: IPMode
  start(): Promise<void>
  stop(): Promise<void>
  send(to: Multiaddr, toId: string, packet: IPacket): Promise<void>
  getContactableAddr(enr: BaseENR): SocketAddress | undefined
  addExpectedResponse?(ipAddress: string): void
  removeExpectedResponse?(ipAddress: string): void
  // biome-ignore lint/suspicious/noExplicitAny: the package's own typed emitters fit nothing narrower.
  on(event: any, listener: any): unknown
  off: ITransportService['on']
}

/** A bucket of `maxTokens` packets, which fills in `replenishAllEvery` milliseconds. */
export interface RateLimiterQuota {
  replenishAllEvery: number
  maxTokens: number
}

/** Limits on the packets of addresses that we have no request open to. */
export interface RateLimiterOpts {
  globalQuota: RateLimiterQuota
  byIPQuota: RateLimiterQuota
}

/** Options of `Discv5.create`. */
export interface IDiscv5CreateOptions {
  enr: SignableENRInput
  privateKey: PrivateKey
  bindAddrs: BindAddrs
  config?: Partial<IDiscv5Config> | undefined
  metricsRegistry?: MetricsRegister | null | undefined
  transport?: ITransportService | undefined
  rateLimiterOpts?: RateLimiterOpts | undefined
}
