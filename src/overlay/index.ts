export type { AddressLike } from './address.js'
export type { Pong } from './client.js'
export type { Member } from './members.js'
export type { PingPayload } from './messages.js'
export {
  type IncomingMessage,
  Messenger,
  type MessengerOptions,
  type ReplyOptions,
} from './messenger.js'
export { Overlay, type PingOptions, type Query, type SearchOptions } from './overlay.js'
export type { RequestHandler } from './server.js'
export type { MembershipOptions, OverlayOptions, PingHandler } from './settings.js'
export type { TransferOptions } from './transfers.js'
