export {
  decodeRequest,
  decodeResponse,
  encodeRequest,
  encodeResponseChunk,
  type Limits,
  type ResponseChunk,
  ResponseError,
  ResultCode,
} from './codec.js'
export {
  type ExchangeOptions,
  type RequestHandler,
  type ResponseChunks,
  request,
  respond,
} from './exchange.js'
export type { ByteSource, Piece } from './payload.js'
export {
  type Bounds,
  formatProtocolId,
  highestSharedVersion,
  type Method,
  type MethodName,
  type MethodRules,
  methods,
  type ProtocolId,
  parseProtocolId,
  type VersionOf,
} from './protocols.js'
export type { Libp2pStream, RequestStream } from './transport.js'
