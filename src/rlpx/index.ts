export { MAX_MESSAGE_SIZE } from '../kernels/rlpx.js'
export { broadcast } from './broadcast.js'
export type { Channel } from './channel.js'
export { dial } from './dial.js'
export { DisconnectReason, describeReason, type PeerEnd } from './disconnect.js'
export { accept, initiate } from './handshake.js'
export type { Capability, Hello } from './hello.js'
export { type Listener, type ListenerEvents, type ListenOptions, listen } from './listener.js'
export {
  bytesMessage,
  type Message,
  type MessageCodec,
  type MessageInput,
  type Messages,
} from './messages.js'
export type { Peer } from './peer.js'
export type { PendingConnection } from './pending-connection.js'
export {
  combineProtocols,
  defineProtocol,
  type Protocol,
  type ProtocolDefinition,
  type ProtocolDiscovery,
} from './protocol.js'
export type { ConnectionOptions } from './settings.js'
