import { keccak256 } from '../../crypto/keccak.js'
import { publicKeyOf, sign } from '../../crypto/private-keys.js'
import { recoverPublicKey } from '../../crypto/public-keys.js'
import { concatBytes, EMPTY } from '../../kernels/bytes.js'
import { FrameOpener, FrameSealer } from '../../kernels/portable/rlpx-frames.js'
import { eciesDecrypt, eciesEncrypt } from '../../rlpx/ecies.js'
import {
  authToken,
  createEphemeral,
  deriveSecrets,
  type Ephemeral,
  messageSize,
  type Offer,
  readAck,
  readAuth,
  writeAck,
  writeAuth,
} from '../../rlpx/key-exchange.js'
import type { Common } from './common.js'
import { Devp2pError, withMacWording } from './errors.js'
import { assertEq, type Comparable, devp2pDebug, id2pk, pk2id, zfill } from './util.js'

const BLOCK = 16
// The last byte of auth and ack in the format before EIP-8.
const NO_TOKEN = Uint8Array.of(0)
const SIZE_MISMATCH = 'message length different from specified size (EIP8)'

function expect(actual: Comparable, wanted: Comparable, problem: string): void {
  assertEq(actual, wanted, problem, devp2pDebug)
}

function paddedSize(size: number): number {
  return BLOCK * Math.ceil(size / BLOCK)
}

/** Seals the header and the body of a frame in separate calls. */
class StepwiseSealer extends FrameSealer {
  sealHeader(size: number): Uint8Array {
    const plain = zfill(Uint8Array.of(size >> 16, size >> 8, size, 0xc2, 0x80, 0x80), BLOCK, false)
    const header = this.cipher.update(plain)
    return concatBytes([header, this.tagBlock(header)])
  }

  sealBody(data: Uint8Array): Uint8Array {
    const body = this.cipher.update(zfill(data, paddedSize(data.length), false))
    return concatBytes([body, this.tagBody(body)])
  }
}

/**
 * The RLPx handshake and framing with no socket, one step at a time. A step whose turn has not come
 * returns undefined. Connections do not go through it.
 */
export class ECIES {
  protected _privateKey: Uint8Array
  protected _publicKey: Uint8Array
  protected _remotePublicKey: Uint8Array | null
  protected _ephemeralPrivateKey: Uint8Array
  protected _nonce: Uint8Array
  protected _initMsg: Uint8Array | null | undefined = null
  protected _remoteInitMsg: Uint8Array | null = null
  protected _gotEIP8Auth = false
  protected _gotEIP8Ack = false
  #offer: Offer | undefined
  #sealer: StepwiseSealer | undefined
  #opener: FrameOpener | undefined

  /** `remoteId` is null for the side that is dialled. */
  constructor(privateKey: Uint8Array, id: Uint8Array, remoteId: Uint8Array, _common?: Common) {
    const ephemeral = createEphemeral()
    this._privateKey = privateKey
    this._publicKey = id2pk(id)
    this._remotePublicKey = remoteId ? id2pk(remoteId) : null
    this._ephemeralPrivateKey = ephemeral.privateKey
    this._nonce = ephemeral.nonce
  }

  _encryptMessage(data: Uint8Array, sharedMacData?: Uint8Array | null): Uint8Array | undefined {
    return this.#remoteId && eciesEncrypt(this.#remoteId, data, sharedMacData ?? EMPTY)
  }

  _decryptMessage(data: Uint8Array, sharedMacData?: Uint8Array | null): Uint8Array {
    return eciesDecrypt(this._privateKey, data, sharedMacData ?? EMPTY).slice()
  }

  createAuthEIP8(): Uint8Array | undefined {
    const identity = { privateKey: this._privateKey, publicKey: pk2id(this._publicKey) }
    this._initMsg = this.#remoteId && writeAuth(identity, this.#ephemeral, this.#remoteId)
    return this._initMsg
  }

  createAuthNonEIP8(): Uint8Array | undefined {
    if (this.#remoteId === undefined) return undefined
    const { privateKey, nonce } = this.#ephemeral
    const signature = sign(authToken(this._privateKey, this.#remoteId, nonce), privateKey)
    const keyHash = keccak256(publicKeyOf(privateKey))
    const plain = concatBytes([signature, keyHash, pk2id(this._publicKey), nonce, NO_TOKEN])
    this._initMsg = this._encryptMessage(plain)
    return this._initMsg
  }

  parseAuthEIP8(data: Uint8Array): void {
    expect(data.length, messageSize(data), SIZE_MISMATCH)
    const offer = readAuth(data, this._privateKey)
    this._gotEIP8Auth = true
    this.#takeAuth(data, offer.publicKey, offer)
  }

  /** With `sharedMacData`, that is the size prefix of an EIP-8 message and `data` is the rest. */
  parseAuthPlain(data: Uint8Array, sharedMacData?: Uint8Array | null): Uint8Array | undefined {
    if (sharedMacData) return void this.parseAuthEIP8(concatBytes([sharedMacData, data]))
    const plain = this._decryptMessage(data)
    expect(plain.length, 194, 'invalid packet length')
    const [id, nonce] = [plain.subarray(97, 161), plain.subarray(161, 193)]
    const signer = recoverPublicKey(authToken(this._privateKey, id, nonce), plain.subarray(0, 65))
    const keyHash = signer ? keccak256(signer) : EMPTY
    expect(keyHash, plain.subarray(65, 97), 'the hash of the ephemeral key should match')
    return void this.#takeAuth(data, id, { ephemeralPublicKey: signer as Uint8Array, nonce })
  }

  createAckEIP8(): Uint8Array | undefined {
    return this.#answerWith(this.#remoteId && writeAck(this.#ephemeral, this.#remoteId))
  }

  createAckOld(): Uint8Array | undefined {
    const plain = concatBytes([publicKeyOf(this._ephemeralPrivateKey), this._nonce, NO_TOKEN])
    return this.#answerWith(this._encryptMessage(plain))
  }

  parseAckEIP8(data: Uint8Array): void {
    expect(data.length, messageSize(data), SIZE_MISMATCH)
    this.#startFraming(true, readAck(data, this._privateKey), data)
    this._gotEIP8Ack = true
  }

  /** `sharedMacData` is as in `parseAuthPlain`. */
  parseAckPlain(data: Uint8Array, sharedMacData?: Uint8Array | null): void {
    if (sharedMacData) {
      this.parseAckEIP8(concatBytes([sharedMacData, data]))
      return
    }
    const plain = this._decryptMessage(data)
    expect(plain.length, 97, 'invalid packet length')
    expect(plain[96] as number, 0, 'invalid postfix')
    const offer = { ephemeralPublicKey: plain.subarray(0, 64), nonce: plain.subarray(64, 96) }
    this.#startFraming(true, offer, data)
  }

  createBlockHeader(size: number): Uint8Array | undefined {
    return this.#sealer?.sealHeader(size)
  }

  createBody(data: Uint8Array): Uint8Array | undefined {
    return this.#sealer?.sealBody(data)
  }

  /** The size of the frame whose first 32 bytes these are. */
  parseHeader(data: Uint8Array): number | undefined {
    return this.#open(data.subarray(0, 2 * BLOCK), 2 * BLOCK, (opener) => opener.openHeader())
  }

  parseBody(data: Uint8Array): Uint8Array | undefined {
    const size = this.#opener?.frameSize
    if (size === undefined) throw new Devp2pError('need to parse header first')
    return this.#open(
      data,
      paddedSize(size) + BLOCK,
      (opener) => new Uint8Array(opener.openBody(size)),
    )
  }

  get #remoteId(): Uint8Array | undefined {
    return this._remotePublicKey?.subarray(1)
  }

  get #ephemeral(): Ephemeral {
    return { privateKey: this._ephemeralPrivateKey, nonce: this._nonce }
  }

  #takeAuth(auth: Uint8Array, remoteId: Uint8Array, offer: Offer): void {
    this._remoteInitMsg = new Uint8Array(auth)
    this._remotePublicKey = id2pk(remoteId)
    this.#offer = offer
  }

  #answerWith(ack: Uint8Array | undefined): Uint8Array | undefined {
    if (this.#offer === undefined || this._remoteInitMsg === null) return undefined
    this._initMsg = ack
    this.#startFraming(false, this.#offer, this._remoteInitMsg)
    return ack
  }

  #startFraming(initiator: boolean, offer: Offer, received: Uint8Array): void {
    const sent = this._initMsg ?? EMPTY
    const secrets = deriveSecrets(initiator, this.#ephemeral, offer, sent, received)
    this.#sealer = new StepwiseSealer(secrets.aes, secrets.mac, secrets.egressSeed)
    this.#opener = new FrameOpener(secrets.aes, secrets.mac, secrets.ingressSeed)
  }

  #open<Part>(
    data: Uint8Array,
    size: number,
    read: (opener: FrameOpener) => Part,
  ): Part | undefined {
    if (this.#opener === undefined) return undefined
    expect(data.length, size, 'Invalid MAC: wrong length')
    this.#opener.push(data)
    try {
      return read(this.#opener)
    } catch (error) {
      throw withMacWording(error)
    }
  }
}
