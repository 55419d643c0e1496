import { fillRandom } from '../crypto/random.js'
import { asBuffer, concatBytes } from '../kernels/bytes.js'
import { checkBytes, checkInteger } from '../kernels/checks.js'
import { Layout, PROTOCOL_AND_VERSION } from '../kernels/discv5.js'

/** The header of an ordinary packet. */
export interface MessageHeader {
  readonly kind: 'message'
  /** 12 bytes. */
  readonly nonce: Uint8Array
  readonly sourceId: Uint8Array
}

/** The header of a challenge, which is all that it has. */
export interface WhoareyouHeader {
  readonly kind: 'whoareyou'
  /** That of the packet which could not be decrypted. */
  readonly nonce: Uint8Array
  /** 16 bytes. */
  readonly idNonce: Uint8Array
  /** The seq of the record that the challenger holds, or 0. */
  readonly enrSeq: bigint
}

/** The header of the packet that answers a challenge. */
export interface HandshakeHeader {
  readonly kind: 'handshake'
  readonly nonce: Uint8Array
  readonly sourceId: Uint8Array
  readonly signature: Uint8Array
  readonly ephemeralKey: Uint8Array
  /** The sender's record as RLP, not yet verified. Empty if it was left out. */
  readonly record: Uint8Array
}

/** What a packet says before its message. */
export type Header = MessageHeader | WhoareyouHeader | HandshakeHeader

export const ID_SIZE = 32
export const NONCE_SIZE = 12
export const ID_NONCE_SIZE = 16
const FLAGS = { message: 0, whoareyou: 1, handshake: 2 } as const
const { headerAt, flagAt, nonceAt, authSizeAt, authDataAt, maxSize } = Layout

function authDataOf(header: Header): Uint8Array {
  if (header.kind === 'whoareyou') {
    checkBytes(header.idNonce, 'idNonce', ID_NONCE_SIZE)
    const authData = concatBytes([header.idNonce, new Uint8Array(8)])
    asBuffer(authData).writeBigUInt64BE(header.enrSeq, ID_NONCE_SIZE)
    return authData
  }
  checkBytes(header.sourceId, 'sourceId', ID_SIZE)
  if (header.kind === 'message') return header.sourceId
  const { sourceId, signature, ephemeralKey, record } = header
  const sizes = Uint8Array.of(
    checkInteger(signature.length, 'the size of the signature', 0, 255),
    checkInteger(ephemeralKey.length, 'the size of the ephemeral key', 0, 255),
  )
  return concatBytes([sourceId, sizes, signature, ephemeralKey, record])
}

/** `encodeHead` for a header whose fields are bytes already. */
export function frameHead(
  flag: number,
  nonce: Uint8Array,
  authData: Uint8Array,
  maskingIv?: Uint8Array,
): Uint8Array {
  checkBytes(nonce, 'nonce', NONCE_SIZE)
  const authSize = checkInteger(authData.length, 'the size of the header', 0, maxSize)
  const head = new Uint8Array(authDataAt + authSize)
  if (maskingIv === undefined) fillRandom(head, 0, headerAt)
  else {
    checkBytes(maskingIv, 'maskingIv', headerAt)
    head.set(maskingIv)
  }
  head.set(PROTOCOL_AND_VERSION, headerAt)
  head[flagAt] = flag
  head.set(nonce, nonceAt)
  head[authSizeAt] = authSize >> 8
  head[authSizeAt + 1] = authSize & 0xff
  head.set(authData, authDataAt)
  return head
}

/**
 * The start of a packet in the clear: its masking IV, random by default, and its header. For a
 * challenge, this is the specification's `challenge-data`.
 */
export function encodeHead(header: Header, maskingIv?: Uint8Array): Uint8Array {
  return frameHead(FLAGS[header.kind], header.nonce, authDataOf(header), maskingIv)
}

/** Reads a head that is in the clear. Undefined if its flag is unknown or its sizes do not agree. */
export function readHeader(head: Uint8Array): Header | undefined {
  const flag = head[flagAt]
  const nonce = head.subarray(nonceAt, authSizeAt)
  const authData = head.subarray(authDataAt)
  if (flag === FLAGS.message) {
    return authData.length === ID_SIZE ? { kind: 'message', nonce, sourceId: authData } : undefined
  }
  if (flag === FLAGS.whoareyou && authData.length === ID_NONCE_SIZE + 8) {
    const enrSeq = asBuffer(authData).readBigUInt64BE(ID_NONCE_SIZE)
    return { kind: 'whoareyou', nonce, idNonce: authData.subarray(0, ID_NONCE_SIZE), enrSeq }
  }
  const signatureAt = ID_SIZE + 2
  const keyAt = signatureAt + (authData[ID_SIZE] ?? 0)
  const recordAt = keyAt + (authData[ID_SIZE + 1] ?? 0)
  if (flag !== FLAGS.handshake || recordAt > authData.length) return undefined
  return {
    kind: 'handshake',
    nonce,
    sourceId: authData.subarray(0, ID_SIZE),
    signature: authData.subarray(signatureAt, keyAt),
    ephemeralKey: authData.subarray(keyAt, recordAt),
    record: authData.subarray(recordAt),
  }
}
