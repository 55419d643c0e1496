export type { IDiscv5Config } from './config.js'
export { distance, log2Distance } from './convert.js'
export { type IKeypair, v4Crypto } from './crypto.js'
export {
  Discv5Discovery,
  type IDiscv5DiscoveryInputOptions,
  type IDiscv5DiscoveryOptions,
} from './discovery.js'
export { Discv5 } from './discv5.js'
export { CodeError } from './errors.js'
export type { MetricsRegister } from './metrics.js'
export type {
  BindAddrs,
  Discv5EventEmitter,
  Discv5EventMap,
  ENRInput,
  IDiscv5CreateOptions,
  IDiscv5Events,
  INodeAddress,
  IPacket,
  IPMode,
  ITalkReqMessage,
  ITalkRespMessage,
  ITransportService,
  PongResponse,
  RateLimiterOpts,
  RateLimiterQuota,
  RequestId,
  SignableENRInput,
  SocketAddress,
} from './types.js'
