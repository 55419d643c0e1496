import { EventEmitter } from 'eventemitter3'
import { FIRST_VERSION_WITH_SNAPPY } from '../../rlpx/hello.js'
import { compress } from '../../snappy/block.js'
import type { ProtocolType } from './codes.js'
import type { Peer } from './peer.js'
import { encodeBriefly, encodePayload, type Input } from './rlp.js'
import { plainTwinOf } from './send-method.js'
import type { ProtocolEvent, SendMethod } from './types.js'
import { devp2pDebug, type Logger } from './util.js'

const loggers = { eth: devp2pDebug.extend('eth'), snap: devp2pDebug.extend('snap') }

/** What `ETH` and `SNAP` share. */
export abstract class Protocol {
  events: EventEmitter<ProtocolEvent> = new EventEmitter()
  protected _version: number
  protected _peer: Peer
  protected _send: SendMethod
  readonly #log: Logger

  constructor(type: ProtocolType, version: number, peer: Peer, send: SendMethod) {
    this._version = version
    this._peer = peer
    this._send = send
    this.#log = loggers[type]
  }

  /** Takes one message, already decompressed. If it throws, the peer is dropped. */
  abstract _handleMessage(code: number, data: Uint8Array): void

  protected debug(messageName: string, msg: string): void {
    this.#log('%s: %s', messageName, msg)
  }

  /** @internal */
  protected _sendValue(code: number, value: Input): void {
    // Our own `send` copies at once; a user's may keep what it is given.
    const isCopied = plainTwinOf(this._send) !== undefined
    this._sendPayload(code, isCopied ? encodeBriefly(value) : encodePayload(value))
  }

  /** @internal */
  protected _sendPayload(code: number, payload: Uint8Array): void {
    const sendPlain = plainTwinOf(this._send)
    if (sendPlain !== undefined) {
      sendPlain(code, payload)
    } else {
      const version = this._peer.getHelloMessage()?.protocolVersion ?? 0
      this._send(code, version >= FIRST_VERSION_WITH_SNAPPY ? compress(payload) : payload)
    }
  }
}
