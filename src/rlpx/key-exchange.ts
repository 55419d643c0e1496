// The auth and ack messages of EIP-8 and the secrets that follow from them, without any I/O.
import { randomInt } from 'node:crypto'
import { keccak256 } from '../crypto/keccak.js'
import { ecdhX, generatePrivateKey, publicKeyOf, sign } from '../crypto/private-keys.js'
import { recoverPublicKey } from '../crypto/public-keys.js'
import { publicRandom } from '../crypto/random.js'
import { concatBytes, xorBytes } from '../kernels/bytes.js'
import { EthwireError } from '../kernels/errors.js'
import { encode, type RlpInput } from '../rlp/encode.js'
import { type RlpCursor, viewFirst } from '../rlp/view.js'
import { ECIES_OVERHEAD, eciesDecrypt, eciesEncrypt } from './ecies.js'

export const SIZE_PREFIX = 2
// geth's limit. Real messages are under 700 bytes.
const MAX_SIZE = 2048
const VERSION = 4
// EIP-8's range, which makes a message longer than the fixed sizes of the format before it.
const MIN_PADDING = 100
const MAX_PADDING = 300

export interface Identity {
  readonly privateKey: Uint8Array
  readonly publicKey: Uint8Array
}

/** What one side makes up for one connection. */
export interface Ephemeral {
  readonly privateKey: Uint8Array
  readonly nonce: Uint8Array
}

/** What auth or ack tells about its sender. */
export interface Offer {
  readonly ephemeralPublicKey: Uint8Array
  readonly nonce: Uint8Array
}

export interface Secrets {
  readonly aes: Uint8Array
  readonly mac: Uint8Array
  /** What each MAC absorbs first. */
  readonly egressSeed: Uint8Array
  readonly ingressSeed: Uint8Array
}

export function createEphemeral(): Ephemeral {
  return { privateKey: generatePrivateKey(), nonce: publicRandom(32) }
}

/** The size of a whole message, from its first two bytes. Throws if no message has that size. */
export function messageSize(prefix: Uint8Array): number {
  const size = ((prefix[0] as number) << 8) | (prefix[1] as number)
  if (size <= ECIES_OVERHEAD || size > MAX_SIZE) {
    throw new EthwireError('ERR_ECIES', `no handshake message is ${size} bytes long`)
  }
  return SIZE_PREFIX + size
}

function seal(fields: RlpInput[], remotePublicKey: Uint8Array): Uint8Array {
  const padding = new Uint8Array(randomInt(MIN_PADDING, MAX_PADDING))
  const plaintext = concatBytes([encode([...fields, VERSION]), padding])
  const size = plaintext.length + ECIES_OVERHEAD
  const prefix = Uint8Array.of(size >> 8, size & 0xff)
  return concatBytes([prefix, eciesEncrypt(remotePublicKey, plaintext, prefix)])
}

/** The version, any later fields and the padding are ignored. */
function open(message: Uint8Array, privateKey: Uint8Array): RlpCursor {
  const prefix = message.subarray(0, SIZE_PREFIX)
  return viewFirst(eciesDecrypt(privateKey, message.subarray(SIZE_PREFIX), prefix)).cursor()
}

/** What the initiator signs with its ephemeral key. */
export function authToken(
  privateKey: Uint8Array,
  remotePublicKey: Uint8Array,
  initiatorNonce: Uint8Array,
): Uint8Array {
  return xorBytes(initiatorNonce, ecdhX(remotePublicKey, privateKey))
}

export function writeAuth(
  identity: Identity,
  ephemeral: Ephemeral,
  remotePublicKey: Uint8Array,
): Uint8Array {
  const token = authToken(identity.privateKey, remotePublicKey, ephemeral.nonce)
  const signature = sign(token, ephemeral.privateKey)
  return seal([signature, identity.publicKey, ephemeral.nonce], remotePublicKey)
}

export function readAuth(
  message: Uint8Array,
  privateKey: Uint8Array,
): Offer & { readonly publicKey: Uint8Array } {
  const fields = open(message, privateKey)
  const signature = fields.next().bytes(65)
  const publicKey = fields.next().bytes(64).slice()
  const nonce = fields.next().bytes(32)
  const ephemeralPublicKey = recoverPublicKey(authToken(privateKey, publicKey, nonce), signature)
  if (ephemeralPublicKey === undefined) {
    throw new EthwireError('ERR_ECIES', 'its signature is invalid')
  }
  return { publicKey, nonce, ephemeralPublicKey }
}

export function writeAck(ephemeral: Ephemeral, remotePublicKey: Uint8Array): Uint8Array {
  return seal([publicKeyOf(ephemeral.privateKey), ephemeral.nonce], remotePublicKey)
}

export function readAck(message: Uint8Array, privateKey: Uint8Array): Offer {
  const fields = open(message, privateKey)
  return { ephemeralPublicKey: fields.next().bytes(64), nonce: fields.next().bytes(32) }
}

// Reused, since a small array is slow the first time that it crosses into the addon.
const pair = new Uint8Array(64)

function hashPair(first: Uint8Array, second: Uint8Array): Uint8Array {
  pair.set(first)
  pair.set(second, 32)
  const hash = keccak256(pair)
  pair.fill(0)
  return hash
}

/** `sent` and `received` are the whole auth and ack, whichever way each went. */
export function deriveSecrets(
  initiator: boolean,
  ephemeral: Ephemeral,
  offer: Offer,
  sent: Uint8Array,
  received: Uint8Array,
): Secrets {
  const key = ecdhX(offer.ephemeralPublicKey, ephemeral.privateKey)
  const withKey = (bytes: Uint8Array): Uint8Array => hashPair(key, bytes)
  const nonces = initiator
    ? hashPair(offer.nonce, ephemeral.nonce)
    : hashPair(ephemeral.nonce, offer.nonce)
  const aes = withKey(withKey(nonces))
  const mac = withKey(aes)
  return {
    aes,
    mac,
    egressSeed: concatBytes([xorBytes(mac, offer.nonce), sent]),
    ingressSeed: concatBytes([xorBytes(mac, ephemeral.nonce), received]),
  }
}
