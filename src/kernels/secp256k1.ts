/** The outcome of a batch of n signatures. */
export interface KeyBatch {
  /** n public keys of 64 bytes; zeros where the signature is invalid. */
  keys: Uint8Array
  /** n bytes: 1 where the signature is valid, else 0. */
  valid: Uint8Array
}

/** Operations with no private key. Keys come out as 64 bytes: x, then y. */
export interface Secp256k1Kernels {
  /** The addon's way into the `secp256k1` package's binary, which must be loaded already. */
  readonly LinkedSecretKeys?: new (
    path: string,
    seed: Uint8Array,
  ) => SecretKeyLibrary
  /** Takes 33, 64 or 65 bytes. Undefined if they are not a point of the curve. */
  parsePublicKey(publicKey: Uint8Array): Uint8Array | undefined
  /** `signature` is r, s and a recovery id from 0 to 3. A high s is accepted. */
  recoverPublicKey(hash: Uint8Array, signature: Uint8Array): Uint8Array | undefined
  /** `signature` is r and s. A high s is refused. */
  verifySignature(hash: Uint8Array, signature: Uint8Array, publicKey: Uint8Array): boolean
  /** n x 32 bytes and n x 65 bytes. */
  recoverPublicKeys(hashes: Uint8Array, signatures: Uint8Array): KeyBatch
  /** Copies its inputs, and works as one task of the thread pool, so the caller bounds n. */
  recoverPublicKeysAsync(hashes: Uint8Array, signatures: Uint8Array): Promise<KeyBatch>
  /** n x 32 bytes, n x 64 bytes and n compressed keys of 33 bytes, which come back decompressed. */
  verifySignatures(hashes: Uint8Array, signatures: Uint8Array, publicKeys: Uint8Array): KeyBatch
}

/** Work on secret keys of 32 bytes. All but `isValid` throw for an invalid key. */
export interface SecretKeyLibrary {
  isValid(secret: Uint8Array): boolean
  /** Writes 65 bytes: 04, x and y. */
  publicKey(secret: Uint8Array, out: Uint8Array): void
  /** Writes 65 bytes: r, s and the recovery id. */
  sign(hash: Uint8Array, secret: Uint8Array, out: Uint8Array): void
  /** Takes a point of 65 bytes, and writes the shared point's x and y. */
  ecdh(point: Uint8Array, secret: Uint8Array, out: Uint8Array): void
}
