import { SnapMessageCodeNames, type SnapMessageCodes } from './codes.js'
import { Devp2pError } from './errors.js'
import type { Peer } from './peer.js'
import { Protocol } from './protocol.js'
import { decodePayload } from './rlp.js'
import type { SendMethod, Unchecked } from './types.js'

/** snap/1 on one connection. Its messages are plain RLP trees. */
export class SNAP extends Protocol {
  static snap = { name: 'snap', version: 1, length: 8, constructor: SNAP }

  constructor(version: number, peer: Peer, send: SendMethod) {
    super('snap', version, peer, send)
  }

  getVersion(): number {
    return this._version
  }

  getMsgPrefix(msgCode: SnapMessageCodes): string {
    return SnapMessageCodeNames[msgCode]
  }

  /** Always throws: snap has no Status. */
  sendStatus(): void {
    throw new Error('SNAP protocol does not support status handshake')
  }

  /** `payload` is the whole message, request id included. */
  sendMessage(code: SnapMessageCodes, payload: Unchecked): void {
    if (!(code in SnapMessageCodeNames)) throw new Devp2pError(`Unknown code ${code}`)
    this._sendValue(code, payload)
  }

  _handleMessage(code: SnapMessageCodes, data: Uint8Array): void {
    if (code in SnapMessageCodeNames) this.events.emit('message', code, decodePayload(data))
  }
}
