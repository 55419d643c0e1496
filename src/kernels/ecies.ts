/**
 * The symmetric half of RLPx's ECIES, from a shared secret of 32 bytes. A sealed message is the IV
 * (16), the AES-128-CTR of the plaintext, and the HMAC-SHA-256 (32) of those two and `authData`.
 */
export interface EciesKernels {
  eciesSeal(
    secret: Uint8Array,
    iv: Uint8Array,
    plaintext: Uint8Array,
    authData: Uint8Array,
  ): Uint8Array
  /** Undefined if the tag is wrong, which is checked first and in constant time. */
  eciesOpen(secret: Uint8Array, sealed: Uint8Array, authData: Uint8Array): Uint8Array | undefined
}
