// The API of @ethereumjs/devp2p 10.0.0. Programs match on its names and on the text of its errors.
export { BanList } from './ban-list.js'
export {
  DISCONNECT_REASON,
  DisconnectReasonNames,
  EthMessageCodeNames,
  EthMessageCodes,
  PREFIXES,
  PrefixesNames,
  ProtocolType,
  SnapMessageCodeNames,
  SnapMessageCodes,
} from './codes.js'
export { DNS } from './dns.js'
export { DPT } from './dpt.js'
export { ECIES } from './ecies.js'
export { ENR } from './enr.js'
export { ETH, type EthStatusMsg, type EthStatusOpts } from './eth.js'
export { ipToBytes, ipToString, isV4Format, isV6Format } from './ip.js'
export { KBucket } from './kbucket.js'
export { MAC } from './mac.js'
export { decode, encode } from './message.js'
export { Peer } from './peer.js'
export { unstrictDecode } from './rlp.js'
export { RLPx } from './rlpx.js'
export { Server } from './server.js'
export { SNAP } from './snap.js'
export type {
  Capabilities,
  Contact,
  DNSOptions,
  DPTEvent,
  DPTOptions,
  DPTServerOptions,
  KBucketEvent,
  KBucketOptions,
  PeerEvent,
  PeerInfo,
  PeerOptions,
  ProtocolEvent,
  RLPxEvent,
  RLPxOptions,
  SendMethod,
  ServerEvent,
} from './types.js'
export {
  assertEq,
  createDeferred,
  Deferred,
  devp2pDebug,
  formatLogData,
  formatLogId,
  genPrivateKey,
  id2pk,
  pk2id,
  xor,
  zfill,
} from './util.js'
