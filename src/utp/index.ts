export { decodePacket, encodePacket, type Header, type Packet } from './packet.js'
export type { UtpOptions } from './settings.js'
export type { StreamOptions, UtpStream } from './stream.js'
export { type AcceptOptions, type TalkTransport, Utp, type UtpStats } from './utp.js'
