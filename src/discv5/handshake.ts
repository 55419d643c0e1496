import { createHash, createHmac } from 'node:crypto'
import { ecdh, generatePrivateKey, publicKeyOf, sign } from '../crypto/private-keys.js'
import { compressPublicKey, verifySignature } from '../crypto/public-keys.js'
import type { NodeInfo } from '../enr/node-info.js'
import { kernels } from '../kernels/index.js'
import type { HandshakeHeader } from './header.js'

/** One side's keys of a session, 16 bytes each. */
export interface SessionKeys {
  readonly read: Uint8Array
  readonly write: Uint8Array
}

/** What both sides put into a handshake. */
export interface HandshakeContext {
  /** The `head` of the WHOAREYOU packet. */
  readonly challenge: Uint8Array
  /** The local node's key and id. */
  readonly privateKey: Uint8Array
  readonly localId: Uint8Array
  readonly remote: Pick<NodeInfo, 'id' | 'publicKey'>
}

/** The part of a handshake header that proves who sent it, and sets the keys. */
export type IdentityProof = Pick<HandshakeHeader, 'signature' | 'ephemeralKey'>

const KEY_AGREEMENT = Buffer.from('discovery v5 key agreement')
const IDENTITY_PROOF = Buffer.from('discovery v5 identity proof')
const FIRST_BLOCK = Uint8Array.of(1)

/** The initiator's key and then the recipient's: one block of HKDF-SHA-256. Wipes `secret`. */
function deriveKeys(
  secret: Uint8Array,
  challenge: Uint8Array,
  initiatorId: Uint8Array,
  recipientId: Uint8Array,
): [Uint8Array, Uint8Array] {
  // Node's hkdfSync gives the same bytes, at several times the cost.
  const expander = createHmac('sha256', createHmac('sha256', challenge).update(secret).digest())
  for (const part of [KEY_AGREEMENT, initiatorId, recipientId, FIRST_BLOCK]) expander.update(part)
  const keys = expander.digest()
  secret.fill(0)
  return [new Uint8Array(keys.subarray(0, 16)), new Uint8Array(keys.subarray(16))]
}

/** What the initiator signs. */
export function identityHash(
  challenge: Uint8Array,
  ephemeralKey: Uint8Array,
  recipientId: Uint8Array,
): Uint8Array {
  const hash = createHash('sha256').update(IDENTITY_PROOF)
  return hash.update(challenge).update(ephemeralKey).update(recipientId).digest()
}

/** Answers a challenge. Pass an `ephemeralPrivateKey` only to reproduce a test vector. */
export function answerChallenge(
  { challenge, privateKey, localId, remote }: HandshakeContext,
  ephemeralPrivateKey?: Uint8Array,
): IdentityProof & { readonly keys: SessionKeys } {
  const ephemeral = ephemeralPrivateKey ?? generatePrivateKey()
  const ephemeralKey = compressPublicKey(publicKeyOf(ephemeral))
  const secret = ecdh(remote.publicKey, ephemeral)
  if (ephemeralPrivateKey === undefined) ephemeral.fill(0)
  const [write, read] = deriveKeys(secret, challenge, localId, remote.id)
  const signature = sign(identityHash(challenge, ephemeralKey, remote.id), privateKey).slice(0, 64)
  return { signature, ephemeralKey, keys: { read, write } }
}

/** The ephemeral key of an answer to our challenge, or undefined if it does not prove `remote`. */
export function provenKey(
  { challenge, localId, remote }: HandshakeContext,
  { signature, ephemeralKey }: IdentityProof,
): Uint8Array | undefined {
  if (signature.length !== 64 || ephemeralKey.length !== 33) return undefined
  const hash = identityHash(challenge, ephemeralKey, localId)
  const isSigned = verifySignature(hash, signature, remote.publicKey)
  return isSigned ? kernels.parsePublicKey(ephemeralKey) : undefined
}

/** The challenger's keys, from what `provenKey` gave. */
export function recipientKeys(
  { challenge, privateKey, localId, remote }: HandshakeContext,
  ephemeralKey: Uint8Array,
): SessionKeys {
  const [read, write] = deriveKeys(ecdh(ephemeralKey, privateKey), challenge, remote.id, localId)
  return { read, write }
}

/** Checks the answer to our challenge. Gives the keys, or undefined if it does not prove `remote`. */
export function acceptHandshake(
  context: HandshakeContext,
  proof: IdentityProof,
): SessionKeys | undefined {
  const ephemeralKey = provenKey(context, proof)
  return ephemeralKey && recipientKeys(context, ephemeralKey)
}
